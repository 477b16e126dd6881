"""The model of each person's own utilities: its fit, and what it says of people and markets."""

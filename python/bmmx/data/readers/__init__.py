"""A reader for each layout of preferences."""

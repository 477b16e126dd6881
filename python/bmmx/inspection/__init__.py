"""Finding the ranking questions in a table, and how to read each."""

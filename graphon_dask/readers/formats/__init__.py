"""A file for each format that says what it is."""

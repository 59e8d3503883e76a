"""One reader for each file format that can be recognised by its suffix or its content."""

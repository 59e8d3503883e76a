"""The public Python functions that run commands and analyses, and job files."""

"""Delimited text: edge lists and matrices."""

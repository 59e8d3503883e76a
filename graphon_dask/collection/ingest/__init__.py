"""Bringing a store's graphs up to date with their files."""

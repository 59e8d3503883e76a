"""Kernels that turn the bytes and columns of a file into numbered edges."""

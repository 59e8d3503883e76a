"""Kernels behind the profile and the motifs."""

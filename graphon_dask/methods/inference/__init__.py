"""Tests of whether graphs, or groups of them, differ."""

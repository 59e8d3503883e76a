"""Tests of whether groups of graphs differ."""

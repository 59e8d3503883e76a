"""Tests of whether two graphs differ, and corrections for many such tests."""

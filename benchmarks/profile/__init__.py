"""How well the profile and `-k best` find groups, and how fast. `python -m benchmarks.profile [PART ...]`."""

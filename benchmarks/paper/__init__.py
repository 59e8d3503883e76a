"""The paper's experiments, with its rivals. `python -m benchmarks.paper [PART...]` runs them."""

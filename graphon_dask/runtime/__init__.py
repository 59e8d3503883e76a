"""Starting or joining Dask workers, and running tasks on them. No other package imports Dask."""

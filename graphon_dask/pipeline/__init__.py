"""Task graphs and cluster connections. No other package imports dask."""

"""The Zarr store. No other package imports zarr."""

"""The hot loops. They know nothing of files, stores or Dask."""

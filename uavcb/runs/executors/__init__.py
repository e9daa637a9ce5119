"""Where a batch's jobs run: in local processes, or on Dask."""

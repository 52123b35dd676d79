"""What the flows run on: the Prefect server, worker processes, Dask and progress reports."""

"""The studies, as pure procedures that know nothing of files, Prefect or Dask."""

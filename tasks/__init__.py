"""Prefect tasks, one per stage of a study, and the Dask cluster that they simulate on."""

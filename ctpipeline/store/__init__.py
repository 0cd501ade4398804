"""The results folder: a cache of replications in Parquet, and the studies that were finished."""

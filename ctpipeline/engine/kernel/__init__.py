"""The compiled part of the engine: plain functions over the tables in `records`."""

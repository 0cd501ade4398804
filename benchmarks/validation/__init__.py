"""Whole studies, repeated on cases with known answers: `python -m benchmarks.validation`."""

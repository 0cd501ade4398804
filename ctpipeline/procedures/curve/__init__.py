"""Cycle times over a range of loads."""

"""Cycle times at one load."""

"""Cycle-time percentile curves of a factory, with error bars that hold."""

"""The compiled simulator: (point, replication index) -> summary.

`point`, `summary` and `version` are light. Only `replication` loads numba.
"""

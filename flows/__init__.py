"""Prefect flows: the loop, a flow for each kind of study, and the server that they report to."""

import os

# Prefect reads this when it is imported.
os.environ.setdefault("DO_NOT_TRACK", "1")

DEFAULT_NIGHTLY = "deployments/nightly.yaml"

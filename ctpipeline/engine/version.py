"""Which engine this is."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path


@cache
def engine_version() -> str:
    """A hash of the source that decides what a replication gives."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for folder in ("engine", "model"):
        for path in sorted((package / folder).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:12]

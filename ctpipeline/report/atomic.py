"""Files that appear whole or not at all."""

from __future__ import annotations

import uuid
from contextlib import suppress
from pathlib import Path


def write(path: Path, content: bytes) -> Path:
    """A full disk leaves the earlier file as it was."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        return draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()

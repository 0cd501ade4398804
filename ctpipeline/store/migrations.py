"""The store's format, and how the studies of earlier formats are read. See docs/store.md.

A study's files are never rewritten. Each is brought up to date in memory, as plain data, before a
class of today sees it.
"""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from ctpipeline.errors import ModelError

Migration = Callable[[str, str, dict[str, Any]], None]
"""Takes a study's kind, the name of one of its JSON files, and that file's data, to change."""

# The first leads from format 1 to 2, the next from 2 to 3. Once released, none may change.
MIGRATIONS: list[Migration] = []


def current_format() -> int:
    return 1 + len(MIGRATIONS)


def refuse_newer(what: str, version: int) -> None:
    if version > current_format():
        raise ModelError(
            f"{what} has format {version}, and this ctpipeline knows formats up to "
            f"{current_format()}. Upgrade ctpipeline."
        )


def migrated(content: bytes, version: int, kind: str, file: str) -> bytes:
    """A study's file as this version would have written it."""
    if not (steps := MIGRATIONS[version - 1 :]):
        return content
    data = json.loads(content)
    for step in steps:
        step(kind, file, data)
    return json.dumps(data).encode()

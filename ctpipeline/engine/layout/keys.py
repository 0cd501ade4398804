"""Names as seeds, so that a source of randomness keeps its stream when others come and go."""

from __future__ import annotations

import hashlib


def stream_key(*names: object) -> int:
    return int.from_bytes(hashlib.blake2b(repr(names).encode(), digest_size=8).digest())

"""Where the compiled engine is kept between runs."""

from __future__ import annotations

import os
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from ctpipeline.engine.layout.keys import stream_key
from ctpipeline.engine.version import engine_version


@cache
def cache_folder() -> Path | None:
    """None where nothing can be written: each process then compiles for itself.

    Numba does not notice a change in another file, so the name holds a hash of them all. It does
    compile anew for each installation, so that is in the name too: a full folder is then usable.
    """
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("ctpipeline"))
    checks = "-checked" if os.environ.get("NUMBA_BOUNDSCHECK") == "1" else ""
    entry = Path(__file__).parent / "kernel" / "loop.py"
    installed = str(entry), entry.stat().st_mtime, sys.implementation.cache_tag, version("numba")
    folder = root / f"{engine_version()}-{stream_key(*installed):016x}{checks}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None

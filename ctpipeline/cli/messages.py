"""All that is not the result goes to standard error, as plain text."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

stderr = Console(stderr=True, soft_wrap=True)


def plain(text: str, style: str = "") -> Text:
    """Text that neither rich nor the terminal obeys: it may quote a user's file."""
    return Text("".join(c if c.isprintable() or c == "\n" else " " for c in text), style)


def say(text: str, style: str = "") -> None:
    stderr.print(plain(text, style))


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), "" if record.levelno >= logging.WARNING else "dim")


@contextmanager
def messages_on_stderr() -> Iterator[None]:
    """Shows our logs, and all warnings, without a word of where in the code they arose."""
    logger, handler = logging.getLogger("ctpipeline"), _Handler()
    level, propagate = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", "yellow")
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate

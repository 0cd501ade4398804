"""What can go wrong, in words that say where the cause is and what to do."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class Error(Exception):
    """The base of every error that ctpipeline raises on purpose."""


class ModelError(Error):
    """Bad input: a model, or an argument of a study or a query."""


class UnstableError(Error):
    """The factory cannot carry the load: work piles up without end."""


class OverCapacityError(ModelError, UnstableError):
    """A load of 1 or more: bad input, because no factory can carry it."""


class StudyWarning(UserWarning):
    """A result is usable, but with a reservation that its reader should know."""


class Problem(NamedTuple):
    """One fault in a model. `path` leads to it through the keys and positions of the model file."""

    path: tuple[str | int, ...]
    message: str

    def __str__(self) -> str:
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.path)
        return f"{place.lstrip('.')}: {self.message}" if place else self.message


class ModelProblems(ModelError):
    """Faults that a reader can still trace back to the lines or rows they came from."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that leads from a wrong name to a right one."""
    by_folded = {each.casefold(): each for each in known}
    if nearest := get_close_matches(name.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    if not by_folded:
        return "None is defined."
    names = list(by_folded.values())
    return f"Use one of: {', '.join(names[:12])}{', ...' if len(names) > 12 else '.'}"

"""A model as plain data that remembers where it was read, and the faults found in it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ctpipeline.errors import ModelError
from ctpipeline.formats import limits
from ctpipeline.formats.numerals import Marks

KeyPath = tuple[str | int, ...]


class Place(NamedTuple):
    """A line of a file, or a row of a sheet. Line 0 is the whole of it."""

    source: str
    line: int = 0
    unit: str = "line"

    def __str__(self) -> str:
        return f"{self.source}, {self.unit} {self.line}" if self.line else self.source

    def at(self, line: int) -> Place:
        return Place(self.source, line, self.unit)


class Record(dict[str, Any]):
    """The keys of one part of a model."""

    __slots__ = ("lines", "marks", "place")

    def __init__(
        self, place: Place, content: Mapping[str, Any] | None = None, marks: Marks | None = None
    ) -> None:
        super().__init__(content or {})
        self.place = place
        self.marks = marks or Marks()
        self.lines: dict[str, int] = {}  # Of keys that stand on a line of their own.

    def place_of(self, key: object) -> Place:
        return self.place.at(self.lines[key]) if key in self.lines else self.place


class Null(str):
    """YAML's word for nothing, which may also be somebody's name for something."""

    __slots__ = ()


class Faults:
    """Collects what is wrong with a model, so that the user hears all of it at once."""

    def __init__(self, source: object) -> None:
        self.source = str(source)
        self.found: dict[tuple[Place, str], None] = {}

    def add(self, place: Place, message: str) -> None:
        self.found[place, message] = None

    def raise_any(self) -> None:
        if not self.found:
            return
        ordered = sorted(self.found, key=lambda fault: fault[0])
        if len(ordered) == 1:
            raise ModelError("{}: {}".format(*ordered[0]))
        lines = [
            message if place == Place(self.source) else f"{place}: {message}"
            for place, message in ordered[: limits.FAULTS]
        ]
        if len(ordered) > len(lines):
            lines.append(f"... and {len(ordered) - len(lines)} more.")
        raise ModelError("\n  ".join([f"{self.source} has {len(ordered)} faults:", *lines]))


_ITEMS = {"route": "step", "initial_wip": "initial lot", "values": "value"}


def describe(root: Record, path: Iterable[str | int]) -> tuple[Place, str]:
    """Where a path leads: the line, and words such as "product 'A', step 2, time"."""
    place = root.place
    node: Any = root
    words: list[str] = []
    for key in path:
        if isinstance(key, str):
            place = node.place_of(key) if isinstance(node, Record) else place
            node = node.get(key) if isinstance(node, dict) else None
            words.append(key)
            continue
        node = node[key] if isinstance(node, list) and key < len(node) else None
        place = node.place if isinstance(node, Record) else place
        plural = words.pop()
        name = node.get("name") if isinstance(node, dict) else None
        label = repr(name) if name and isinstance(name, str) else key + 1
        words.append(f"{_ITEMS.get(plural, plural.removesuffix('s').replace('_', ' '))} {label}")
    return place, ", ".join(words)

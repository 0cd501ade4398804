"""The model file in YAML.

It is built from the parser's events, so that no tag is ever acted on, every scalar stays text
until its key says what it is, and the limits hold before anything large exists.
"""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ctpipeline.errors import ModelError
from ctpipeline.formats import limits
from ctpipeline.formats.files import read_text, too_large, write_bytes
from ctpipeline.formats.observations import Columns
from ctpipeline.formats.records import Faults, Null, Place, Record
from ctpipeline.formats.validation import build
from ctpipeline.formats.versions import take_format, to_file_data
from ctpipeline.model.factory import Factory

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_TOO_DEEP = f"nested past the limit of {limits.DEPTH} levels. Check the brackets."
_CURES = {
    "\t": "Use spaces, not tabs.",
    "\u00a0": "A no-break space stands here or just above. Type an ordinary one.",
    "//": "A comment starts with #, not with //.",
}
_HARMLESS_TAG = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)")


def read(path: Path) -> Factory:
    return from_text(read_text(path, limits.MODEL_BYTES), path)


def from_text(text: str, path: Path) -> Factory:
    faults = Faults(path)
    place = Place(str(path))
    text = unicodedata.normalize("NFC", text)
    try:
        root = _Builder(text, place, faults).document()
    except yaml.MarkedYAMLError as error:
        raise ModelError(_syntax_fault(error, text, place)) from None
    except yaml.YAMLError:
        odd = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, odd.start()) + 1 if odd else 0
        raise ModelError(f"{place.at(line)}: there is a control character. Remove it.") from None
    except (ValueError, OverflowError):  # From the parser that PyYAML has without libyaml.
        raise ModelError(f"{path}: a \\U escape stands for no character. Correct it.") from None
    if not isinstance(root, Record):
        raise ModelError(
            f"{path} holds no model. It needs the keys tool_groups and products; "
            f"`ctpipeline convert example:small-fab fab{path.suffix}` writes one to start from."
        )
    take_format(root)
    return build(root, Columns(path.parent, faults))


def _syntax_fault(error: yaml.MarkedYAMLError, text: str, place: Place) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    if "nesting" in (error.problem or ""):  # The scanner reads ahead, and has a limit of its own.
        return f"{place.at(line + 1)}: {_TOO_DEEP}"
    begun = error.context_mark.line if error.context_mark else line
    since = f" in what starts on line {begun + 1}" if begun != line else ""
    cure = "Check the indentation, brackets and quotes; a name with : # , or * needs quotes."
    nearby = "\n".join(text.split("\n")[max(line - 1, 0) : line + 1])
    cure = next((cure for sign, cure in _CURES.items() if sign in nearby), cure)
    return f"{place.at(line + 1)}: {error.problem}{since}. {cure}"


class _Builder:
    def __init__(self, text: str, place: Place, faults: Faults) -> None:
        self.events: Iterator[Any] = yaml.parse(text, Loader=_LOADER)
        self.place = place
        self.faults = faults
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # With its size and its depth.
        self.size = 0
        self.deepest = 0

    def document(self) -> Any:
        root = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, 1)
                if root and not isinstance(node, Null):
                    raise self._refusal(event, "a second document starts. Keep one model a file.")
                root = root or node
        return root

    def _node(self, event: Any, depth: int) -> Any:
        size, deepest = self.size, self.deepest
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._refusal(
                    event, f"*{event.anchor} is not defined above. Define it first."
                )
            node, values, levels = self.anchors[event.anchor or ""]
            self._count(event, values, depth + levels)
            return node
        self.deepest = 0
        self._count(event, 1, depth)
        if event.tag and not _HARMLESS_TAG.fullmatch(event.tag):
            raise self._refusal(event, f"a model is plain data. Remove the tag {event.tag!r}.")
        if isinstance(event, yaml.ScalarEvent):
            node = Null(event.value) if event.implicit[0] and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            node = [self._node(each, depth + 1) for each in self._children()]
        else:
            node = self._mapping(event, depth)
        if event.anchor:
            self.anchors[event.anchor] = (node, self.size - size, self.deepest - depth)
        self.deepest = max(self.deepest, deepest)
        return node

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, start: Any, depth: int) -> Record:
        record = Record(self.place.at(start.start_mark.line + 1))
        merged: list[Any] = []
        for event in self._children():
            key = self._node(event, depth + 1)
            value = self._node(next(self.events), depth + 1)
            line = event.start_mark.line + 1
            if not isinstance(key, str):
                raise self._refusal(event, "a key must be a word. Check the brackets.")
            if key == "<<":
                merged += value if isinstance(value, list) else [value]
            elif key in record:
                message = f"{key} is given twice, first on line {record.lines[key]}. Keep one."
                self.faults.add(self.place.at(line), message)
            else:
                record[key], record.lines[key] = value, line
        for other in merged:
            if not isinstance(other, Record):
                raise self._refusal(start, "<< takes keys. Give it the alias of a set of keys.")
            for key in [key for key in other if key not in record]:
                record[key], record.lines[key] = other[key], other.lines[key]
        return record

    def _count(self, event: Any, values: int, depth: int) -> None:
        self.size += values
        self.deepest = max(self.deepest, depth)
        if depth > limits.DEPTH:
            raise self._refusal(event, _TOO_DEEP)
        if self.size > limits.VALUES:
            raise self._refusal(
                event,
                f"past the limit of {limits.VALUES:,} values, with aliases written out. "
                "Share steps through routes, and keep observations in a CSV file.",
            )

    def _refusal(self, event: Any, message: str) -> ModelError:
        return ModelError(f"{self.place.at(event.start_mark.line + 1)}: {message}")


def write(factory: Factory, path: Path) -> None:
    data = to_file_data(factory)
    write_text(path, "".join(f"{line}\n" for line in _block(data)), data)


def write_text(path: Path, text: str, data: dict[str, Any]) -> None:
    """Writes the text that stands for these data, if the reader would take it."""
    if _size(data) > limits.VALUES:
        raise too_large(path, f"{limits.VALUES:,} values")
    if len(content := text.encode()) > limits.MODEL_BYTES:
        raise too_large(path, f"{limits.MODEL_BYTES // limits.MEGABYTE} MB")
    write_bytes(path, content)


def _size(value: Any) -> int:
    """As the reader counts: every key, value, list and mapping."""
    if isinstance(value, dict):
        return 1 + len(value) + sum(map(_size, value.values()))
    return 1 + sum(map(_size, value)) if isinstance(value, list) else 1


_ONE_PER_LINE = ("route", "steps", "outages", "setups", "breaks", "transports", "initial_wip")


def _block(record: dict[str, Any]) -> Iterator[str]:
    for key, value in record.items():
        if not (isinstance(value, list) and isinstance(value[0], dict)):
            yield f"{key}: {_flow(value)}"
            continue
        yield f"{key}:"
        for item in value:
            first, *rest = [_flow(item)] if key in _ONE_PER_LINE else _block(item)
            yield f"  - {first}"
            yield from (f"    {line}" for line in rest)


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, float):
        # YAML 1.1, which other tools read, takes 1e-05 for text unless it has a point.
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(value)).removesuffix(".0")
    if isinstance(value, str) and not unicodedata.is_normalized("NFC", repr(value) + value):
        return '"' + "".join(f"\\U{ord(letter):08x}" for letter in value) + '"'
    if isinstance(value, str) and _PLAIN.fullmatch(value) and value.lower() not in _WORDS:
        return value
    return escaped(json.dumps(value, ensure_ascii=False))


_PLAIN = re.compile(r"[^\W\d](?:[\w ./-]*\w)?")
_WORDS = ("null", "true", "false", "yes", "no", "on", "off", "y", "n")


def escaped(json_text: str) -> str:
    """With escapes for the characters that JSON may hold in a string and YAML may not."""
    odd = "[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]"
    return re.sub(odd, lambda match: f"\\u{ord(match[0]):04x}", json_text)

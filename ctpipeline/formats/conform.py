"""Turns what a reader found, mostly text, into the kinds of value that the model's keys take."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

from ctpipeline.errors import Problem, suggest
from ctpipeline.formats.keys import DISTRIBUTIONS, Key, Kind, fold, keys_of
from ctpipeline.formats.notation import parse_notation
from ctpipeline.formats.numerals import shown, to_number
from ctpipeline.formats.observations import COLUMN_KEYS, Columns, derive
from ctpipeline.formats.records import KeyPath, Null, Record
from ctpipeline.model.factory import Factory
from ctpipeline.model.fields import Part

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "on", "1", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "no", "n", "off", "0", "falsch", "faux"), False),
}


class Conformer:
    """A value that cannot be read is noted in `problems`, and stands as None in the result."""

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self.problems: list[Problem] = []
        self.names: set[str] = set()

    def factory(self, root: Record) -> Record:
        lists = (value for value in root.values() if isinstance(value, list))
        names = (item.get("name") for each in lists for item in each if isinstance(item, dict))
        self.names = {name for name in names if name and isinstance(name, str)}
        root.pop("$schema", None)
        return self._part(root, Factory, (), root)

    def _part(self, given: Any, part: type[Part], path: KeyPath, parent: Record) -> Record:
        keys = keys_of(part)
        if not isinstance(given, dict):
            example = next(iter(keys))
            raise ValueError(f"expected keys, as in {{{example}: ...}}, but found {shown(given)}.")
        source = given if isinstance(given, Record) else Record(parent.place, given, parent.marks)
        if source is not given and path:
            source.place = parent.place_of(path[-1])
        record = Record(source.place, marks=source.marks)
        record.lines = dict(source.lines)
        for written, value in source.items():
            name = written if written in keys else self._known(written, source, keys, path)
            if name is None:
                continue
            if name in record:
                self.problems.append(Problem((*path, written), f"{name} is given twice. Keep one."))
            elif not self._is_left_out(value, keys[name]):
                if written in source.lines:
                    record.lines[name] = source.lines[written]
                record[name] = self._checked(value, keys[name], (*path, name), record)
        try:
            derive(record, part)
        except ValueError as error:
            self.problems.append(Problem(path, str(error)))
        return record

    def _known(
        self, written: str, source: Record, keys: Iterable[str], path: KeyPath
    ) -> str | None:
        """The key that was meant, even if misspelt, so that one slip makes one fault."""
        by_fold = {fold(name): name for name in keys}
        if fold(written) in by_fold:
            return by_fold[fold(written)]
        cure = suggest(written, keys)
        if written.isdigit() and not source[written]:
            cure = "Within braces a comma ends a value: write decimals with a point."
        self.problems.append(Problem((*path, written), f"unknown key. {cure}"))
        nearest = get_close_matches(written.casefold(), list(keys), n=1, cutoff=0.75)
        return nearest[0] if nearest and nearest[0] not in source else None

    def _is_left_out(self, value: Any, key: Key) -> bool:
        if isinstance(value, Null):
            return not (key.kind in (Kind.TEXT, Kind.ROUTE) and value in self.names)
        return value is None

    def _checked(self, value: Any, key: Key, path: KeyPath, parent: Record) -> Any:
        try:
            return self._value(value, key, path, parent)
        except ValueError as error:
            self.problems.append(Problem(path, str(error)))
            return None

    def _value(self, value: Any, key: Key, path: KeyPath, parent: Record) -> Any:
        match key.kind:
            case Kind.TEXT:
                return _text(value)
            case Kind.NUMBER:
                return to_number(value, parent.marks, share=key.is_share)
            case Kind.WHOLE:
                return _whole(value, parent)
            case Kind.FLAG:
                return _flag(value)
            case Kind.CHOICE:
                return choose(value, key.choices)
            case Kind.NUMBERS | Kind.OBSERVATIONS:
                return self._observations(value, key, path, parent)
            case Kind.RELEASE if not isinstance(value, dict) and "(" not in str(value):
                return _release(value, key, parent)
            case Kind.TIME | Kind.RELEASE:
                return self.time(value, path, parent)
            case Kind.PART:
                return self._part(value, key.part, path, parent)
            case Kind.ROUTE if isinstance(value, str):
                return str(value)
        if not isinstance(value, list | tuple):
            raise ValueError(f"expected a list, but found {shown(value)}. Start each entry with -.")
        item = Key(Kind.PART, part=key.part)
        return [self._checked(each, item, (*path, i), parent) for i, each in enumerate(value)]

    def time(self, value: Any, path: KeyPath, parent: Record) -> Any:
        if isinstance(value, str) and ("(" in value or fold(value) in DISTRIBUTIONS):
            value = parse_notation(value)
        if not isinstance(value, dict):
            return to_number(value, parent.marks)
        if not isinstance(value, Record):
            value = Record(parent.place_of(path[-1]), value, parent.marks)
        spelt = {fold(name): name for name in value}
        if not (tag := get_close_matches("distribution", spelt, n=1, cutoff=0.8)):
            raise ValueError(f"add the key distribution, with one of: {', '.join(DISTRIBUTIONS)}.")
        family = choose(value[spelt[tag[0]]], DISTRIBUTIONS)
        if family == "empirical" and "values" not in spelt and spelt.keys() & COLUMN_KEYS:
            inner = {key: value[spelt[key]] for key in COLUMN_KEYS if key in spelt}
            outer = {name: each for name, each in value.items() if fold(name) not in inner}
            value = Record(value.place, {**outer, "values": inner}, value.marks)
        return self._part(value, DISTRIBUTIONS[family], path, parent)

    def _observations(self, value: Any, key: Key, path: KeyPath, parent: Record) -> Any:
        if isinstance(value, str) and ("(" in value or "[" in value):
            value = parse_notation(value)
        is_scrap = path[-1] == "scrap_observations"
        if isinstance(value, dict):
            numbers = self.columns.read(value, zero_or_one=is_scrap)
        elif isinstance(value, list | tuple):
            numbers = [to_number(each, parent.marks) for each in value]
            for position, number in enumerate(numbers, 1):
                if fault := Columns.fault_of(number, zero_or_one=is_scrap):
                    raise ValueError(f"value {position}: {fault}")
        elif key.kind is Kind.NUMBERS:
            raise ValueError("expected a list of numbers, such as [1.2, 0.8], or file and column.")
        elif (count := _whole(value, parent)) >= 1:
            return count
        else:
            raise ValueError(f"{count} is too few. Give how many were observed, or leave it out.")
        if numbers is not None and len(numbers) < (1 if key.kind is Kind.NUMBERS else 2):
            raise ValueError(f"{len(numbers)} observed is too few to go by. Give more values.")
        return numbers


def choose(value: Any, choices: Iterable[str]) -> str:
    """The choice that a word stands for, in any letter case, singular or plural."""
    word = fold(str(value)).removesuffix("s")
    for choice in choices:
        if fold(choice).removesuffix("s") == word:
            return choice
    raise ValueError(f"{shown(value)} is not known. {suggest(str(value)[:100], choices)}")


def _release(value: Any, key: Key, parent: Record) -> str | float:
    try:
        return to_number(value, parent.marks)
    except ValueError:
        return choose(value, key.choices)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"expected a name, but found {shown(value)}. Put the name in quotes.")
    return str(value)


def _whole(value: Any, parent: Record) -> int:
    number = to_number(value, parent.marks)
    if not number.is_integer():
        raise ValueError(f"{shown(number)} is not a whole number. Round it.")
    return int(number)


def _flag(value: Any) -> bool:
    word = str(value).strip().casefold().removesuffix(".0")
    if word not in _FLAGS:
        raise ValueError(f"{shown(value)} is neither true nor false. Write one of them.")
    return _FLAGS[word]

"""From a reader's records to a model, or to one error that lists all that is wrong with them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from ctpipeline.errors import ModelProblems, Problem
from ctpipeline.formats.conform import Conformer
from ctpipeline.formats.keys import DISTRIBUTIONS, Key, Kind, keys_of
from ctpipeline.formats.numerals import shown
from ctpipeline.formats.observations import Columns
from ctpipeline.formats.records import Faults, KeyPath, Place, Record, describe
from ctpipeline.model.distributions import Distribution
from ctpipeline.model.factory import Factory
from ctpipeline.model.fields import Part
from ctpipeline.model.products import Operation

_NO_NAME = "<no name>"
_PARAMETERS = {name for part in DISTRIBUTIONS.values() for name in keys_of(part)}
_BOUNDS = {
    "greater_than": ("gt", "above {}"),
    "greater_than_equal": ("ge", "{} or more"),
    "less_than": ("lt", "below {}"),
    "less_than_equal": ("le", "{} or less"),
}


def build(root: Record, columns: Columns) -> Factory:
    """The model. Raises a ModelError with its faults and those already in `columns.faults`."""
    conformer = Conformer(columns)
    data = conformer.factory(root)
    problems = conformer.problems
    factory = None
    try:
        factory = Factory.model_validate(data)
    except ModelProblems as error:
        problems += _not_caused_by(problems, error.problems)
    except ValidationError as error:
        found = [(_path(data, details), details) for details in error.errors()]
        problems += _field_problems(found)
        problems += _not_caused_by(problems, _between_parts(data, {path for path, _ in found}))
    for path, message in problems:
        place, words = describe(data, path)
        columns.faults.add(place, f"{words}: {message}" if words else message)
    columns.faults.raise_any()
    assert factory is not None
    return factory


def read_time(value: Any) -> Distribution:
    """One distribution on its own. Raises a ValueError with its faults."""
    faults = Faults("The observations")
    conformer = Conformer(Columns(Path(), faults))
    data = conformer.time(value, ("time",), Record(Place("")))
    faults.raise_any()
    problems = [Problem(path[1:], message) for path, message in conformer.problems]
    try:
        time: Distribution = _time_type().validate_python(data)
    except ValidationError as error:
        problems += _field_problems([(_path(data, each), each) for each in error.errors()])
    if problems:
        raise ValueError(" ".join(map(str, problems)))
    return time


@cache
def _time_type() -> TypeAdapter[Distribution]:
    return TypeAdapter(Distribution)


def _path(data: Any, details: ErrorDetails) -> KeyPath:
    """The error's location without the names of the types that it went through."""
    path: list[str | int] = []
    for key in details["loc"]:
        if (isinstance(data, dict) and key in data) or (
            isinstance(data, list) and type(key) is int
        ):
            data = data[key]  # type: ignore[index]
            path.append(key)
    return (*path, details["loc"][-1]) if details["type"] == "missing" else tuple(path)


def _field_problems(found: list[tuple[KeyPath, ErrorDetails]]) -> Iterator[Problem]:
    for path, details in found:
        kind, value, context = details["type"], details["input"], details.get("ctx", {})
        if value is None or (kind == "too_short" and len(value)):
            continue  # What could not be read, or is wrong within, has its own message.
        if kind == "missing":
            yield Problem(path[:-1], f"{path[-1]} is missing. Add it.")
        elif kind in _BOUNDS:
            bound, words = _BOUNDS[kind]
            cure = f"It must be {words.format(shown(context[bound]))}"
            if context[bound] == 1 and bound in ("lt", "le") and 1 < value <= 100:
                cure += f": {value:g}% is written {value / 100:g}"
            yield Problem(path, f"{shown(value)} is out of range. {cure}.")
        elif kind == "too_short":
            yield Problem(path, "it is empty. Add at least one entry.")
        elif kind == "string_too_short":
            yield Problem(path, "the name is empty. Write one.")
        elif kind != "value_error":
            yield Problem(path, f"{shown(value)} cannot stand here. Correct it.")
        elif not (isinstance(value, dict) and None in value.values()):
            yield Problem(path, f"{context['error']}.")


def _between_parts(data: Record, faulty: set[KeyPath]) -> Sequence[Problem]:
    """The faults between parts, found by putting harmless values in place of the faulty ones."""
    try:
        Factory.model_validate(_patched(data, Key(Kind.PART, True, part=Factory), (), faulty))
    except ModelProblems as error:
        return error.problems
    except ValidationError:
        pass  # These then show once the fields are mended.
    return ()


def _patched(value: Any, key: Key, path: KeyPath, faulty: set[KeyPath]) -> Any:
    if key.kind in (Kind.TIME, Kind.RELEASE) and isinstance(value, dict):
        within = (path, *((*path, name) for name in (*value, *_PARAMETERS)))
        return 1.0 if faulty.intersection(within) else value
    if isinstance(value, list) and value and key.kind in (Kind.PARTS, Kind.ROUTE):
        item = Key(Kind.PART, True, part=key.part)
        return [_patched(each, item, (*path, index), faulty) for index, each in enumerate(value)]
    if key.kind is Kind.PART and (key.required or (value is not None and path not in faulty)):
        return _patched_part(value or {}, key.part, path, faulty)
    if value is not None and path not in faulty:
        return value
    if not key.required:
        return key.default
    if key.kind in (Kind.PARTS, Kind.ROUTE):
        return [_patched_part({}, key.part, (*path, 0), faulty)]
    return f"{_NO_NAME}{path}" if key.kind is Kind.TEXT else 10**6


def _patched_part(
    given: dict[str, Any], part: type[Part], path: KeyPath, faulty: set[KeyPath]
) -> dict[str, Any]:
    if path in faulty:
        given = {name: value for name, value in given.items() if isinstance(value, str)}
    patched = {
        name: _patched(given.get(name), key, (*path, name), faulty)
        for name, key in keys_of(part).items()
        if key.required or name in given
    }
    if issubclass(part, Operation) and patched.get("time") is None:
        patched["time"] = 1.0
    return patched


def _not_caused_by(known: Sequence[Problem], others: Sequence[Problem]) -> list[Problem]:
    """Within a part that has a fault already, only a wrong name is sure to be one more."""
    spoilt = {path[:length] for path, _ in known for length in range(len(path) + 1)}
    return [
        problem
        for problem in others
        if _NO_NAME not in problem.message
        and (problem.path[:-1] not in spoilt or _is_about_a_name(problem))
    ]


def _is_about_a_name(problem: Problem) -> bool:
    return problem.message.startswith("there is no") or "appears twice" in problem.message

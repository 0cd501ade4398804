"""The keys of each part of a model and the kind of value that each takes, read off its types."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping
from enum import Enum, auto
from functools import cache, lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel

from ctpipeline.model.distributions import Constant, Distribution
from ctpipeline.model.fields import Part
from ctpipeline.model.products import Step


class Kind(Enum):
    TEXT = auto()
    NUMBER = auto()
    WHOLE = auto()
    FLAG = auto()
    CHOICE = auto()
    NUMBERS = auto()
    OBSERVATIONS = auto()  # A count, or numbers.
    TIME = auto()  # A number, or a distribution.
    RELEASE = auto()  # A choice, or a distribution.
    ROUTE = auto()  # A name, or steps.
    PART = auto()
    PARTS = auto()


class Key(NamedTuple):
    kind: Kind
    required: bool = False
    default: Any = None
    part: type[Part] = Part
    """For a part, a list of parts, or a route."""
    choices: tuple[str, ...] = ()
    is_share: bool = False
    description: str = ""


def _members(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _members(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from _members(member)
    elif annotation is not NoneType:
        yield annotation


DISTRIBUTIONS: Mapping[str, type[Part]] = {
    get_args(each.model_fields["distribution"].annotation)[0]: each
    for each in _members(Distribution)
}

_SCALARS = {str: Kind.TEXT, float: Kind.NUMBER, int: Kind.WHOLE, bool: Kind.FLAG}


def _key(annotation: Any) -> Key:
    members = list(_members(annotation))
    first, last = members[0], members[-1]
    choices = get_args(first) if get_origin(first) is Literal else ()
    if Constant in members:
        return Key(Kind.RELEASE if choices else Kind.TIME, choices=choices)
    if choices:
        return Key(Kind.CHOICE, choices=choices)
    if get_origin(last) is not tuple:
        return Key(_SCALARS[last]) if last in _SCALARS else Key(Kind.PART, part=last)
    if (item := next(_members(get_args(last)[0]))) is float:
        return Key(Kind.OBSERVATIONS if first is int else Kind.NUMBERS)
    return Key(Kind.ROUTE, part=Step) if first is str else Key(Kind.PARTS, part=item)


@cache
def keys_of(part: type[BaseModel]) -> Mapping[str, Key]:
    """In the order in which they are written: what names the part first."""
    keys = {
        name: _key(field.annotation)._replace(
            required=field.is_required(),
            default=None if field.is_required() else field.default,
            is_share=any(1 in (getattr(m, "le", 0), getattr(m, "lt", 0)) for m in field.metadata),
            description=field.description or "",
        )
        for name, field in part.model_fields.items()
    }
    order = sorted(keys, key=lambda n: (n not in ("name", "distribution"), n == "observations"))
    return {name: keys[name] for name in order}


@lru_cache(maxsize=4096)
def fold(word: str) -> str:
    """One spelling for "Tool group", "toolGroup" and "TOOL_GROUP"."""
    return re.sub(r"[\s_.\-]+", "", unicodedata.normalize("NFKC", word)).casefold()


def to_data(value: Any) -> Any:
    """A model, or a piece of one, as lists and dictionaries without the defaults."""
    if isinstance(value, Constant):
        return value.mean
    if isinstance(value, Part):
        given = ((name, key, getattr(value, name)) for name, key in keys_of(type(value)).items())
        return {name: to_data(v) for name, key, v in given if key.required or v != key.default}
    return [to_data(each) for each in value] if isinstance(value, tuple) else value

"""What differs between two models, in words, so that a report says what was compared."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from ctpipeline.model.factory import Factory

_MOST_LISTED = 4


def changes(first: Factory, other: Factory) -> str:
    """Such as "etch.tools from 2 to 3". Empty for models that are the same."""
    found = [
        change
        for key in Factory.model_fields
        if key != "name"
        for change in _between(getattr(first, key), getattr(other, key), key, top=True)
    ]
    more = f"; and {len(found) - _MOST_LISTED:,} more" if len(found) > _MOST_LISTED else ""
    return "; ".join(found[:_MOST_LISTED]) + more


def _between(old: Any, new: Any, path: str, *, top: bool = False) -> Iterator[str]:
    if old == new:
        return
    if isinstance(old, BaseModel) and type(old) is type(new):
        for key in type(old).model_fields:
            yield from _between(getattr(old, key), getattr(new, key), f"{path}.{key}")
    elif _are_parts(old) and _are_parts(new):
        olds, news = _by_name(old), _by_name(new)
        for name in {**olds, **news}:
            place = name if top and not name.isdigit() else f"{path}.{name}"
            if name in olds and name in news:
                yield from _between(olds[name], news[name], place)
            else:
                yield f"{place} {'added' if name in news else 'removed'}"
    elif isinstance(old, str | int | float) and isinstance(new, str | int | float):
        yield f"{path} from {_shown(old)} to {_shown(new)}"
    else:
        yield f"{path} changed"


def _are_parts(value: Any) -> bool:
    return isinstance(value, tuple) and all(isinstance(each, BaseModel) for each in value)


def _by_name(parts: tuple[BaseModel, ...]) -> dict[str, BaseModel]:
    """By their numbers, from 1, unless each has a name of its own."""
    named = {getattr(part, "name", None) or "": part for part in parts}
    if len(named) == len(parts) and "" not in named:
        return named
    return {str(number): part for number, part in enumerate(parts, start=1)}


def _shown(value: str | float) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)

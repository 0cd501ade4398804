"""What the right side of a setting does to a value."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from typing import Any

from ctpipeline.errors import suggest
from ctpipeline.formats.conform import choose
from ctpipeline.formats.keys import DISTRIBUTIONS, Kind, fold, keys_of
from ctpipeline.formats.notation import parse_notation
from ctpipeline.formats.numerals import Marks, rounded, to_number
from ctpipeline.formats.overrides.targets import Target
from ctpipeline.formats.validation import read_time
from ctpipeline.model.products import Operation

_ARITHMETIC: Mapping[str, Callable[[float, float], float]] = {
    "+=": operator.add,
    "-=": operator.sub,
    "*=": operator.mul,
    "/=": operator.truediv,
}
_IN_TIME_UNITS = ("mean", "low", "mode", "high", "values", "observations")
_PROCESS_TIMES = ("time", "time_per_wafer", "time_per_lot")
_INTERVALS = {"time": "lot_interval", "time_per_wafer": "wafer_interval"}


class _NothingToChange(ValueError):
    """No fault among several targets, as long as one of them is changed."""


def change_all(targets: list[Target], sign: str, text: str) -> None:
    """Raises a ValueError. What it stores is checked later, with the whole model."""
    targets = [each for target in targets for each in _process_times(target, sign, text)]
    targets = list({(id(each.owner), each.name): each for each in targets}.values())
    passed_over = []
    for target in targets:
        try:
            _change(target, sign, text)
        except _NothingToChange as reason:
            passed_over.append(reason)
    if len(passed_over) == len(targets):
        raise passed_over[0]


def _process_times(target: Target, sign: str, text: str) -> list[Target]:
    """To stretch or reshape a step's `time` is to do so with each kind of time that it has."""
    given = [name for name in _PROCESS_TIMES if name in target.owner]
    if not (issubclass(target.part, Operation) and target.name == "time" and text and given):
        return [target]
    if sign in ("*=", "/=") or text.endswith("%") or _keeps_mean(target, text):
        return [target._replace(name=name) for name in given]
    if "time" not in given:
        raise ValueError(f"a step there is timed by {given[0]}. Set that, or scale time with *=.")
    return [target]


def _keeps_mean(target: Target, text: str) -> bool:
    if fold(target.parameter or "") in ("cv", "shape", "observations", "distribution"):
        return True
    shape = parse_notation(text) if _is_family(text) else None
    return isinstance(shape, dict) and shape.keys() <= {"distribution", "cv", "shape"}


def _is_family(text: str) -> bool:
    return "(" in text or fold(text) in DISTRIBUTIONS


def _change(target: Target, sign: str, text: str) -> None:
    owner, name, key = target.owner, target.name, target.key
    if name == "time_unit":
        raise ValueError("this would not convert the times, only mislabel them. Leave it out.")
    if sign == "=" and not text and not target.parameter:
        if key.required:
            raise ValueError(f"{name} cannot be left out. Write its value after the =.")
        owner.pop(name, None)
    elif key.kind is Kind.RELEASE and sign == "=" and fold(text) in key.choices:
        owner[name] = fold(text)
    elif key.kind in (Kind.TIME, Kind.RELEASE):
        _change_time(target, sign, text)
    elif key.kind in (Kind.NUMBER, Kind.WHOLE):
        _change_number(target, sign, text)
    elif key.kind in (Kind.PART, Kind.PARTS):
        inner = "KEY" if key.kind is Kind.PART else "NAME.KEY"
        raise ValueError(f"write {name}.{inner}=VALUE to change it, or {name}= to remove it.")
    elif sign != "=":
        raise ValueError(f"{sign} is for numbers and times. Use = for {name}.")
    else:
        owner[name] = choose(text, key.choices) if key.choices else text


def _result(old: float, sign: str, text: str, *, share: bool = False) -> float:
    if sign == "=":
        return to_number(text, Marks(), share=share)
    if text.endswith("%") and sign in ("+=", "-="):
        if share:
            raise ValueError("points or percent of it? Write +=0.01 for a point, or *=1.01.")
        return rounded(_ARITHMETIC[sign](old, old * to_number(text, Marks(), share=True)))
    amount = to_number(text, Marks(), share=True)
    if sign == "/=" and not amount:
        raise ValueError("it divides by 0. Give another number.")
    return rounded(_ARITHMETIC[sign](old, amount))


def _change_number(target: Target, sign: str, text: str) -> None:
    owner, name = target.owner, target.name
    old = owner.get(name, target.key.default)
    if old is None and sign != "=":
        raise _NothingToChange(f"there is no {name} to change. Give it one with =.")
    owner[name] = _result(old, sign, text, share=target.key.is_share)
    _keep_count_only(owner, f"{name}_observations")


def _keep_count_only(owner: dict[str, Any], name: str) -> None:
    """Raw observations would pull a changed value back to the old one."""
    if isinstance(owner.get(name), list):
        owner[name] = len(owner[name])


def _change_time(target: Target, sign: str, text: str) -> None:
    old = target.owner.get(target.name)
    old = None if isinstance(old, str) else old
    parameter = target.parameter and fold(target.parameter)
    if sign == "=" and _is_family(text) and parameter in (None, "distribution"):
        new = _reshaped(old, parse_notation(text), target)
    elif parameter not in (None, "mean"):
        new = _with_parameter(old, target, sign, text)
    elif old is None and sign != "=":
        raise _NothingToChange(f"there is no {target.name} to change. Give it one with =.")
    elif sign == "=" and text[:1].isalpha():
        choices = [*target.key.choices, *DISTRIBUTIONS]
        raise ValueError(f"{text!r} is neither a number nor a shape. {suggest(text, choices)}")
    else:
        new = _with_mean(old, _result(_mean(old), sign, text))
    target.owner[target.name] = new
    # On a cascading tool the interval, not the time, sets the capacity.
    if (interval := _INTERVALS.get(target.name, "")) in target.owner and _mean(old):
        target.owner[interval] = rounded(target.owner[interval] * _mean(new) / _mean(old))


def _mean(time: Any) -> float:
    return float(read_time(time).mean if isinstance(time, dict) else time or 0)


def _with_mean(time: Any, mean: float) -> Any:
    """The same shape, stretched."""
    if not (isinstance(time, dict) and (old := _mean(time)) and mean > 0):
        return mean
    data = read_time(time).model_dump(exclude_none=True)
    for name in _IN_TIME_UNITS:
        if isinstance(data.get(name), tuple):
            data[name] = [value * mean / old for value in data[name]]
        elif isinstance(data.get(name), float):
            data[name] = mean if name == "mean" else rounded(data[name] * mean / old)
    return data


def _reshaped(old: Any, new: Any, target: Target) -> Any:
    """A new distribution. One that gives no mean keeps the old."""
    if not isinstance(new, dict) or "distribution" not in new:
        raise ValueError("write a number, or a distribution such as gamma(mean=4, cv=0.5).")
    keys = keys_of(DISTRIBUTIONS[new["distribution"]])
    if "mean" in keys and not new.keys() & {"mean", "observations"}:
        if old is None and target.key.kind is not Kind.RELEASE:
            raise _NothingToChange(f"there is no {target.name} to keep the mean of. Give one.")
        new["mean"] = 1.0 if old is None else _mean(old)
        if not new["mean"]:
            return old
    if isinstance(old, dict) and "observations" in old.keys() & keys.keys() - new.keys():
        new["observations"] = old["observations"]
        _keep_count_only(new, "observations")
    return read_time(new).model_dump(exclude_none=True)


def _with_parameter(old: Any, target: Target, sign: str, text: str) -> Any:
    name = fold(target.parameter or "")
    family = old["distribution"] if isinstance(old, dict) else "constant"
    keys = keys_of(DISTRIBUTIONS[family])
    if name == "distribution":
        raise ValueError(f"there is no distribution {text!r}. {suggest(text, DISTRIBUTIONS)}")
    if name not in keys:
        is_moot = old is None or (name == "observations" and family == "constant")
        raise (_NothingToChange if is_moot else ValueError)(
            f"the {target.name} is {family}, which has no {target.parameter!r}. "
            f"Change one of {', '.join({'mean': None, **keys})}, "
            f"or give it a shape, as in {target.name}=gamma(cv=0.5)."
        )
    if keys[name].kind in (Kind.NUMBER, Kind.WHOLE):
        new = {**old, name: _result(to_number(old[name], Marks()), sign, text)}
        _keep_count_only(new, "observations")
        return new
    if sign != "=":
        raise ValueError(f"{sign} is for numbers and times. Use = for {name}.")
    return {**old, name: text or None}

"""A distribution in a cell or a setting: `gamma(mean=4, cv=0.5)`, `exponential(2)`."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import Any

from ctpipeline.errors import suggest
from ctpipeline.formats import limits
from ctpipeline.formats.keys import DISTRIBUTIONS, fold, keys_of
from ctpipeline.formats.numerals import shown

_DATA = "data"  # data(file=times.csv, column=etch) stands for a column of observations.
_CALL = re.compile(r"([A-Za-z][\w -]*)\((.*)\)", re.DOTALL)
_NAMED = re.compile(r"(\w+)\s*[=:](.*)", re.DOTALL)
_TOKEN = re.compile(r'"[^"]*"|[()\[\],;]')


def parse_notation(text: str) -> Any:
    """The keys that the text stands for. Numbers stay text. Raises a ValueError."""
    text = text.strip()
    if text.count("(") + text.count("[") > limits.DEPTH:
        raise ValueError(f"it has over {limits.DEPTH} brackets. Remove some.")
    if fold(text) in DISTRIBUTIONS:
        return {"distribution": fold(text)}
    if isinstance(value := _value(text), str):
        raise ValueError(f"cannot read {shown(text)}. Write it like gamma(mean=4, cv=0.5).")
    return value


def _value(text: str) -> Any:
    if len(text) > 1 and text[0] == text[-1] == '"':
        return text[1:-1]
    if text.startswith("[") and text.endswith("]"):
        return _split(text[1:-1])
    call = _CALL.fullmatch(text)
    return _call(call[1].strip(), _split(call[2])) if call else text


def _call(name: str, arguments: list[str]) -> dict[str, Any]:
    family = fold(name)
    if family == _DATA:
        result: dict[str, Any] = {}
        order = ["file", "column"]
    elif family in DISTRIBUTIONS:
        result = {"distribution": family}
        order = [k for k in keys_of(DISTRIBUTIONS[family]) if k not in (*result, "observations")]
    else:
        raise ValueError(f"there is no distribution {shown(name)}. {suggest(name, DISTRIBUTIONS)}")
    if family == "empirical" and arguments and all(each[:1].isdigit() for each in arguments):
        return {**result, "values": arguments}
    by_name = False
    for position, argument in enumerate(arguments):
        if named := _NAMED.fullmatch(argument):
            key, argument, by_name = fold(named[1]), named[2].strip(), True
        elif position < len(order) and not by_name:
            key = order[position]
        else:
            raise ValueError(
                f"{shown(argument)} is one value too many: {family} takes {', '.join(order)}. "
                "Write decimals with a point, or part the values with semicolons."
            )
        if key in result:
            raise ValueError(f"{key} is given twice. Keep one.")
        result[key] = argument if key in ("file", "sheet", "column") else _value(argument)
        if isinstance(result[key], str):
            result[key] = result[key].strip('"')
    return result


def _split(text: str) -> list[str]:
    """At the outer semicolons if there are any, as beside a decimal comma; else at the commas."""
    cuts: dict[str, list[int]] = {";": [], ",": []}
    depth = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in "([") - (token[0] in ")]")
        if depth == 0 and token[0] in cuts:
            cuts[token[0]].append(token.start())
    tight = {at for at in cuts[","] if re.match(r"\d,\d", text[max(at - 1, 0) : at + 2])}
    if tight and not cuts[";"] and "=" in text[: min(tight)]:
        cuts[","] = [at for at in cuts[","] if at not in tight]  # As in mean=4,5.
    elif tight and not cuts[";"] and len(tight) < len(cuts[","]):
        raise ValueError(f"the commas in {shown(text)} are unclear. Part values with semicolons.")
    edges = [-1, *(cuts[";"] or cuts[","]), len(text)]
    pieces = (text[start + 1 : end].strip() for start, end in pairwise(edges))
    return [piece for piece in pieces if piece]


def to_notation(value: Any) -> str:
    """The inverse of `parse_notation`."""
    if not isinstance(value, dict):
        return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    named = (f"{key}={to_notation(each)}" for key, each in value.items() if key != "distribution")
    return f"{value.get('distribution', _DATA)}({', '.join(named)})"

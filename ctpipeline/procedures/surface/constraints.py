"""Linear limits on the mix, as users write them: "A + B <= 60%", "A >= 2*B", "A=0.1:0.5"."""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.errors import ModelError
from ctpipeline.procedures.surface.families import Families

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?%?"
_RELATION = re.compile(r"(<=?|>=?|==?)")
_EXAMPLE = 'Write it like "A + B <= 60%" or "A >= 2*B".'


def bound_limits(text: str, families: Families) -> Floats:
    """From "NAME=LOW:HIGH", either end of which may be left out. As `constraint_limits`."""
    name, _, ends = text.rpartition("=")
    match = re.fullmatch(rf"\s*({_NUMBER})?\s*:\s*({_NUMBER})?\s*", ends)
    if not (name and match):
        raise ModelError(f"shares: {text!r} is not a range. Write it like A=0.1:0.5 or A=10%:50%.")
    low, high = _value(match[1] or "0"), _value(match[2] or "1")
    if not low <= high <= 1:
        raise ModelError(
            f"shares: {text!r} must give the lowest share, then the highest, each from 0 to 1. "
            "For 10%, write 0.1 or 10%."
        )
    try:
        share = families.composition @ families.selected(name.strip())
    except ModelError as error:
        raise ModelError(f"shares: {error}") from None
    return np.array([low - share, share - high])


def constraint_limits(text: str, families: Families) -> Floats:
    """Rows for which the blends that meet it have `row @ blend <= 0`. Raises `ModelError`."""
    pieces = _RELATION.split(text)
    try:
        if len(pieces) < 3:
            raise ModelError(f"It has no <=, >= or =. {_EXAMPLE}")
        sides = [families.composition @ _sum(side, families) for side in pieces[::2]]
    except ModelError as error:
        raise ModelError(f"constraints: cannot read {text!r}. {error}") from None
    signs = {"<": [1], ">": [-1], "=": [1, -1]}
    return np.array(
        [
            sign * (left - right)
            for relation, (left, right) in zip(pieces[1::2], pairwise(sides), strict=True)
            for sign in signs[relation[0]]
        ]
    )


def _sum(text: str, families: Families) -> Floats:
    """Its coefficients by product. Shares add up to 1, so a constant is one for every product."""
    names = "|".join(map(re.escape, sorted(families.members, key=len, reverse=True)))
    term = re.compile(
        rf"\s*(?P<sign>[-+]?)\s*"
        rf"(?:(?:(?P<factor>{_NUMBER})\s*\*?\s*)??(?P<name>{names})|(?P<constant>{_NUMBER}))"
        r"\s*(?=[-+]|$)"
    )
    total, position = np.zeros(len(families.products)), 0
    while position < len(text) or not position:
        if not (match := term.match(text, position)):
            unread = re.match(rf"[-+\s]*(?:{_NUMBER}\s*\*?\s*)?(\w*)", text[position:])
            if unread and unread[1]:
                families.selected(unread[1])
            raise ModelError(_EXAMPLE)
        size = _value(match["factor"] or match["constant"] or "1") * (
            1 - 2 * (match["sign"] == "-")
        )
        total += size * (families.selected(match["name"]) if match["name"] else 1)
        position = match.end()
    return total


def _value(number: str) -> float:
    return float(number.removesuffix("%")) / (100 if number.endswith("%") else 1)

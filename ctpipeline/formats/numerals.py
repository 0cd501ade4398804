"""Numbers as people write them: with a decimal comma, grouped digits, or a percent sign."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # A thousand and more, or one and a bit?
_FRACTION = re.compile(r"[+-]?\d*([.,])\d+([eE][+-]?\d+)?\s*%?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '\u2019_])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


class Marks(NamedTuple):
    """What the clear numbers of a table show about its unclear ones, such as 1,234."""

    decimal: frozenset[str] = frozenset()
    grouping: frozenset[str] = frozenset()


def marks_of(cells: Iterable[object]) -> Marks:
    decimal, grouping = set(), set()
    for cell in set(cells):
        if not isinstance(cell, str) or _EITHER.fullmatch(cell):
            continue
        if match := _FRACTION.fullmatch(cell):
            decimal.add(match[1])
        elif match := _GROUPED.fullmatch(cell):
            grouping.add(match[1])
            decimal.update({".", ","} & set(cell) - {match[1]})
    return Marks(frozenset(decimal), frozenset(grouping))


def to_number(value: object, marks: Marks, *, share: bool = False) -> float:
    """Raises a ValueError that says what to write. Only a share may be written in percent."""
    if isinstance(value, str):
        text = value if value.isascii() else unicodedata.normalize("NFKC", value)
        text = text.strip().replace("\u2212", "-")
        percent = share and text.endswith("%")
        digits = _with_point(text[:-1].strip() if percent else text, marks)
        if not _PLAIN.fullmatch(digits):
            raise ValueError(f"{shown(value)} is not a number. {_cure(text)}")
        number = float(Decimal(digits) / 100) if percent else float(digits)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number = float(value)
    else:
        raise ValueError(f"{shown(value)} is not a number. Write one, such as 2 or 0.5.")
    if not math.isfinite(number):
        raise ValueError(f"{shown(value)} is not a finite number. Write a smaller one.")
    return number


def _with_point(text: str, marks: Marks) -> str:
    if _EITHER.fullmatch(text):
        mark = text[-4]
        if mark in marks.grouping and mark not in marks.decimal:
            return text.replace(mark, "")
        if marks.decimal == {mark} or (mark == "." and "," not in marks.decimal):
            return text.replace(",", ".")
        raise ValueError(
            f"{text!r} is unclear: {mark!r} may mark decimals or thousands. "
            f"Write {text.replace(mark, '')} or {text}0."
        )
    if "," in text or not _PLAIN.fullmatch(text):
        if match := _GROUPED.fullmatch(text):
            text = text.replace(match[1], "")
        return text.replace(",", ".")
    return text


def _cure(text: str) -> str:
    if re.fullmatch(r"[\d.,]+\s*[^\W\d]+|\d+(:\d\d)+", text):
        return "Write it without a unit: every time is in the model's time_unit."
    return "Write one, such as 2 or 0.5."


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, dict):
        return "a set of keys"
    if isinstance(value, list | tuple):
        return "a list"
    text = f"{value:.12g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def rounded(number: float) -> float:
    """Without the noise that a change of unit leaves in the last digits."""
    return float(f"{number:.12g}")

"""From the model's units to the reader's, and back."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, Self

from ctpipeline.errors import ModelError
from ctpipeline.model.capacity import Capacity
from ctpipeline.model.factory import SECONDS, TimeUnit

if TYPE_CHECKING:
    import pandas as pd

Counted = Literal["lots", "wafers"]

_SHORT_FORMS: dict[TimeUnit, tuple[str, ...]] = {
    "second": ("s", "sec", "secs"),
    "minute": ("min", "mins"),
    "hour": ("h", "hr", "hrs"),
    "day": ("d",),
    "week": ("w", "wk", "wks"),
}
_TIME_UNITS = {
    spelling: unit
    for unit, short in _SHORT_FORMS.items()
    for spelling in (unit, f"{unit}s", *short)
}
_RATE_UNIT = re.compile(r"(?:(lot|wafer)s?)?\s*(?:(?:/|per\s|an?\s)\s*(\w+))?")
_QUANTITY = re.compile(r"([-+]?[\d.,]*\d\.?(?:e[-+]?\d+)?)\s*(.*)")
_GROUPED_BY_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_LONGEST_READABLE_TIME = 100


@dataclass(frozen=True)
class Units:
    """The units in which one factory's figures are shown."""

    capacity: Capacity
    time_unit: TimeUnit
    counted: Counted
    period: TimeUnit
    """Rates are so many of what is `counted` in this time."""

    @classmethod
    def of(
        cls, capacity: Capacity, time_unit: str | None = None, rate_unit: str | None = None
    ) -> Self:
        """The units asked for, and the model's own otherwise."""
        time = parse_time_unit(time_unit) if time_unit else capacity.time_unit
        counted, period = parse_rate_unit(rate_unit or "")
        return cls(capacity, time, counted or "lots", period or time)

    @classmethod
    def readable(
        cls, capacity: Capacity, time_unit: str | None = None, rate_unit: str | None = None
    ) -> Self:
        """As `of`, but a fab that is modelled in minutes is shown in days."""
        longest = max(capacity.raw_process_time.values()) * SECONDS[capacity.time_unit]
        fitting = (
            unit
            for unit, seconds in SECONDS.items()
            if seconds >= SECONDS[capacity.time_unit]
            and (longest / seconds <= _LONGEST_READABLE_TIME or seconds >= SECONDS["day"])
        )
        return cls.of(capacity, time_unit or next(fitting), rate_unit)

    @property
    def times(self) -> str:
        """Such as "days"."""
        return f"{self.time_unit}s"

    @property
    def rates(self) -> str:
        """Such as "wafers per week"."""
        return f"{self.counted} per {self.period}"

    @property
    def time_factor(self) -> float:
        """What a time of the model is multiplied by."""
        return SECONDS[self.capacity.time_unit] / SECONDS[self.time_unit]

    def count_factor(self, product: str | None = None) -> float:
        """What a number of lots is multiplied by: a product's, or the whole factory's."""
        return 1.0 if self.counted == "lots" else self._of_product(self.capacity.lot_size, product)

    def rate_factor(self, product: str | None = None) -> float:
        """What a rate of the model is multiplied by."""
        return self.count_factor(product) * SECONDS[self.period] / SECONDS[self.capacity.time_unit]

    def raw_process_time(self, product: str | None = None) -> float:
        """A product's, or the mean over the lots that the factory starts."""
        return self._of_product(self.capacity.raw_process_time, product) * self.time_factor

    def start_rate(self, load: float) -> float:
        """The whole factory's."""
        return load * self.capacity.start_rate * self.rate_factor()

    def convert(self, table: pd.DataFrame, *times: str) -> pd.DataFrame:
        """With `start_rate`, and the columns named as times, in these units."""
        factors = {"start_rate": self.rate_factor(), **dict.fromkeys(times, self.time_factor)}
        return table.assign(**{c: table[c] * by for c, by in factors.items() if c in table})

    def read_time(self, time: float | str) -> float:
        """In the model's unit, from "45 days", or from a bare number in these units."""
        return _split(time, "time")[0] / self.with_time_unit_of(time).time_factor

    def read_load(self, start_rate: float | str) -> float:
        """The load at "9400 wafers/week", or at a bare number in these units."""
        return _split(start_rate, "start rate")[0] / self.with_rate_unit_of(start_rate).start_rate(
            1
        )

    def fitted_to(self, time: float) -> Self:
        """With a shorter time unit where this time, in these units, is under 1."""
        seconds = time * SECONDS[self.time_unit]
        shorter = [unit for unit, length in SECONDS.items() if length <= seconds]
        return replace(self, time_unit=shorter[-1]) if shorter and time < 1 else self

    def with_time_unit_of(self, time: float | str) -> Self:
        return replace(self, time_unit=parse_time_unit(_split(time, "time")[1] or self.time_unit))

    def with_rate_unit_of(self, start_rate: float | str) -> Self:
        counted, period = parse_rate_unit(_split(start_rate, "start rate")[1])
        return replace(self, counted=counted or self.counted, period=period or self.period)

    def _of_product(self, figures: Mapping[str, float], product: str | None) -> float:
        if product is not None and product in figures:
            return figures[product]
        return sum(share * figures[name] for name, share in self.capacity.mix.items())


def parse_time_unit(text: str) -> TimeUnit:
    if unit := _TIME_UNITS.get(text.strip().casefold()):
        return unit
    units = ", ".join(f"{unit}s" for unit in SECONDS)
    raise ModelError(f"{text!r} is not a time unit. Use one of: {units}.")


def parse_rate_unit(text: str) -> tuple[Counted | None, TimeUnit | None]:
    """Reads "wafers/week", "lots per day", "wafers" or "/day"."""
    match = _RATE_UNIT.fullmatch(text.strip().casefold())
    if not match:
        raise ModelError(
            f"{text!r} is not a rate unit. Write lots or wafers and a time unit, "
            "as in lots/day or wafers/week."
        )
    counted: dict[str, Counted] = {"lot": "lots", "wafer": "wafers"}
    return counted.get(match[1]), parse_time_unit(match[2]) if match[2] else None


def _split(quantity: float | str, name: str) -> tuple[float, str]:
    """A positive number, and the unit that follows it if one does."""
    match = _QUANTITY.fullmatch(str(quantity).strip().casefold())
    digits, unit = match.groups() if match else ("", "")
    if _GROUPED_BY_THOUSANDS.fullmatch(digits):
        digits = digits.replace(",", "")
    example = "45days" if name == "time" else "9400wafers/week"
    try:
        value = float(digits)
    except ValueError:
        raise ModelError(
            f"The {name} {quantity!r} is not a number. Write it with a decimal point, "
            f"and a unit if you like: 42.5 or {example}."
        ) from None
    if not 0 < value < float("inf"):
        raise ModelError(f"The {name} must be a finite number above 0, which {quantity} is not.")
    return value, unit

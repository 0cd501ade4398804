"""What is to be made as large as possible, and under which limits."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Self

import numpy as np

from ctpipeline.arrays import Floats, Record
from ctpipeline.errors import ModelError
from ctpipeline.model.checks import ALL
from ctpipeline.model.factory import SECONDS, TimeUnit
from ctpipeline.procedures.statistic import Statistic, name_of, parse
from ctpipeline.procedures.surface.families import Families

_LIMIT = re.compile(
    r"(?:(?P<name>.+)\.)??\s*(?P<statistic>mean|std|p[\d.]+)\s*<?=\s*"
    r"(?P<time>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(?P<unit>[a-z]*)",
    re.IGNORECASE,
)


class Limit(Record):
    product: str
    statistic: Statistic
    time: float

    @property
    def name(self) -> str:
        return f"{name_of(self.statistic)} of {self.product}"


class WrittenLimit(Record):
    """Such as "A.p95=45days". With no name, it is for every product."""

    name: str | None
    statistic: Statistic
    time: float

    @classmethod
    def read(cls, text: str, time_unit: TimeUnit) -> Self:
        match = _LIMIT.fullmatch(text.strip())
        if not match or not 0 < float(match["time"]) < np.inf:
            raise ModelError(
                f"limits: cannot read {text!r}. Write a statistic and a time above 0, like "
                "A.p95=20 or A.mean=12days, or like p95=20 for every product."
            )
        unit = match["unit"].casefold() or time_unit
        spelt = [each for each in SECONDS if f"{each}s".startswith(unit)]
        if not spelt:
            units = ", ".join(f"{each}s" for each in SECONDS)
            raise ModelError(f"limits: in {text!r}, {unit!r} is not a time unit. Use {units}.")
        time = float(match["time"]) * (SECONDS[spelt[0]] / SECONDS[time_unit])
        return cls(name=match["name"], statistic=parse(match["statistic"]), time=time)


def limits_of(
    written: Sequence[WrittenLimit], families: Families, common: Sequence[str]
) -> list[Limit]:
    """A limit on a family, or on every product, is on those among the `common` products.

    A product's own limit takes the place of its family's, and that of one on every product.
    """

    def reach(limit: WrittenLimit) -> list[str]:
        if limit.name is None or limit.name == ALL:
            return list(common) if limit.name is None else [ALL]
        try:
            members = families.having(families.selected(limit.name))
        except ModelError as error:
            raise ModelError(f"limits: {error}") from None
        return [name for name in members if name in common] or members

    widest_first = sorted(
        written, key=lambda each: (bool(each.name), -len(reach(each)), -each.time)
    )
    times = {(name, each.statistic): each.time for each in widest_first for name in reach(each)}
    order = [*families.products, ALL]
    return [
        Limit(product=product, statistic=statistic, time=times[product, statistic])
        for product, statistic in sorted(times, key=lambda key: order.index(key[0]))
    ]


def profits_of(entries: Sequence[str], families: Families) -> Floats:
    """Of a finished lot, by product, from entries such as "A=3". With none, each lot counts 1."""
    profits = np.full(len(families.products), np.nan if entries else 1.0)
    given = [_read_profit(entry, families) for entry in entries]
    for chosen, amount in sorted(given, key=lambda each: -each[0].sum()):
        profits[chosen > 0] = amount
    started = families.composition.any(axis=0)
    if missing := families.having(np.isnan(profits) * 1.0 * started):
        raise ModelError(
            f"profit: none is given for {', '.join(missing)}. Give one for every product or its "
            "family, 0 if it earns nothing."
        )
    if not np.any(profits[started] > 0):
        raise ModelError("profit: nothing earns more than 0, so the best is to start nothing.")
    return np.asarray(np.nan_to_num(profits))


def _read_profit(entry: str, families: Families) -> tuple[Floats, float]:
    name, _, amount = entry.rpartition("=")
    try:
        if name and np.isfinite(float(amount)):
            return families.selected(name.strip()), float(amount)
    except ModelError as error:
        raise ModelError(f"profit: {error}") from None
    except ValueError:
        pass
    raise ModelError(f"profit: cannot read {entry!r}. Write it like A=3.5.")

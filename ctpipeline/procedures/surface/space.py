"""The mixes and loads that a surface covers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from ctpipeline.arrays import Floats, Record
from ctpipeline.errors import ModelError
from ctpipeline.model.factory import Factory
from ctpipeline.model.workload import workload
from ctpipeline.procedures.request import parse_share
from ctpipeline.procedures.surface.constraints import bound_limits, constraint_limits
from ctpipeline.procedures.surface.families import Families
from ctpipeline.procedures.surface.regions import Region, bottlenecks, regions
from ctpipeline.stats.polytope import Polytope

Amounts = Mapping[str, float | str]
"""Shares or start rates, by product or family."""

# A product without lots has no cycle time, so no family is simulated with less than this.
_LEAST_BLEND = 0.01
# The wait for a batch to fill grows without end as its product's share falls.
_LEAST_BLEND_IN_BATCHES = 0.1
# Shares that were rounded to three decimals still count as what they stand for.
_ROUNDING = 1.6e-3


class Space(Record):
    """Its functions take `starts`: rows of blends, each multiplied by the factory's start rate."""

    families: Families
    loads: tuple[float, float]
    conditions: dict[str, Floats]
    """What bounds the mixes: each condition in words, with its rows for `Polytope.cut`."""
    bottlenecks: dict[str, Floats]
    """The load that a unit of each family puts on each."""

    @classmethod
    def of(
        cls,
        factory: Factory,
        families: Families,
        loads: tuple[float, float],
        shares: Sequence[str],
        constraints: Sequence[str],
        batched: Sequence[bool],
    ) -> Self:
        """`batched` tells the families whose lots wait for each other. Raises `ModelError`."""
        conditions = {text: bound_limits(text, families) for text in shares}
        conditions |= {text: constraint_limits(text, families) for text in constraints}
        blends = _meeting(conditions, len(families.names))
        for family in np.flatnonzero(batched):
            least, most = blends.vertices[:, family].min(), blends.vertices[:, family].max()
            if least < 1e-9 < most:
                floor = min(_LEAST_BLEND_IN_BATCHES, most / 5)
                text = f"{families.names[family]} >= {100 * floor * families.room:.3g}%"
                conditions[text] = floor - np.eye(len(batched))[[family]]
                blends = blends.cut(conditions[text])
        rows = bottlenecks(workload(factory), families.composition, blends)
        if np.any((blends.vertices @ np.array(list(rows.values())).T).max(axis=1) <= 0):
            raise ModelError(
                f"At some mixes no lot of {factory.name!r} spends time on a tool, so there is no "
                "capacity to load. In shares, give a product that needs tools a lowest share."
            )
        return cls(families=families, loads=loads, conditions=conditions, bottlenecks=rows)

    @cached_property
    def blends(self) -> Polytope:
        """Those that may be asked for."""
        return _meeting(self.conditions, len(self.families.names))

    @cached_property
    def floors(self) -> Floats:
        """The least of each family that is simulated. A lowest share above 0 is kept as it is."""
        least, most = self.blends.vertices.min(axis=0), self.blends.vertices.max(axis=0)
        floors = np.minimum(_LEAST_BLEND, self.blends.centre / 2)
        return np.where((least > 1e-9) | (most < 1e-9), 0.0, floors)

    @cached_property
    def simulated(self) -> Polytope:
        """The blends that have enough lots of every family."""
        return self.blends.cut(self.floors[:, None] - np.eye(len(self.floors)))

    @cached_property
    def regions(self) -> list[Region]:
        return regions(self.bottlenecks, self.blends)

    @cached_property
    def demand(self) -> Floats:
        """By bottleneck and family."""
        return np.array(list(self.bottlenecks.values()))

    def load(self, starts: Floats) -> Floats:
        return np.asarray((starts @ self.demand.T).max(axis=-1))

    def bottleneck(self, starts: Floats) -> list[str]:
        names = list(self.bottlenecks)
        return [names[row] for row in (starts @ self.demand.T).argmax(axis=-1)]

    def starts(self, blends: Floats, loads: Floats) -> Floats:
        """For each blend, at each load."""
        full = blends / self.load(blends)[:, None]
        return (full[:, None] * loads[:, None]).reshape(-1, blends.shape[1])

    def nearest_simulated(self, starts: Floats) -> Floats:
        """At the same loads, with each mix moved towards the centre until no family has too few."""
        blends, centre = starts / starts.sum(axis=1, keepdims=True), self.simulated.centre
        lacking = self.floors - blends
        way = np.divide(
            lacking,
            centre - blends,
            out=np.zeros_like(blends),
            where=(lacking > 0) & (self.floors > 0),
        )
        moved = blends + way.max(axis=1, keepdims=True) * (centre - blends)
        return np.asarray(moved * (self.load(starts) / self.load(moved))[:, None])

    def read_mix(self, mix: Amounts) -> Floats:
        """As a blend. Raises `ModelError` for one that was not studied."""
        shares, named = self._by_product(mix, "share")
        shares += np.where(named, 0.0, self.families.held)
        if abs(shares.sum() - 1) > _ROUNDING:
            others = " with those of the products that do not vary" * bool(self.families.held.any())
            raise ModelError(
                f"The shares of {_words(mix)} add up to {shares.sum():.4g}{others}, not to 1. "
                "Write them like 0.25 or 25%."
            )
        return self._studied(shares / shares.sum(), mix)

    def read_start_rates(self, start_rates: Amounts) -> Floats:
        """As starts. Raises `ModelError` for any that were not studied."""
        rates, named = self._by_product(start_rates, "start rate")
        implied = np.where(named, 0.0, self.families.held)
        if not rates.any():
            raise ModelError(f"{_words(start_rates)} starts nothing. Give a rate above 0.")
        total = rates.sum() / (1 - implied.sum())
        starts = total * self._studied(rates / total + implied, start_rates)
        low, high = self.loads
        if not low - 1e-4 <= (load := float(self.load(starts))) <= high + 1e-4:
            raise ModelError(
                f"The start rates {_words(start_rates)} put a load of {load:.4g} on "
                f"{self.bottleneck(starts[None])[0]!r}. That is outside the range studied, "
                f"{low:g} to {high:g}, and surfaces are not extrapolated. Multiply them by "
                f"{low / load:.3g} to {high / load:.3g}, or study other loads."
            )
        return np.asarray(starts)

    def _by_product(self, amounts: Amounts, what: str) -> tuple[Floats, Floats]:
        """A family's amount is split in its proportions. Also tells which products were named."""
        families = self.families
        if not isinstance(amounts, Mapping):
            example = {name: round(1 / len(families.names), 3) for name in families.names}
            raise ModelError(f"Give each {what} by name, as in {example}, not {amounts!r}.")
        values, named = np.zeros((2, len(families.products)))
        for name, amount in amounts.items():
            chosen = families.selected(str(name))
            if name in families.products and len({*families.having(chosen)} & {*amounts}) > 1:
                # A family may bear the name of one of its products. Here that product is meant.
                chosen = np.eye(len(chosen))[families.products.index(name)]
            try:
                value = float(parse_share(amount) if what == "share" else amount)
            except (TypeError, ValueError):
                value = np.nan
            if not -1e-9 <= value < np.inf:
                raise ModelError(
                    f"The {what} of {name} must be a number from 0 up, not {amount!r}."
                )
            if (chosen * named).any():
                raise ModelError(f"{_words(amounts)} names a product twice, once by its family.")
            parts = chosen * families.composition.sum(axis=0)
            parts = parts if parts.any() else chosen
            values += max(value, 0) * parts / parts.sum()
            named += chosen
        return values, named

    def _studied(self, mix: Floats, asked: Amounts) -> Floats:
        families = self.families
        blend = families.blends(mix)
        gaps = np.abs(blend @ families.composition - mix)
        if np.any(
            off := np.abs(mix - families.held) * ~families.proportions.any(axis=0) > _ROUNDING
        ):
            name, share = families.products[off.argmax()], families.held[off.argmax()]
            fault = f"{name} was held at {share:.2%} of the starts. Leave it out"
        elif gaps.max() > _ROUNDING:
            name = families.names[families.proportions[:, gaps.argmax()].argmax()]
            fault = f"the products of {name} kept their planned proportions. Name {name} as a whole"
        elif broken := [t for t, rows in self.conditions.items() if max(rows @ blend) > _ROUNDING]:
            fault = f"the study kept to {broken[0]}. Ask within that"
        else:
            return np.asarray(blend / blend.sum())
        raise ModelError(
            f"The mix of {_words(asked)} is outside those that were studied, and surfaces are not "
            f"extrapolated: {fault}, or study other mixes."
        )


def _meeting(conditions: Mapping[str, Floats], size: int) -> Polytope:
    blends, met = Polytope.simplex(size), []
    for text, rows in conditions.items():
        blends = blends.cut(rows)
        met.append(text)
        if not len(blends.vertices):
            raise ModelError(
                f"No mix meets {' and '.join(met)}, with shares that add up to 1 and the products "
                "that do not vary at theirs. Loosen shares or constraints."
            )
    if not len(blends.axes):
        raise ModelError(
            f"Only one mix meets {' and '.join(met)}. For one mix use curve, or else loosen shares "
            "or constraints."
        )
    return blends


def _words(amounts: Amounts) -> str:
    shown = {n: f"{a:.4g}" if isinstance(a, float) else a for n, a in amounts.items()}
    return ", ".join(f"{name}={amount}" for name, amount in shown.items()) or "{}"

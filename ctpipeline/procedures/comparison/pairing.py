"""Sets two models side by side: their start rates, their clocks and the products of both."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

from ctpipeline.errors import ModelError, UnstableError
from ctpipeline.model.capacity import Capacity, analyse
from ctpipeline.model.checks import ALL
from ctpipeline.model.factory import SECONDS, Factory
from ctpipeline.procedures.stability import refuse_overload

StartRates = Literal["auto", "same", "own"]

_NOT_COMMON = "so they share no random numbers, and the study takes longer than it otherwise would."


@dataclass(frozen=True)
class Side:
    """One of the two models, as it is simulated."""

    factory: Factory
    start_rates: tuple[float, ...]
    capacity: Capacity
    load: float
    time_factor: float
    """What its times are multiplied by to be in the first model's unit."""


class Pairing:
    """Raises `ModelError` for models that cannot be paired, and `UnstableError` for an overload."""

    def __init__(
        self, first: Factory, other: Factory, load: float | None, start_rates: StartRates
    ) -> None:
        other = _aligned(other, first)
        factor = SECONDS[other.time_unit] / SECONDS[first.time_unit]
        plan = planned(first)
        other_plan = {name: rate / factor for name, rate in planned(other).items()}
        plans_differ = not _agree(plan, other_plan)
        own = plans_differ and _takes_own_plan(first, other, start_rates)

        capacity = analyse(first)
        load = load or capacity.load
        rates = capacity.start_rates(load)
        by_name = dict(zip(capacity.mix, rates, strict=True))
        if own:
            by_name = {name: rate * load / capacity.load for name, rate in other_plan.items()}
        other_rates = tuple(by_name.get(each.name, 0.0) * factor for each in other.products)
        other_capacity = analyse(other, other_rates)
        self.sides = (
            Side(first, rates, capacity, load, 1.0),
            Side(other, other_rates, other_capacity, other_capacity.load, factor),
        )
        for side in self.sides:
            _refuse_overload(side)

        shared = [name for name in plan if name in other_plan]
        several = len(first.products) > 1 or len(other.products) > 1
        self.products = (*shared, ALL) if several or not shared else tuple(shared)
        self.same_start_rates = not own
        self.notes: list[str] = []
        self.warnings: list[str] = []
        if own:
            self.notes.append(f"Each model runs at its own start rates, {_NOT_COMMON}")
        elif factor != 1:
            self.notes.append(f"The models have different time units, {_NOT_COMMON}")
        elif rates != other_rates:
            self.notes.append(f"The models list different products, {_NOT_COMMON}")
        if alone := _unshared(first, other):
            self.notes.append(f"What only one model starts counts in {ALL} alone: {alone}.")
        if plans_differ and not own and start_rates == "auto":
            self.warnings.append(
                f"{other.name!r} plans other start rates, but both models ran at those of "
                f"{first.name!r}. To run each at its own, set start_rates to own."
            )


def planned(factory: Factory) -> dict[str, float]:
    """The start rates of the products that are started."""
    return {each.name: each.start_rate for each in factory.products if each.start_rate > 0}


def _aligned(other: Factory, first: Factory) -> Factory:
    """Under a name of its own, with its products in the first one's order, as the seed needs."""
    places = {product.name: place for place, product in enumerate(first.products)}
    products = sorted(other.products, key=lambda each: places.get(each.name, len(places)))
    name = f"{other.name} (changed)" if other.name == first.name else other.name
    return other.model_copy(update={"name": name, "products": tuple(products)})


def _agree(plan: dict[str, float], other: dict[str, float]) -> bool:
    return plan.keys() == other.keys() and all(
        math.isclose(rate, other[name], rel_tol=1e-6) for name, rate in plan.items()
    )


def _takes_own_plan(first: Factory, other: Factory, start_rates: StartRates) -> bool:
    alone = _unshared(first, other)
    if start_rates == "same" and alone:
        raise ModelError(
            f"{first.name!r} and {other.name!r} cannot run at the same start rates, since only one "
            f"of them starts {alone}. Set start_rates to own."
        )
    if start_rates != "auto":
        return start_rates == "own"
    but_plan: dict[str, Any] = {"name": True, "products": {"__all__": {"start_rate"}}}
    return bool(alone) or first.model_dump(exclude=but_plan) == other.model_dump(exclude=but_plan)


def _unshared(first: Factory, other: Factory) -> str:
    return ", ".join(sorted(planned(first).keys() ^ planned(other).keys()))


def _refuse_overload(side: Side) -> None:
    try:
        refuse_overload(side.capacity.model_copy(update={"load": side.load}))
    except UnstableError as error:
        raise UnstableError(f"{error} Two models compare only at a load that both carry.") from None

"""The words of a question, checked against the study that is to answer it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

import numpy as np
from pydantic import TypeAdapter, ValidationError

from ctpipeline.arrays import Floats
from ctpipeline.errors import ModelError
from ctpipeline.model.capacity import Capacity
from ctpipeline.procedures.goal import known_product
from ctpipeline.procedures.request import Load, parse_share
from ctpipeline.procedures.surface.result import Surface
from ctpipeline.report import wording
from ctpipeline.report.parts.estimates import whole_first
from ctpipeline.report.units import Units

Quantity = float | str
Quantities = Quantity | Iterable[Quantity]

# A load that reads the same as an operating point's, when rounded as reports show it, is that one.
_SAME_LOAD = 0.0005


def each(quantities: Quantities | None) -> list[Quantity]:
    if quantities is None:
        return []
    if isinstance(quantities, str) or not isinstance(quantities, Iterable):
        return [quantities]
    return list(quantities)


def read_products(product: str | None, capacity: Capacity) -> list[str]:
    """The product asked for, or else the whole factory followed by each product."""
    return whole_first(capacity) if product is None else [known_product(capacity, product)]


def read_confidence(confidence: Quantity) -> float:
    try:
        share = float(parse_share(confidence))
    except ValueError:
        share = math.nan
    if not 0.5 < share < 1:
        raise ModelError(
            f"The confidence must lie between 0.5 and 1, which {confidence} does not. "
            "For 95%, write 0.95 or 95%."
        )
    return share


def read_loads(
    load: Quantities | None,
    start_rate: Quantities | None,
    studied: tuple[float, float],
    units: Units,
) -> list[float]:
    """The loads asked for in either way. One that was not studied is refused."""
    loads, rates = each(load), each(start_rate)
    if loads and rates:
        raise ModelError("Give a load or a start rate, not both: each follows from the other.")
    asked = [(_load(value), units) for value in loads]
    asked += [(units.read_load(rate), units.with_rate_unit_of(rate)) for rate in rates]
    low, high = studied
    slack = _SAME_LOAD if low == high else 1e-9
    for value, given in asked:
        if not low - slack <= value <= high + slack:
            raise ModelError(_not_studied(value, studied, given if rates else None))
    return list(dict.fromkeys(min(max(value, low), high) for value, _ in asked))


def read_blend(mix: Mapping[str, Quantity] | None, surface: Surface) -> Floats:
    """The mix asked for, or else the plan's."""
    if mix is not None:
        return surface.space.read_mix(mix)
    if surface.planned_blend is None:
        families = surface.space.families
        shares = (families.room * surface.space.blends.centre).round(3)
        example = " ".join(f"{n}={s:g}" for n, s in zip(families.names, shares, strict=True))
        raise ModelError(f"The planned mix was not studied. Give a mix, such as {example}.")
    return surface.planned_blend


def read_start_rates(
    start_rates: Mapping[str, Quantity], surface: Surface, units: Units
) -> tuple[dict[str, float], float]:
    """The mix and the load of start rates by name, such as {"A": "9400wafers/week"}."""
    space, rates = surface.space, {}
    for name, rate in start_rates.items():
        parts = space.families.selected(name) * space.families.composition.sum(axis=0)
        if str(rate).strip() in ("0", "0.0"):
            rates[name] = 0.0
            continue
        given = units.with_rate_unit_of(rate)
        factors = [given.rate_factor(product) for product in space.families.products]
        amount = units.read_load(rate) * given.start_rate(1)
        rates[name] = amount / float(np.average(factors, weights=parts if parts.any() else None))
    starts = space.read_start_rates(rates)
    load = float(np.clip(space.load(starts), *space.loads))
    names = space.families.names
    return dict(
        zip(names, (space.families.room * starts / starts.sum()).tolist(), strict=True)
    ), load


def _not_studied(load: float, studied: tuple[float, float], units: Units | None) -> str:
    def span(lowest: str, highest: str) -> str:
        return f"only {lowest}" if studied[0] == studied[1] else f"{lowest} to {highest}"

    asked = f"A load of {100 * load:.6g}% was not studied"
    covered = span(*map(wording.load, studied))
    if units:
        low, high = map(units.start_rate, studied)
        rates = span(wording.number(low, wording.up, 4), wording.number(high, wording.down, 4))
        asked = f"Starting {wording.exact(units.start_rate(load))} {units.rates} was not studied"
        covered = f"{rates} {units.rates} for the whole factory ({covered} of its capacity)"
    cure = "Ask within that, or run a curve over loads that include it."
    if load >= 1:
        cure = "No factory carries more than its capacity: check the number and its unit."
    return f"{asked}: the study covers {covered}. {cure}"


def _load(value: Quantity) -> float:
    try:
        return float(TypeAdapter(Load).validate_python(value))
    except ValidationError as error:
        fault = error.errors()[0]["msg"]
        if "float" in fault or "valid number" in fault:
            fault = f"{value!r} is not a number. Write it with a decimal point."
        raise ModelError(f"load: {fault.removeprefix('Value error, ')}") from None

"""The best start rates."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ctpipeline.model.factory import SECONDS
from ctpipeline.procedures.statistic import name_of
from ctpipeline.report import wording
from ctpipeline.report.document import Document, Section, Table
from ctpipeline.report.parts import estimates, mixes
from ctpipeline.report.parts.mix_map import MixMap
from ctpipeline.report.parts.study import of_factory, study_document
from ctpipeline.report.units import Units

if TYPE_CHECKING:
    from ctpipeline.procedures.optimum.result import Optimum

_TIMES = ("limit", "bound", "estimate", "lower", "upper")


def describe(optimum: Optimum, units: Units) -> Document:
    surface, blend = optimum.surface, optimum.starts / optimum.starts.sum()
    checks = units.convert(optimum.checks(), *_TIMES)
    binding = (name_of(each.statistic) for each in optimum.limits if each.name in optimum.binding)
    statistic = next(binding, estimates.headline(surface.percentiles))
    source = "by the surface" if optimum.observation is None else "simulated directly"
    times = estimates.converted(optimum.table(), units)
    sections = [
        Section("What to start", tables=[_starts(optimum, units)]),
        Section("Limits", tables=[_limits(optimum, checks, units)]) if optimum.limits else None,
        Section(
            "Cycle time",
            charts=MixMap(surface, units, statistic, blend, optimum.load, "best").charts(),
            tables=[
                estimates.spread(
                    times,
                    f"Cycle time at these start rates, {source}, in {units.times}",
                    units,
                    by=["product"],
                )
            ],
        ),
    ]
    return study_document(
        optimum,
        title=f"the start rates with the most {optimum.objective}",
        answer=f"{_advice(optimum, units)} {_verdict(optimum, checks)}".strip(),
        facts={
            **of_factory(units, "at the planned mix"),
            "Loads": " to ".join(map(wording.load, surface.loads)),
        },
        sections=[section for section in sections if section],
        sheets={
            "estimates": lambda: _sheet(optimum, units),
            "limits": lambda: estimates.with_units(checks, units),
        },
    )


def _rate(optimum: Optimum, product: str, units: Units) -> str:
    rate = optimum.start_rates[product] * units.rate_factor(product)
    return wording.number(rate, wording.down, digits=4)


def _advice(optimum: Optimum, units: Units) -> str:
    rates = [
        f"{_rate(optimum, n, units)} of {n}" for n, rate in optimum.start_rates.items() if rate
    ]
    value = optimum.value * SECONDS[units.period] / SECONDS[optimum.capacity.time_unit]
    amount = wording.number(value, wording.down, digits=4)
    gain = f"earns {amount}" if optimum.objective == "profit" else f"finishes {amount} lots"
    said = (
        f"Start, in {units.rates}, {_listed(rates)}. That {gain} per {units.period}, at a load of "
        f"{wording.load(optimum.load)} on {optimum.bottleneck}."
    )
    return f"{said} What binds: {_listed(list(optimum.binding))}." if optimum.binding else said


def _verdict(optimum: Optimum, checks: pd.DataFrame) -> str:
    if optimum.confirmed:
        return "A direct simulation confirms every limit." if optimum.limits else ""
    for verdict, said in (
        ("broken", "Do not rely on it: in a direct simulation, {} went over the limit."),
        ("unchecked", "No direct simulation has bounded {}."),
        ("likely", "A direct simulation met every limit, though for {} by less than its error."),
    ):
        rows = checks[checks["verdict"] == verdict]
        if len(rows):
            return said.format(_listed(list(rows["statistic"] + " of " + rows["product"])))
    return ""


def _listed(items: list[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]] if items[1:] else items)


def _starts(optimum: Optimum, units: Units) -> Table:
    counts, capacity = wording.rate_units(units), optimum.capacity
    planned = dict(zip(capacity.mix, capacity.start_rates(capacity.load), strict=True))
    rows = [
        [
            name,
            wording.percent(rate / optimum.starts.sum()),
            *(_rate(optimum, name, each) for each in counts),
            wording.number(planned[name] * units.rate_factor(name), digits=4),
        ]
        for name, rate in optimum.start_rates.items()
    ]
    header = ["Product", "Share", *(each.rates.capitalize() for each in counts)]
    return Table("Start rates", [*header, f"Planned, {units.counted}/{units.period}"], rows)


def _limits(optimum: Optimum, checks: pd.DataFrame, units: Units) -> Table:
    rows = [
        [
            f"{row['statistic']} of {row['product']}",
            row["verdict"] + ", binds" * row["binds"],
            wording.number(row["limit"], digits=4),
            wording.number(row["bound"], wording.up, digits=4),
            wording.interval(row["estimate"], row["lower"], row["upper"]),
        ]
        for row in checks.to_dict("records")
    ]
    note = (
        f"The surface's bound holds with {100 * optimum.confidence:g}% confidence. The direct "
        "simulation comes with its 95% interval."
    )
    header = ["Limit on", "Verdict", "Limit", "Surface's bound", "Direct simulation"]
    return Table(f"Limits, in {units.times}", header, rows, note, names=2)


def _sheet(optimum: Optimum, units: Units) -> pd.DataFrame:
    table = optimum.table()
    at_mix = mixes.units_at(optimum.surface, optimum.starts, units)
    rates = table["product_start_rate"] * table["product"].map(at_mix.rate_factor)
    return mixes.sheet(table, units).assign(product_start_rate=rates)

"""A planner's questions, answered from a finished study without simulating."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeGuard

import numpy as np
import pandas as pd
from rich.console import Group, RenderableType

from ctpipeline.errors import ModelError
from ctpipeline.procedures.curve.result import Curve
from ctpipeline.procedures.operating_point.result import OperatingPoint
from ctpipeline.procedures.optimum.result import Optimum
from ctpipeline.procedures.result import Result
from ctpipeline.procedures.statistic import name_of, parse
from ctpipeline.procedures.surface.mix_curve import MixCurve
from ctpipeline.procedures.surface.result import Surface
from ctpipeline.report import question, sentences, terminal, wording
from ctpipeline.report.document import Table
from ctpipeline.report.grid import round_loads
from ctpipeline.report.parts import estimates, flow, limits, mixes
from ctpipeline.report.parts.study import NOT_CONVERGED
from ctpipeline.report.question import Quantities, Quantity
from ctpipeline.report.units import Units

_ENDS = ["estimate", "lower", "upper"]


@dataclass(frozen=True, eq=False, repr=False)
class Answer:
    sentence: str
    """About the product asked for, or else the whole factory. One line for each load asked for."""
    table: pd.DataFrame
    """The unrounded figures, with their units. Unless one product was asked for, it has all."""
    _shown: Table | None

    def __repr__(self) -> str:
        return self.sentence

    def __rich__(self) -> RenderableType:
        """The sentence, after the table where that says more."""
        sentence = terminal.plain(self.sentence, "bold")
        if self._shown is None:
            return sentence
        return Group(terminal.render_table(self._shown), "", sentence)


def can_answer(result: Result) -> TypeGuard[Curve | OperatingPoint]:
    return isinstance(result, Curve | OperatingPoint)


def surface_of(result: Result) -> Surface | None:
    """The result itself, or the surface on which an optimum was found."""
    found = result.surface if isinstance(result, Optimum) else result
    return found if isinstance(found, Surface) else None


class Answers:
    """Questions to a curve, an operating point, or a surface at a `mix`: the plan's by default.

    A time is a number or a text such as "45 days", and a start rate is a number or a text such as
    "9400 wafers/week". Start rates are the whole factory's, at that mix. Bare numbers and
    tables are in `time_unit` and `rate_unit`, which are the model's own by default. A question
    with neither a load nor a start rate is about the plan, or the studied load nearest to it.
    """

    def __init__(
        self,
        result: Result,
        *,
        mix: Mapping[str, Quantity] | None = None,
        time_unit: str | None = None,
        rate_unit: str | None = None,
    ) -> None:
        self._preamble = []
        if surface := surface_of(result):
            blend = question.read_blend(mix, surface)
            self._preamble = [f"For {mixes.named(surface, blend)}:"]
            result = MixCurve.of(surface, blend)
        elif mix is not None:
            raise ModelError("This study covers only the planned mix. For others, run a surface.")
        if not can_answer(result):
            raise ModelError(
                "These questions need cycle times by load: run curve, surface or simulate."
            )
        self._result = result
        self._studied = result.loads if isinstance(result, Curve) else (result.load, result.load)
        self._time_unit, self._rate_unit = time_unit, rate_unit
        self._units = Units.of(result.capacity, time_unit, rate_unit)

    def lead_time(
        self,
        *,
        load: Quantities | None = None,
        start_rate: Quantities | None = None,
        statistic: Quantity | None = None,
        product: str | None = None,
        confidence: Quantity = 0.95,
    ) -> Answer:
        """The time to quote: the bound that a percentile stays under with this confidence."""
        table = estimates.with_quotes(
            self._cycle_times(load, start_rate, statistic, product, confidence)
        )
        units = self._spoken(start_rate)
        spoken = estimates.converted(table, units)
        shown = estimates.spread(spoken, f"Cycle time, in {units.times}", units, by=_keys(table))
        quotes = [wording.number(quote, wording.up) for quote in spoken["quote"]]
        return self._answer(
            (
                sentences.lead_time(rows.to_dict("records"), units)
                for _, rows in spoken.groupby("load", sort=False)
            ),
            estimates.sheet(table, self._units),
            _at_confidence(shown.with_column("Quote", quotes), confidence),
            at_plan=load is None and start_rate is None,
        )

    def max_start(
        self,
        limit: Quantity,
        *,
        statistic: Quantity | None = None,
        product: str | None = None,
        confidence: Quantity = 0.95,
    ) -> Answer:
        """The most that can be started while a statistic stays under a limit.

        Every load from the table's `least_load` to its `load` meets the limit. Both are NaN for a
        product that meets it nowhere; for the product asked about, that raises `ModelError`.
        """
        curve = self._result
        if not isinstance(curve, Curve):
            raise ModelError(
                f"This study covers only a load of {wording.load(curve.load)}, so it cannot tell "
                "how much can be started. Run a curve over a range of loads, and ask that."
            )
        units = self._spoken(time=limit)
        table = limits.safe_loads(
            curve,
            self._units.read_time(limit),
            self._statistic(statistic),
            question.read_products(product, curve.capacity),
            question.read_confidence(confidence),
        )
        spoken = units.convert(table, "limit")
        first, *products = spoken.to_dict("records")
        if math.isnan(first["load"]):
            raise ModelError(limits.why_none(curve, first, units))
        said = sentences.max_start(first, curve.loads, units)
        return self._answer(
            [" ".join([said, *sentences.strictest(products, first, units)])],
            estimates.with_units(self._units.convert(table, "limit"), self._units),
            limits.by_product(spoken, curve.loads, units),
        )

    def on_time(
        self,
        due: Quantity,
        *,
        load: Quantities | None = None,
        start_rate: Quantities | None = None,
        product: str | None = None,
    ) -> Answer:
        """The share of lots that finish within a time of their release."""
        within, units = self._units.read_time(due), self._spoken(start_rate, due)
        products = question.read_products(product, self._result.capacity)
        table = self._result.on_time(within, products=products, **self._at(load, start_rate))
        table = _ordered(table, products).assign(statistic="on_time", due=within)
        spoken = units.convert(table, "due")
        title = f"Lots that finish within {wording.exact_time(within * units.time_factor, units)}"
        return self._answer(
            (sentences.on_time(row, units) for row in _leading(spoken)),
            estimates.with_units(self._units.convert(table, "due"), self._units).rename(
                columns={"unit": "due_unit"}
            ),
            estimates.spread(
                spoken.assign(statistic="On time"),
                title,
                units,
                by=_keys(table),
                cell=wording.share_interval,
            ),
            at_plan=load is None and start_rate is None,
        )

    def wip(
        self,
        *,
        load: Quantities | None = None,
        start_rate: Quantities | None = None,
        product: str | None = None,
    ) -> Answer:
        """WIP and throughput. With no load, the table is the factory's clearing function."""
        products = question.read_products(product, self._result.capacity)
        at = self._at(load, start_rate)
        table = asked = _ordered(self._result.flow(**at), products)
        if isinstance(self._result, Curve) and load is None and start_rate is None:
            loads = sorted({*round_loads(self._studied), *at["loads"]})
            table = _ordered(self._result.flow(loads=loads), products[:1])
        units = self._spoken(start_rate)
        spoken = flow.converted(asked, units)
        held, output = (_leading(spoken[spoken["measure"] == m]) for m in ("wip", "throughput"))
        return self._answer(
            (sentences.wip(*rows, units) for rows in zip(held, output, strict=True)),
            flow.converted(table, self._units),
            flow.spread(flow.converted(table, units), units, by=_keys(table)),
            at_plan=load is None and start_rate is None,
        )

    def x_factor(
        self,
        *,
        load: Quantities | None = None,
        start_rate: Quantities | None = None,
        statistic: Quantity | None = None,
        product: str | None = None,
        confidence: Quantity = 0.95,
    ) -> Answer:
        """Cycle time, the mean by default, over raw process time."""
        table = self._cycle_times(
            load, start_rate, "mean" if statistic is None else statistic, product, confidence
        )
        raw = table["product"].map(Units.of(self._result.capacity).raw_process_time)
        table = table.assign(**{end: table[end] / raw.where(raw > 0) for end in _ENDS})
        units = self._spoken(start_rate)
        shown = estimates.spread(table, "Cycle time over raw process time", units, by=_keys(table))
        return self._answer(
            (sentences.x_factor(row, units) for row in _leading(table)),
            estimates.with_units(self._units.convert(table), self._units, "raw process times"),
            _at_confidence(shown, confidence),
            at_plan=load is None and start_rate is None,
        )

    def _cycle_times(
        self,
        load: Quantities | None,
        start_rate: Quantities | None,
        statistic: Quantity | None,
        product: str | None,
        confidence: Quantity,
    ) -> pd.DataFrame:
        products = question.read_products(product, self._result.capacity)
        table = self._result.table(
            statistics=[self._statistic(statistic)],
            products=products,
            confidence=question.read_confidence(confidence),
            **self._at(load, start_rate),
        )
        return _ordered(table, products)

    def _at(self, load: Quantities | None, start_rate: Quantities | None) -> dict[str, Any]:
        """The arguments that put a result's method at these loads: none for an operating point."""
        loads = question.read_loads(load, start_rate, self._studied, self._units)
        nearest = float(np.clip(self._result.capacity.load, *self._studied))
        return {"loads": loads or [nearest]} if isinstance(self._result, Curve) else {}

    def _statistic(self, statistic: Quantity | None) -> str:
        usual = estimates.headline(self._result.percentiles)
        return usual if statistic is None else name_of(parse(str(statistic)))

    def _spoken(self, start_rate: Quantities | None = None, time: Quantity | None = None) -> Units:
        """A sentence is in the units asked for, else in those of the question, else readable."""
        units = Units.readable(self._result.capacity, self._time_unit, self._rate_unit)
        if time is not None and not self._time_unit:
            units = replace(units, time_unit=self._units.with_time_unit_of(time).time_unit)
        if (rates := question.each(start_rate)) and not self._rate_unit:
            units = replace(self._units.with_rate_unit_of(rates[0]), time_unit=units.time_unit)
        return units

    def _answer(
        self, lines: Iterable[str], table: pd.DataFrame, shown: Table, at_plan: bool = False
    ) -> Answer:
        capacity, (low, high) = self._result.capacity, self._studied
        missed = at_plan and low < high and not low - 1e-9 <= capacity.load <= high + 1e-9
        before = [wording.plan_not_studied(capacity)] if missed else []
        after = [] if self._result.converged else [NOT_CONVERGED]
        said = list(lines)
        sentence = "\n".join([*self._preamble, *before, *said, *after])
        return Answer(sentence, table, shown if len(shown.rows) > len(said) else None)


def _ordered(table: pd.DataFrame, products: list[str]) -> pd.DataFrame:
    return pd.concat([table[table["product"] == name] for name in products], ignore_index=True)


def _leading(table: pd.DataFrame) -> list[sentences.Row]:
    """The rows of the first product."""
    return list(table[table["product"] == table["product"].iloc[0]].to_dict("records"))


def _keys(table: pd.DataFrame) -> list[str]:
    return ["product", "load"] if table["product"].nunique() > 1 else ["load"]


def _at_confidence(shown: Table, confidence: Quantity) -> Table:
    level = f"{100 * question.read_confidence(confidence):g}%"
    return replace(shown, note=shown.note.replace("95%", level))

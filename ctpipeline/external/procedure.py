"""A study of a simulator: the usual procedure, but trusting the runs less and claiming less."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import Summary
from ctpipeline.errors import ModelError, UnstableError
from ctpipeline.external.stand_in import StandIn
from ctpipeline.procedures.procedure import Evidence, Plan, Progress
from ctpipeline.procedures.request import Request
from ctpipeline.procedures.result import Result
from ctpipeline.stats.estimate import student

# Of the lots that were to start, the shares that a simulator may report beyond doubt.
_MOST, _USUAL, _FEWEST = 1.02, 0.99, 0.5
_SURE = 1 - 1e-5
_FEWEST_LOTS = 200


class Audited:
    def __init__(self, request: Request, stand_in: StandIn) -> None:
        self._facts = facts = stand_in.simulator
        try:
            self._procedure = request.procedure(stand_in)
        except UnstableError:
            raise UnstableError(
                f"The start rates of {facts.name!r} add up to {sum(facts.start_rates.values()):g} "
                f"lots per {facts.time_unit}, and its capacity is {facts.capacity:g}. Lower them, "
                "or ask for a load under 1."
            ) from None

    def pilot(self, evidence: Evidence) -> Plan:
        with self._audit(evidence):
            return self._procedure.pilot(evidence)

    def fit(self, evidence: Evidence) -> Any:
        with self._audit(evidence):
            return self._procedure.fit(evidence)

    def check(self, fit: Any) -> Progress:
        return self._procedure.check(fit)

    def plan(self, evidence: Evidence, fit: Any) -> Plan:
        return self._procedure.plan(evidence, fit)

    def conclude(self, evidence: Evidence, fit: Any) -> Result:
        """Without what only the stand-in has. A raw process time of 0 is one that is not known."""
        result: Result = self._procedure.conclude(evidence, fit)
        facts = self._facts
        raw = {name: facts.raw_process_time.get(name, 0.0) for name in facts.start_rates}
        known = {"raw_process_time": raw, "utilization": {}, "availability": {}}
        note = (
            f"These figures come from the simulator {facts.name!r}, version {facts.version}. Its "
            "capacity is as it was given, its tool groups are not reported, and a move is one lot."
        )
        return result.model_copy(
            update={
                "capacity": result.capacity.model_copy(update=known),
                "warnings": (*result.warnings, *self._missing_lots(evidence)),
                "notes": (note, *result.notes),
            }
        )

    @contextmanager
    def _audit(self, evidence: Evidence) -> Iterator[None]:
        facts = self._facts
        for point, summaries in evidence.items():
            self._refuse_repeats(summaries)
            for name, share, doubt in _reported_shares(point, summaries):
                if share - doubt > _MOST or share + doubt < _FEWEST:
                    raise ModelError(
                        f"The simulator {facts.name!r} reported {share:.0%} of the lots of "
                        f"{name!r} that it was to start at load {point.load:.3g}. It must follow "
                        f"start_rates, in lots per {facts.time_unit}, and report each lot once."
                    )
        try:
            yield
        except UnstableError:
            load = max(point.load for point in evidence)
            raise UnstableError(
                f"{facts.name!r} cannot carry load {load:.3g}: its cycle times grow without end. "
                f"Its capacity may be under the {facts.capacity:g} lots per {facts.time_unit} that "
                "was given: correct that, or ask for a lower load. Check too that it reports "
                "cycle times, not the times at which lots finish."
            ) from None

    def _refuse_repeats(self, summaries: Sequence[Summary]) -> None:
        """Runs that are all the same would make any estimate look exact."""
        outcomes = {tuple(part.power_sums for part in each.products) for each in summaries}
        varies = any(part.maximum > 1.001 * part.minimum for part in summaries[0].products)
        if len(summaries) > 1 and len(outcomes) == 1 and varies:
            raise ModelError(
                f"The simulator {self._facts.name!r} gave the same lots for {len(summaries)} "
                "different seeds, so no interval would hold. Draw its random numbers from seed."
            )

    def _missing_lots(self, evidence: Evidence) -> list[str]:
        short = [
            (share, name)
            for point, summaries in evidence.items()
            for name, share, doubt in _reported_shares(point, summaries)
            if share + doubt < _USUAL
        ]
        if not short:
            return []
        share, name = min(short)
        return [
            f"The simulator reported only {share:.0%} of the lots of {name!r} that it was to "
            "start. Unless it scrapped the rest, these cycle times may be too short."
        ]


def _reported_shares(
    point: Point, summaries: Sequence[Summary]
) -> Iterator[tuple[str, float, float]]:
    """By product: its lots over those that were to start, and how far chance may move that."""
    runs = len(summaries)
    if runs < 2 or any(each.overloaded for each in summaries):
        return
    for number, rate in enumerate(point.start_rates):
        expected = rate * point.length
        if runs * expected >= _FEWEST_LOTS:
            counts = np.array([each.products[number].count for each in summaries])
            doubt = student(runs - 1, _SURE) * np.sqrt((counts.var(ddof=1) + 1) / runs)
            yield summaries[0].products[number].name, counts.mean() / expected, doubt / expected

"""What every kind of study offers to the loop that runs it.

evidence = Evidence()
while plan := procedure.pilot(evidence):
    evidence = evidence.extended(simulate(plan))
while True:
    fit = procedure.fit(evidence)
    progress = procedure.check(fit)
    if progress.done or not (plan := procedure.plan(evidence, fit)):
        return procedure.conclude(evidence, fit)
    evidence = evidence.extended(simulate(plan))
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import Summary
from ctpipeline.procedures.result import Result

# The replications to simulate next: at each point, the indices that follow those in the evidence.
Plan = Mapping[Point, range]


class Evidence(Mapping[Point, tuple[Summary, ...]]):
    """The replications that a study has asked for so far, by point, each in order of index."""

    def __init__(self, summaries: Mapping[Point, Sequence[Summary]] | None = None) -> None:
        self._summaries = {point: tuple(each) for point, each in (summaries or {}).items()}
        self.moves = sum(summary.moves for each in self._summaries.values() for summary in each)

    def extended(self, more: Mapping[Point, Sequence[Summary]]) -> Evidence:
        """With the summaries of a plan, given in that plan's order."""
        joined = {point: (*self.get(point, ()), *each) for point, each in more.items()}
        return Evidence({**self._summaries, **joined})

    def missing(self, wanted: Mapping[Point, int]) -> Plan:
        """The plan that brings each point up to so many replications."""
        plan = {point: range(len(self.get(point, ())), count) for point, count in wanted.items()}
        return {point: indices for point, indices in plan.items() if indices}

    def __getitem__(self, point: Point) -> tuple[Summary, ...]:
        return self._summaries[point]

    def __iter__(self) -> Iterator[Point]:
        return iter(self._summaries)

    def __len__(self) -> int:
        return len(self._summaries)


@dataclass(frozen=True)
class Progress:
    """How far a study has come."""

    precision: float
    """The worst half-width over estimate so far. It may be infinite."""
    target: float
    done: bool
    worst: str = ""
    """Where that is, in words such as "p95 of A at load 0.95"."""


FitT = TypeVar("FitT")
ResultT_co = TypeVar("ResultT_co", bound=Result, covariant=True)


class Procedure(Protocol[FitT, ResultT_co]):
    """Each method is a function of its arguments and of the request alone.

    A procedure keeps its own budget of moves. `pilot` and `fit` may raise `UnstableError`.
    """

    def pilot(self, evidence: Evidence) -> Plan:
        """What must still be simulated before a first fit. Empty once that is possible."""

    def fit(self, evidence: Evidence) -> FitT:
        """The estimates that the evidence supports."""

    def check(self, fit: FitT) -> Progress:
        """The stopping rule."""

    def plan(self, evidence: Evidence, fit: FitT) -> Plan:
        """What to simulate next. Empty when the budget allows no more."""

    def conclude(self, evidence: Evidence, fit: FitT) -> ResultT_co:
        """The result, converged or not."""

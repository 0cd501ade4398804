"""Keeps a study within its moves."""

from __future__ import annotations

from collections.abc import Mapping

from ctpipeline.engine.point import Point
from ctpipeline.procedures.pilot import PILOT
from ctpipeline.procedures.procedure import Evidence, Plan
from ctpipeline.procedures.series import FEWEST_REPLICATIONS

# Of a study's budget, for all of its pilots together.
PILOT_SHARE = 0.6
# The fewest replications that give an interval worth reading.
_BARE_MINIMUM = 4


def left_after_pilots(evidence: Evidence, max_moves: int) -> float:
    """In moves. Pilots that overran still leave a tenth of the budget."""
    pilots = (point for point in evidence if point.stream == PILOT)
    return max(max_moves - sum(run.moves for p in pilots for run in evidence[p]), 0.1 * max_moves)


def first_round(evidence: Evidence, max_moves: int, cost: float) -> tuple[int, float]:
    """After the pilots: how many replications each point can have, and what share of their length.

    `cost` is that of one replication at every point.
    """
    affordable = left_after_pilots(evidence, max_moves) / cost
    count = int(min(max(affordable, _BARE_MINIMUM), FEWEST_REPLICATIONS))
    return count, min(affordable / count, 1.0)


def replication_cost(evidence: Evidence, point: Point) -> float:
    """In moves."""
    done = evidence.get(point)
    return max(
        sum(each.moves for each in done) / len(done) if done else 1.1 * point.expected_moves, 1
    )


def affordable_plan(evidence: Evidence, wanted: Mapping[Point, int], max_moves: int) -> Plan:
    """As much of each point's missing replications as the budget has left."""
    plan = evidence.missing(wanted)
    cost = sum(len(indices) * replication_cost(evidence, point) for point, indices in plan.items())
    share = max(max_moves - evidence.moves, 0) / cost if plan else 1.0
    trimmed = {point: indices[: int(share * len(indices))] for point, indices in plan.items()}
    return {point: each for point, each in trimmed.items() if each and each.stop >= _BARE_MINIMUM}

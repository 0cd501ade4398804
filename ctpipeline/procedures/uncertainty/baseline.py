"""What is learnt from the model as it stands, before any draw is simulated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.engine.point import Point
from ctpipeline.errors import UnstableError
from ctpipeline.model.workload import workload
from ctpipeline.procedures.pilot import PILOT, Pilot, RunLength
from ctpipeline.procedures.procedure import Evidence, Plan
from ctpipeline.procedures.time_scales import time_scales
from ctpipeline.procedures.uncertainty.demand import DemandModel
from ctpipeline.procedures.uncertainty.draws import Draws
from ctpipeline.procedures.uncertainty.overhead import SETUPS, overhead, probe, suspects
from ctpipeline.procedures.uncertainty.queues import Network

_HIGHEST_LOAD = 0.98
# The pilot stays below a load whose queues remember more moves than this, and more than a passage.
_LONGEST_MEMORY = 3_000
_RETREAT, _RETREATS = 0.8, 12
_PILOT_SHARE, _PROBE_SHARE = 0.35, 0.15
_PROBE_MOVES = 500_000

_OUTAGES = 5


@dataclass(frozen=True)
class Baseline:
    network: Network
    run: RunLength
    relaxation: float
    """Of the slowest queue, at the start rates that `run` is for."""
    shortest: float
    """A window needs this long to meet the outages that matter often enough."""
    moves_per_time: float


class BaselineSearch:
    """A pure function of the evidence: ask `next` until it gives the baseline."""

    def __init__(
        self,
        model: DemandModel,
        planned: Floats,
        scenarios: Sequence[Draws],
        seed: int,
        budget: float,
    ) -> None:
        self._model, self._factory, self._planned = model, model.inputs.factory, planned
        self._scenarios, self._seed, self._budget = scenarios, seed, budget

    def next(self, evidence: Evidence) -> Plan | Baseline:
        """Setups can make the plan unstable, and some draws not. Then it retreats to less."""
        rates = self._first_rates()
        for _ in range(_RETREATS):
            try:
                return self._at(rates, evidence)
            except UnstableError:
                rates = rates * _RETREAT
        return self._at(rates, evidence)

    def _first_rates(self) -> Floats:
        work = workload(self._factory)
        planned = float(work.utilization(self._planned).max())
        load = min(planned, _HIGHEST_LOAD)
        while True:
            rates = self._planned * load / planned
            scales = time_scales(self._factory, rates.tolist())
            longest = max(scales.passage, _LONGEST_MEMORY / float(work.moves @ rates))
            if load <= 0.85 or scales.relaxation <= longest:
                return rates
            load = 1 - 1.25 * (1 - load)

    def _at(self, rates: Floats, evidence: Evidence) -> Plan | Baseline:
        spent = sum(
            summary.moves
            for point in evidence
            if point.stream == PILOT and sum(point.start_rates) > 1.01 * rates.sum()
            for summary in evidence[point]
        )
        budget = _PILOT_SHARE * self._budget - spent
        pilot = Pilot(self._factory, rates.tolist(), self._seed, budget)
        if plan := pilot.plan(evidence):
            return plan
        run = pilot.run_length(evidence)
        piloted = [
            p for p in evidence if p.stream == PILOT and np.allclose(p.start_rates, rates, atol=0)
        ]
        lost = Network.unhindered(self._model).overhead
        if piloted:
            lost = overhead(self._factory, evidence[piloted[-1]])
        probes = self._probes(Network(self._model, lost), rates, run, pilot.moves_per_time)
        if plan := evidence.missing(dict.fromkeys(probes.values(), 1)):
            return plan
        for row, point in probes.items():
            lost[row, SETUPS] = overhead(point.factory, evidence[point])[row, SETUPS]
        network = Network(self._model, lost)
        queues = network.as_planned(Draws.as_modelled(self._model.inputs), rates)
        relaxation = float(queues.relaxation.max()) if queues.stable[0] else 0.0
        scales = time_scales(self._factory, rates.tolist())
        shortest = max(_OUTAGES * scales.rarest, scales.calendar)
        return Baseline(network, run, relaxation, shortest, pilot.moves_per_time)

    def _probes(
        self, network: Network, rates: Floats, run: RunLength, moves_per_time: float
    ) -> dict[int, Point]:
        rows = suspects(network.as_planned(draws, self._planned) for draws in self._scenarios)
        loads = workload(self._factory).utilization(rates)
        probes = {}
        for row in rows:
            pace = 1.1 * moves_per_time / loads[row]
            wanted = max(2 * run.follow, _PROBE_MOVES / pace)
            time = min(wanted, _PROBE_SHARE * self._budget / len(rows) / pace / 2)
            short = RunLength(time / 2, time / 2, 0)
            probes[row] = probe(self._factory, rates, row, short, self._seed)
        return probes

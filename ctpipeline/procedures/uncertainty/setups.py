"""The time that setups would take if runs came in random order.

Dispatch changes the level, which simulation measures. This tells how it moves with the draws: with
the number of runs, their mix and the setup times, and not with the process times.
"""

from __future__ import annotations

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.model.products import Operation
from ctpipeline.model.resources import ToolGroup
from ctpipeline.procedures.uncertainty.draws import Draws
from ctpipeline.procedures.uncertainty.forms import Form, summed
from ctpipeline.procedures.uncertainty.inputs import KNOWN, UncertainInputs
from ctpipeline.procedures.uncertainty.sites import Site, operation_site, setup_site


class Setups:
    """A need is a cell of `Routes`, and a state that its runs need."""

    def __init__(self, inputs: UncertainInputs) -> None:
        self._inputs = inputs
        self._groups: dict[str, int] = {}
        self._states: dict[tuple[int, str], int] = {}
        self._needs: dict[tuple[int, int], int] = {}
        self._runs, self._times, self._step_times = Form(), Form(), Form()

    def add(self, cell: int, group: ToolGroup, operation: Operation, runs: float) -> None:
        if operation.step_setup_time is not None:
            self._add(self._step_times, cell, operation_site(operation, "step_setup_time"), runs)
        if not operation.setup:
            return
        number = self._groups.setdefault(group.name, len(self._groups))
        state = self._states.setdefault((number, operation.setup), len(self._states))
        need = self._needs.setdefault((cell, state), len(self._needs))
        self._runs.add(need, KNOWN, runs)
        sites = [setup_site(group, each) for each in group.setups if each.state == operation.setup]
        if operation.setup_time is not None:
            sites = [operation_site(operation, "setup_time")]
        for site in sites:
            self._add(self._times, need, site, runs / len(sites))

    def at(self, draws: Draws, lots: Floats) -> Floats:
        """Per time unit, by draw and cell, as `lots` is."""
        times = lots * self._step_times.at(draws.means, lots.shape[1])
        if not self._needs:
            return times
        cells, states = np.array([*self._needs]).T
        groups = np.array([group for group, _ in self._states])[states]
        runs = lots[:, cells] * self._runs.at(draws.means[:1], len(cells))
        alike = summed(runs, states, len(self._states))[:, states]
        every = summed(runs, groups, len(self._groups))[:, groups]
        changing = lots[:, cells] * (1 - alike / every.clip(1e-300))
        changes = changing * self._times.at(draws.means, len(cells))
        return times + summed(changes, cells, lots.shape[1])

    def _add(self, form: Form, total: int, site: Site, runs: float) -> None:
        assert not isinstance(site.value, float), "a setup takes a time"
        form.add(total, self._inputs.column(site), runs * site.value.mean)

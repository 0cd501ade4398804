"""The work that routes bring, as linear forms in the drawn times, so that many draws cost little.

The rules for one run are those of `model.workload`. A cell is what one resource gets from one
stream of lots: a product's steps without alternatives, or one alternative of one step.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.model.distributions import Constant, Distribution
from ctpipeline.model.factory import Factory
from ctpipeline.model.products import Operation, Product, Step
from ctpipeline.model.resources import ToolGroup
from ctpipeline.model.routing import flow
from ctpipeline.model.workload import RunTimes, lots_per_run, occupied, run_times, workload
from ctpipeline.procedures.uncertainty.draws import Draws
from ctpipeline.procedures.uncertainty.forms import Form
from ctpipeline.procedures.uncertainty.inputs import KNOWN, UncertainInputs
from ctpipeline.procedures.uncertainty.setups import Setups
from ctpipeline.procedures.uncertainty.sites import (
    PROCESS_TIMES,
    operation_site,
    time_site,
    transport_site,
)

_NUDGE = 0.99  # Of the share that is not lost, to find what a loss does.


class Cell(NamedTuple):
    row: int
    stream: int
    """A product's number, or beyond those an alternative's."""
    product: int


class Option(NamedTuple):
    """One alternative of a step."""

    stream: int
    cell: int
    """Its tool group's."""


class Routes:
    """All per started lot, but `passage` and `finished_visits`, which are per finished one."""

    def __init__(self, inputs: UncertainInputs) -> None:
        self._inputs, factory = inputs, inputs.factory
        self._groups = {group.name: group for group in factory.tool_groups}
        self._transports = {(each.origin, each.destination): each for each in factory.transports}
        self._rows = {name: row for row, name in enumerate(workload(factory).resources)}
        self.cells: dict[Cell, int] = {}
        self.streams = len(factory.products)
        self.choices: list[list[Option]] = []
        self.work, self.variance, self.passage = Form(), Form(), Form()
        self.visits, self.runs = Form(), Form()
        self.setups = Setups(inputs)
        self.calls: dict[tuple[int, int], float] = defaultdict(float)
        """The runs that need an operator, by their tool group's cell and the crew's row."""
        self.meters = {"busy": Form(), "wafers": Form(), "runs": self.runs}
        self.finished_visits = np.zeros((len(self._rows), len(factory.products)))
        self.batches = np.zeros(len(self._rows), dtype=bool)
        for number, product in enumerate(factory.products):
            self._add_product(number, product)
        self._losses = [column for column, each in enumerate(inputs.all) if each.is_loss]
        self._yields = _yields(factory)
        self._elasticities = self._loss_elasticities()

    def survival(self, draws: Draws) -> tuple[Floats, Floats]:
        """What the drawn losses multiply each cell by, and each product's yield."""
        logs, cells = np.log(draws.means[:, self._losses]), len(self.cells)
        factors = np.exp(self._elasticities.T @ logs.T).T  # By column, as the forms are.
        return factors[:, :cells], factors[:, cells:] * self._yields

    def _add_product(self, number: int, product: Product) -> None:
        factory = self._inputs.factory
        kept = [1 - step.sampling * step.scrap for step in factory.steps(product.route)]
        reached = np.cumprod([1.0, *kept])
        location = None
        for node, lots, wafers in flow(factory, product).visits():
            step, finishing = node.step, lots / reached[node.position]
            options = []
            for operation in step.operations:
                stream = self.streams if step.alternatives else number
                self.streams += bool(step.alternatives)
                place = Cell(0, stream, number)
                share = finishing / len(step.operations)
                self._add_operation(place, operation, lots, wafers, share)
                self._add_travel(place, step, lots, share)
                if step.alternatives:
                    options.append(Option(stream, self._cell(place, operation.tool_group or "")))
            if options:
                self.choices.append(options)
            if step.tool_group:
                origin, location = location, self._groups[step.tool_group].location
                if transport := self._transports.get((origin or "", location or "")):
                    column = self._inputs.column(transport_site(transport))
                    self.passage.add(number, column, finishing * transport.time.mean)

    def _add_operation(
        self, place: Cell, operation: Operation, lots: float, wafers: float, finishing: float
    ) -> None:
        group = self._groups.get(operation.tool_group or "")
        together = lots_per_run(operation, wafers)
        runs = lots / together
        users = [name for name in (operation.tool_group, operation.operator_group) if name]
        for name in users:
            self.visits.add(self._cell(place, name), KNOWN, lots)
            self.runs.add(self._cell(place, name), KNOWN, runs)
            self.finished_visits[self._rows[name], place.product] += finishing
        self.passage.add(place.product, KNOWN, finishing * operation.wafer_travel)
        for column, cv, times in self._parts(operation, group, together * wafers, together):
            passed = times.load + times.process + times.unload
            self.passage.add(place.product, column, finishing * passed)
            for name, time in occupied(operation, group, times):
                self.work.add(self._cell(place, name), column, runs * time)
                self.variance.add(self._cell(place, name), column, runs * (cv * time) ** 2)
            if group:
                self.meters["busy"].add(self._cell(place, group.name), column, runs * times.held)
        if group:
            self.meters["wafers"].add(self._cell(place, group.name), KNOWN, lots * wafers)
            self.setups.add(self._cell(place, group.name), group, operation, runs)
            if crew := operation.operator_group:
                self.calls[self._cell(place, group.name), self._rows[crew]] += runs
            self.batches[self._rows[group.name]] |= operation.batch is not None

    def _parts(
        self, operation: Operation, group: ToolGroup | None, wafers: float, lots: float
    ) -> Iterator[tuple[int, float, RunTimes]]:
        """What each of its times adds to a run, with its column and cv, and then the rest."""
        whole = rest = np.array(run_times(operation, group, wafers, lots))
        for key in PROCESS_TIMES:
            time: Distribution | None = getattr(operation, key)
            if time is not None and time.cv > 0:
                doubled = operation.model_copy(update={key: Constant(mean=2 * time.mean)})
                part = np.array(run_times(doubled, group, wafers, lots)) - whole
                rest = rest - part
                yield self._inputs.column(operation_site(operation, key)), time.cv, RunTimes(*part)
        yield KNOWN, 0.0, RunTimes(*rest)

    def _add_travel(self, place: Cell, step: Step, lots: float, finishing: float) -> None:
        if step.travel is None:
            return
        site = time_site("travel time", step.tool_group, "", step.travel)
        column, mean = self._inputs.column(site), step.travel.mean
        self.passage.add(place.product, column, finishing * mean)
        if crew := step.travel_operator_group:
            cell = self._cell(place, crew)
            self.visits.add(cell, KNOWN, lots)
            self.runs.add(cell, KNOWN, lots)
            self.work.add(cell, column, lots * mean)
            self.variance.add(cell, column, lots * (mean * step.travel.cv) ** 2)
            self.finished_visits[self._rows[crew], place.product] += finishing

    def _cell(self, place: Cell, resource: str) -> int:
        return self.cells.setdefault(place._replace(row=self._rows[resource]), len(self.cells))

    def _loss_elasticities(self) -> Floats:
        """Of each cell's work and then each product's yield, to the share that each loss spares."""
        rows, streams, _ = np.array([*self.cells]).T

        def figures(factory: Factory) -> Floats:
            work = workload(factory)
            demand = np.hstack([work.fixed_demand, *(each.demands.T for each in work.choices)])
            both = np.concatenate([demand[rows, streams], _yields(factory)])
            return np.asarray(np.log(both.clip(1e-300)))

        before = figures(self._inputs.factory)
        elasticities = np.zeros((len(self._losses), len(before)))
        for row, column in enumerate(self._losses):
            nudged = Draws.as_modelled(self._inputs)
            nudged.means[0, column] = _NUDGE
            elasticities[row] = (figures(nudged.factory(self._inputs)) - before) / np.log(_NUDGE)
        return elasticities


def _yields(factory: Factory) -> Floats:
    return np.array([flow(factory, product).finished for product in factory.products])

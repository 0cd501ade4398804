"""What each draw asks of each resource, found without simulation and for all draws at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.model.resources import Absence, Outage
from ctpipeline.model.workload import workload
from ctpipeline.procedures.uncertainty.draws import Draws
from ctpipeline.procedures.uncertainty.forms import summed
from ctpipeline.procedures.uncertainty.inputs import UncertainInputs
from ctpipeline.procedures.uncertainty.routes import Routes
from ctpipeline.procedures.uncertainty.sites import absence_sites, start_site

_BALANCING_SWEEPS = 12
_TINY = 1e-12


@dataclass(frozen=True)
class Demand:
    """Arrays are by draw and resource, unless they say otherwise.

    Work is counted in shares of the time that a whole group has, after its calendar outages.
    """

    start_rates: Floats
    """By draw and product, as `yields` and `passage` are."""
    yields: Floats
    passage: Floats
    """The time that a lot takes without waiting."""
    availability: Floats
    work: Floats
    wear: Floats
    """The outages that the work brings on."""
    work_by_priority: Floats
    """Shares of the work, by priority first, the highest first."""
    visits: Floats
    """Lots per time unit."""
    arrival_variance: Floats
    """Of the work per time unit, if runs came at random."""
    own_variance: Floats
    """What process times and outages add to that."""
    downtime: Floats
    """What is left of an outage when a lot arrives, on average."""
    setup_ratio: Floats
    """Of the setup times to the model's."""
    hindrance: Floats
    """By kind last: what the time in setups is in proportion to, and that waiting for operators."""

    @property
    def static_load(self) -> Floats:
        """As the capacity analysis has it."""
        return self.work + self.wear


class DemandModel:
    def __init__(self, inputs: UncertainInputs) -> None:
        self.inputs, factory = inputs, inputs.factory
        self.routes = Routes(inputs)
        self.resources, self.sizes = workload(factory).resources, workload(factory).sizes
        priorities = sorted({product.priority for product in factory.products}, reverse=True)
        self.ranks = np.array([priorities.index(p.priority) for p in factory.products])
        self.starts = [inputs.column(start_site(product)) for product in factory.products]
        self._rows, self._streams, self._products = np.array([*self.routes.cells]).T
        self._setups: dict[int, list[int]] = {}
        for column, each in enumerate(inputs.all):
            if each.site.kind == "setup time":
                self._setups.setdefault(self.resources.index(each.site.owner), []).append(column)
        absences: list[Sequence[Absence]] = [group.outages for group in factory.tool_groups]
        absences += [crew.breaks for crew in factory.operator_groups]
        self._absences: list[tuple[int, Absence, int, int]] = []
        for row, name in enumerate(self.resources):
            for number, absence in enumerate(absences[row]):
                between, duration = map(inputs.column, absence_sites(name, number, absence))
                self._absences.append((row, absence, between, duration))

    def start_rates(self, draws: Draws, planned: Floats) -> Floats:
        return planned / draws.means[:, self.starts]

    def of(self, draws: Draws, start_rates: Floats) -> Demand:
        """`start_rates` are by draw and product."""
        routes, cells = self.routes, len(self.routes.cells)
        availability, wear_rates = self._outages(draws)
        supply = np.maximum(self.sizes * availability, _TINY)
        survival, yields = routes.survival(draws)
        lots = start_rates[:, self._products] * survival
        work, runs = routes.work.at(draws.means, cells), routes.runs.at(draws.means[:1], cells)
        meters = {clock: routes.meters[clock].at(draws.means, cells) for clock in wear_rates}
        if routes.choices:
            worn = work + sum(meters[c] * wear_rates[c][:, self._rows] for c in meters)
            lots *= self._splits(lots * worn / supply[:, self._rows])

        metered = {clock: self._by_resource(lots * each) for clock, each in meters.items()}
        wear, outage_variance, downtime = self._losses(draws, metered)
        ranks = self.ranks[self._products]
        by_priority = np.array(
            [self._by_resource(lots * work * (ranks == rank)) for rank in range(ranks.max() + 1)]
        )
        total = by_priority.sum(axis=0)
        process_variance = self._by_resource(lots * routes.variance.at(draws.deviations**2, cells))
        setup_ratio = np.ones_like(total)
        for row, columns in self._setups.items():
            setup_ratio[:, row] = draws.means[:, columns].mean(axis=1)
        arrival_variance = self._by_resource(lots * work**2 / runs) / supply**2
        own_variance = (process_variance + outage_variance) / supply**2
        setups = self._by_resource(routes.setups.at(draws, lots))
        # An operator who attends setups has none of their own.
        setups = np.where(setups > _TINY, setups, self._by_resource(lots * runs))
        blocking = self._blocking(lots, total / supply, arrival_variance + own_variance)
        return Demand(
            start_rates=start_rates,
            yields=yields,
            passage=routes.passage.at(draws.means, len(self.ranks)),
            availability=availability,
            work=total / supply,
            wear=wear / supply,
            work_by_priority=by_priority / np.maximum(total, _TINY),
            visits=self._by_resource(lots * routes.visits.at(draws.means[:1], cells)),
            arrival_variance=arrival_variance,
            own_variance=own_variance,
            downtime=downtime / self.sizes**2,
            setup_ratio=setup_ratio,
            hindrance=np.stack([setups / supply, blocking / supply], axis=-1),
        )

    def _by_resource(self, cells: Floats) -> Floats:
        return summed(cells, self._rows, len(self.resources))

    def _blocking(self, lots: Floats, loads: Floats, variances: Floats) -> Floats:
        """The runs that call an operator, times Kingman's wait for one.

        Only a crew's other tools can be ahead, so the wait stays finite (Schweitzer 1979).
        """
        if not self.routes.calls:
            return np.zeros_like(loads)
        cells, crews = np.array([*self.routes.calls]).T
        rows = self._rows[cells]
        tools = [self.sizes[np.unique(rows[crews == crew])].sum() for crew in crews]
        load = loads[:, crews].clip(_TINY, 1) * (1 - 1 / np.maximum(tools, 2))
        waits = variances[:, crews] * load ** (np.sqrt(2 * self.sizes[crews] + 2) - 2) / (1 - load)
        calls = lots[:, cells] * [*self.routes.calls.values()]
        return summed(calls * waits, rows, len(self.resources))

    def _outages(self, draws: Draws) -> tuple[Floats, dict[str, Floats]]:
        """Availability, and for each other clock than the calendar, the time down per tick."""
        availability = np.ones((len(draws), len(self.resources)), order="F")
        wear_rates: dict[str, Floats] = {}
        for row, absence, between, duration in self._absences:
            down = absence.duration.mean * draws.means[:, duration]
            share = down * _frequency(absence, draws.means[:, between], down)
            if (clock := getattr(absence, "clock", "calendar")) != "calendar":
                if clock not in wear_rates:
                    wear_rates[clock] = np.zeros_like(availability)
                wear_rates[clock][:, row] += share
                continue
            availability[:, row] -= share
            if (crew := self._repairers(absence)) is not None:
                availability[:, crew] -= share * self.sizes[row] / self.sizes[crew]
        return availability, wear_rates

    def _losses(self, draws: Draws, metered: dict[str, Floats]) -> Floats:
        """Per time unit: wear, the variance of all time down, and half of its square."""
        losses = np.zeros((3, len(self.resources), len(draws)))
        for row, absence, between, duration in self._absences:
            clock = getattr(absence, "clock", "calendar")
            down = absence.duration.mean * draws.means[:, duration]
            ticks = self.sizes[row] if clock == "calendar" else metered[clock][:, row]
            frequency = ticks * _frequency(absence, draws.means[:, between], down)
            own = (absence.duration.mean * absence.duration.cv * draws.deviations[:, duration]) ** 2
            gaps = absence.between.cv * draws.deviations[:, between] / draws.means[:, between]
            for each in (row, self._repairers(absence)):
                if each is not None:
                    losses[0, each] += frequency * down * (clock != "calendar")
                    losses[1, each] += frequency * (own + (gaps * down) ** 2)
                    losses[2, each] += frequency * (own + down**2) / 2
        return losses.transpose(0, 2, 1)

    def _repairers(self, absence: Absence) -> int | None:
        crew = absence.operator_group if isinstance(absence, Outage) else None
        return self.resources.index(crew) if crew else None

    def _splits(self, loads: Floats) -> Floats:
        """Each cell's share of its stream's lots, given the load that all of them would bring.

        Lots go to the first free tool, so they move to the less loaded of any two alternatives.
        """
        shares = np.ones((len(loads), self.routes.streams), order="F")
        for options in self.routes.choices:
            shares[:, [option.stream for option in options]] = 1 / len(options)
        totals = self._by_resource(loads * shares[:, self._streams])
        pairs = [pair for options in self.routes.choices for pair in combinations(options, 2)]
        for one, other in pairs * _BALANCING_SWEEPS:
            here, there = self._rows[one.cell], self._rows[other.cell]
            both = np.maximum(loads[:, one.cell] + loads[:, other.cell], _TINY)
            moved = (totals[:, here] - totals[:, there]) / both
            moved = moved.clip(-shares[:, other.stream], shares[:, one.stream])
            shares[:, one.stream] -= moved
            shares[:, other.stream] += moved
            totals[:, here] -= moved * loads[:, one.cell]
            totals[:, there] += moved * loads[:, other.cell]
        return shares[:, self._streams]


def _frequency(absence: Absence, between_ratio: Floats, duration: Floats) -> Floats:
    """Per tick of its clock."""
    stops_clock = not isinstance(absence, Outage) or (
        absence.clock == "calendar" and not absence.start_to_start
    )
    return 1 / (absence.between.mean * between_ratio + duration * stops_clock)

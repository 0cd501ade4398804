"""The places in a model that hold a figure which someone measured, and a walk that visits them."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, Literal, NamedTuple, TypeVar

from ctpipeline.model.distributions import Constant, Distribution, Exponential, Random
from ctpipeline.model.factory import Factory
from ctpipeline.model.fields import Observations, Part
from ctpipeline.model.products import Operation, Product, Route, Step
from ctpipeline.model.resources import Absence, OperatorGroup, Setup, ToolGroup, Transport

Kind = Literal[
    "start rate",
    "process time",
    "setup time",
    "time between outages",
    "outage duration",
    "travel time",
    "scrap",
    "wafer scrap",
]
PROCESS_TIMES = ("time", "time_per_wafer", "time_per_lot")

PartT = TypeVar("PartT", bound=Part)


class Site(NamedTuple):
    kind: Kind
    owner: str
    """The tool group, operator group or product. Empty for a step that needs no tool."""
    slot: str
    """Tells apart the figures of one kind and owner that may be equal by chance."""
    value: Distribution | float
    """A time, the gaps between starts, or the chance of a loss."""
    observations: Observations | None
    place: str = ""
    """In words."""
    least_mean: float = 0.0

    @property
    def key(self) -> Hashable:
        """Equal figures of one owner were measured once, and so was one column of times."""
        if isinstance(self.observations, tuple) and isinstance(self.value, Part):
            return self.kind == "start rate", self.observations
        return self.kind, self.owner, self.slot, self.value, self.observations


def time_site(kind: Kind, owner: str | None, slot: str, time: Distribution) -> Site:
    return Site(kind, owner or "", slot, time, getattr(time, "observations", None))


def absence_sites(owner: str, number: int, absence: Absence) -> tuple[Site, Site]:
    """The time between two of them, and the duration."""
    return (
        time_site("time between outages", owner, str(number), absence.between),
        time_site("outage duration", owner, str(number), absence.duration),
    )


def setup_site(group: ToolGroup, setup: Setup) -> Site:
    return time_site("setup time", group.name, "", setup.time)


def transport_site(transport: Transport) -> Site:
    return time_site(
        "travel time", "", repr((transport.origin, transport.destination)), transport.time
    )


def start_site(product: Product) -> Site:
    gaps = product.release
    if isinstance(gaps, str):
        poisson = Exponential(distribution="exponential", mean=1)
        gaps = poisson if gaps == "poisson" else Constant(mean=1)
    observations = product.start_rate_observations or getattr(gaps, "observations", None)
    return Site("start rate", product.name, "", gaps, observations, product.name)


def rebuilt(factory: Factory, visit: Callable[[Site], Distribution | float]) -> Factory:
    """The factory with what `visit` makes of each site's value. Start rates are not among them."""
    walk = _Walk(visit)
    return factory.model_copy(
        update={
            "tool_groups": tuple(map(walk.tool_group, factory.tool_groups)),
            "operator_groups": tuple(map(walk.operator_group, factory.operator_groups)),
            "transports": tuple(map(walk.transport, factory.transports)),
            "routes": tuple(_with(r, steps=walk.route(r.name, r.steps)) for r in factory.routes),
            "products": tuple(
                _with(p, route=walk.route(p.name, p.route)) for p in factory.products
            ),
        }
    )


def _with(part: PartT, **changes: Any) -> PartT:
    return part.model_copy(update=changes)


class _Walk:
    def __init__(self, visit: Callable[[Site], Distribution | float]) -> None:
        self._visit = visit

    def tool_group(self, group: ToolGroup) -> ToolGroup:
        setups = []
        for setup in group.setups:
            site = setup_site(group, setup)
            place = f"{group.name}, to {setup.state}"
            setups.append(_with(setup, time=self._visit(site._replace(place=place))))
        outages = self._absences(group.name, "outage", group.outages)
        return _with(group, setups=tuple(setups), outages=outages)

    def operator_group(self, crew: OperatorGroup) -> OperatorGroup:
        return _with(crew, breaks=self._absences(crew.name, "break", crew.breaks))

    def transport(self, transport: Transport) -> Transport:
        site = transport_site(transport)._replace(
            place=f"{transport.origin} to {transport.destination}"
        )
        return _with(transport, time=self._visit(site))

    def route(self, name: str, route: Route) -> Route:
        if isinstance(route, str):
            return route
        return tuple(
            self._step(f"step {step.name or number} of {name}", step)
            for number, step in enumerate(route, start=1)
        )

    def _absences(
        self, owner: str, word: str, absences: tuple[Absence, ...]
    ) -> tuple[Absence, ...]:
        changed = []
        for number, absence in enumerate(absences):
            place = f"{owner}, {absence.name or f'{word} {number + 1}'}"
            between, duration = (
                self._visit(site._replace(place=place))
                for site in absence_sites(owner, number, absence)
            )
            changed.append(_with(absence, between=between, duration=duration))
        return tuple(changed)

    def _step(self, where: str, step: Step) -> Step:
        owner, place = step.tool_group or "", _place(step, where)
        changes = self._times(where, step)
        changes["alternatives"] = tuple(
            _with(each, **self._times(where, each)) for each in step.alternatives
        )
        changes["scrap"] = self._visit(
            Site("scrap", owner, "", step.scrap, step.scrap_observations, place)
        )
        changes["wafer_scrap"] = self._visit(
            Site("wafer scrap", owner, "", step.wafer_scrap, None, place)
        )
        if step.travel:
            site = time_site("travel time", owner, "", step.travel)
            changes["travel"] = self._visit(site._replace(place=place))
        if step.rework and step.rework.route:
            route = self.route(f"the rework of {where}", step.rework.route)
            changes["rework"] = _with(step.rework, route=route)
        return _with(step, **changes)

    def _times(self, where: str, operation: Operation) -> dict[str, Any]:
        intervals = {"time": operation.lot_interval, "time_per_wafer": operation.wafer_interval}
        changes = {}
        for key in (*PROCESS_TIMES, "setup_time", "step_setup_time"):
            if isinstance(getattr(operation, key), Random):
                site = operation_site(operation, key)._replace(
                    place=_place(operation, where), least_mean=intervals.get(key) or 0.0
                )
                changes[key] = self._visit(site)
        return changes


def operation_site(operation: Operation, key: str) -> Site:
    if key in PROCESS_TIMES:
        return time_site("process time", operation.tool_group, key, getattr(operation, key))
    return time_site("setup time", operation.tool_group, "", getattr(operation, key))


def _place(operation: Operation, where: str) -> str:
    return f"{operation.tool_group}, {where}" if operation.tool_group else where

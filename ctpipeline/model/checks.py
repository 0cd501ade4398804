"""Faults that show only between the parts of a model: references, and options that clash."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from ctpipeline.errors import Problem, suggest
from ctpipeline.model.distributions import mean_of
from ctpipeline.model.products import Operation, Product, Route, Step
from ctpipeline.model.resources import ToolGroup

if TYPE_CHECKING:
    from ctpipeline.model.factory import Factory

ALL = "all"  # Results give the whole factory's figures under this product name.

Path = tuple[str | int, ...]
Problems = Iterator[Problem]


def find_problems(factory: Factory) -> Problems:
    """Every such fault, each once."""
    return iter(dict.fromkeys(_Checker(factory).problems()))


def _repeats(path: Path, key: str, values: Iterable[object], what: str) -> Problems:
    seen = set()
    for index, value in enumerate(values):
        if value is not None and value in seen:
            yield Problem((*path, index, key), f"{what} {value!r} appears twice. Keep one.")
        seen.add(value)


def _unknown(path: Path, name: str | None, known: Iterable[str], what: str) -> Problems:
    if name is not None and name not in known:
        yield Problem(path, f"there is no {what} {name!r}. {suggest(name, known)}")


class _Checker:
    def __init__(self, factory: Factory) -> None:
        self.factory = factory
        self.tool_groups = {group.name: group for group in factory.tool_groups}
        self.operators = {group.name for group in factory.operator_groups}
        self.routes = {route.name: index for index, route in enumerate(factory.routes)}
        self.checked: set[tuple[Path, bool]] = set()
        self.operations: dict[str | None, list[Operation]] = defaultdict(list)
        """Those checked so far, by tool group."""

    def problems(self) -> Problems:
        factory = self.factory
        for key in ("tool_groups", "operator_groups", "routes", "products"):
            yield from _repeats((key,), "name", (p.name for p in getattr(factory, key)), "the name")
        for index, group in enumerate(factory.tool_groups):
            yield from self._tool_group(("tool_groups", index), group)
        for index, crew in enumerate(factory.operator_groups):
            path = ("operator_groups", index)
            if crew.name in self.tool_groups:
                yield Problem((*path, "name"), f"a tool group is called {crew.name!r}. Rename one.")
            if sum(pause.calendar_share for pause in crew.breaks) >= 1:
                yield Problem((*path, "breaks"), "breaks take all of the time. Shorten them.")
            elif crew.availability(factory.tool_groups) <= 0:
                yield Problem((*path, "operators"), "repairs take all of their time. Add some.")
        yield from self._transports()
        for index, product in enumerate(factory.products):
            yield from self._product(("products", index), product)
        for route in factory.routes:
            if (("routes", self.routes[route.name], "steps"), True) not in self.checked:
                yield from self._route((), route.name, in_rework=False)
        for index, group in enumerate(factory.tool_groups):
            yield from self._unused_setups(("tool_groups", index, "setups"), group)
        if not any(product.start_rate for product in factory.products):
            yield Problem(("products", 0, "start_rate"), "every start rate is 0. Give one above 0.")

    def _tool_group(self, path: Path, group: ToolGroup) -> Problems:
        changes = ((setup.after, setup.state) for setup in group.setups)
        yield from _repeats((*path, "setups"), "state", changes, "the change")
        for index, outage in enumerate(group.outages):
            place = (*path, "outages", index, "operator_group")
            yield from _unknown(place, outage.operator_group, self.operators, "operator group")
        if sum(outage.calendar_share for outage in group.outages) >= 1:
            yield Problem((*path, "outages"), "outages take all of the time. Shorten them.")

    def _unused_setups(self, path: Path, group: ToolGroup) -> Problems:
        """A misspelt or forgotten state would make changes free. One merely to spare does not."""
        operations = self.operations[group.name]
        needed = {each.setup for each in operations if each.setup}
        timed = {each.setup for each in operations if each.setup_time is not None}
        free = sorted(needed - timed - {setup.state for setup in group.setups})
        for index, setup in enumerate(group.setups if operations else ()):
            if not needed:
                yield Problem(path, "no step here has a setup. Give steps one, or remove these.")
            elif free and setup.state not in needed:
                yield Problem(
                    (*path, index, "state"),
                    f"no step here needs {setup.state!r}, while a change to {free[0]!r} has no "
                    "time. Correct the name, or remove this setup.",
                )

    def _transports(self) -> Problems:
        transports = self.factory.transports
        locations = {group.location for group in self.factory.tool_groups if group.location}
        trips = ((each.origin, each.destination) for each in transports)
        yield from _repeats(("transports",), "origin", trips, "the trip")
        for index, transport in enumerate(transports):
            for key in ("origin", "destination"):
                place = ("transports", index, key)
                yield from _unknown(place, getattr(transport, key), locations, "location")

    def _product(self, path: Path, product: Product) -> Problems:
        if product.name == ALL and len(self.factory.products) > 1:
            yield Problem((*path, "name"), f"{ALL!r} stands for the whole factory. Rename it.")
        if not isinstance(product.release, str) and product.release.mean <= 0:
            yield Problem((*path, "release"), "gaps between starts need a mean above 0.")
        steps = yield from self._route((*path, "route"), product.route, in_rework=False)
        names = {step.name for step in steps if step.name}
        for index, lot in enumerate(product.initial_wip if steps else ()):
            yield from _unknown((*path, "initial_wip", index, "step"), lot.step, names, "step")
        if product.due_after is None:
            for name in self._tool_groups_on(steps):
                if (rule := self.tool_groups[name].dispatch) in _NEED_DUE_DATES:
                    yield Problem(path, f"{name!r} dispatches by {rule}. Add due_after.")
                    break

    def _tool_groups_on(self, steps: Sequence[Step]) -> Iterator[str]:
        for step in steps:
            route = step.rework.route if step.rework else None
            known = route and (not isinstance(route, str) or route in self.routes)
            for each in (step, *(self.factory.steps(route) if route and known else ())):
                names = (operation.tool_group for operation in each.operations)
                yield from (name for name in names if name and name in self.tool_groups)

    def _route(
        self, path: Path, route: Route, *, in_rework: bool
    ) -> Generator[Problem, None, tuple[Step, ...]]:
        if isinstance(route, str):
            if route not in self.routes:
                yield from _unknown(path, route, self.routes, "route")
                return ()
            path = ("routes", self.routes[route], "steps")
        steps = self.factory.steps(route)
        if (path, in_rework) not in self.checked:
            self.checked.add((path, in_rework))
            yield from _repeats(path, "name", (step.name for step in steps), "the step")
            positions = {step.name: index for index, step in enumerate(steps) if step.name}
            for index, step in enumerate(steps):
                yield from self._step((*path, index), step)
                yield from self._later_steps((*path, index), index, steps, positions)
                yield from self._rework((*path, index, "rework"), step, positions, in_rework)
        return steps

    def _rework(self, path: Path, step: Step, names: dict[str, int], in_rework: bool) -> Problems:
        if step.rework is None:
            return
        if in_rework:
            yield Problem(path, "rework within a rework route is not simulated. Remove it.")
            return
        yield from _unknown((*path, "resume_at"), step.rework.resume_at, names, "step")
        skips = names.get(step.rework.resume_at or "", 0) > int(path[-2]) + 1
        if skips and step.rework.wafer_probability:
            yield Problem(
                (*path, "resume_at"),
                "reworked wafers cannot skip steps that the rest of their lot needs. "
                "Name the next step, or an earlier one.",
            )
        if step.rework.route is not None:
            yield from self._route((*path, "route"), step.rework.route, in_rework=True)

    def _later_steps(
        self, path: Path, index: int, steps: Sequence[Step], positions: dict[str, int]
    ) -> Problems:
        step = steps[index]
        until = step.queue_limit.until if step.queue_limit else None
        for key, name in (("same_tool_at", step.same_tool_at), ("queue_limit", until)):
            yield from _unknown((*path, key), name, positions, "step")
            if name in positions and positions[name] <= index:
                yield Problem((*path, key), f"step {name!r} does not come later. Name a later one.")
        if until in positions and steps[positions[until]].tool_group is None:
            yield Problem(
                (*path, "queue_limit"), f"step {until!r} has no queue. Name one at a tool."
            )
        if step.same_tool_at in positions:
            again, place = steps[positions[step.same_tool_at]], (*path, "same_tool_at")
            if step.tool_group is None or again.tool_group != step.tool_group:
                yield Problem(place, "both steps must name the same tool group.")
            if step.alternatives or again.alternatives or again.batch:
                yield Problem(
                    place,
                    "the same tool cannot be kept with alternatives, or for a batch step. "
                    "Remove one of them.",
                )

    def _step(self, path: Path, step: Step) -> Problems:
        place = (*path, "travel_operator_group")
        yield from _unknown(place, step.travel_operator_group, self.operators, "operator group")
        if step.travel_operator_group and step.travel is None:
            yield Problem(place, "there is no travel to attend. Add travel, or remove this.")
        yield from self._operation(path, step)
        for index, alternative in enumerate(step.alternatives):
            yield from self._operation((*path, "alternatives", index), alternative)
        if step.alternatives:
            names = [operation.tool_group for operation in step.operations]
            rules = {self.tool_groups[name].dispatch for name in names if name in self.tool_groups}
            if None in names or len(set(names)) < len(names):
                yield Problem((*path, "alternatives"), "give each a tool group of its own.")
            elif len(rules) > 1:
                yield Problem((*path, "alternatives"), "give their tool groups one dispatch rule.")
            elif rules == {"random"}:
                yield Problem(
                    (*path, "alternatives"),
                    "random dispatch is not simulated with alternatives. Choose another rule.",
                )

    def _operation(self, path: Path, operation: Operation) -> Problems:
        name, crew = operation.tool_group, operation.operator_group
        self.operations[name].append(operation)
        yield from _unknown((*path, "tool_group"), name, self.tool_groups, "tool group")
        yield from _unknown((*path, "operator_group"), crew, self.operators, "operator group")
        for key in _NEED_A_TOOL if name is None else ():
            if getattr(operation, key) is not None:
                yield Problem((*path, key), f"{key} needs a tool_group. Add one, or remove {key}.")
        if operation.wafer_interval and operation.lot_interval:
            yield Problem((*path, "lot_interval"), "keep wafer_interval or lot_interval, not both.")
        for interval, time in (("wafer_interval", "time_per_wafer"), ("lot_interval", "time")):
            if (getattr(operation, interval) or 0) > mean_of(getattr(operation, time)) * (1 + 1e-9):
                yield Problem((*path, interval), f"it is longer than {time}. Shorten it.")
        if operation.setup_time is not None and operation.setup is None:
            yield Problem((*path, "setup_time"), "name the state that it leads to, with setup.")


_NEED_DUE_DATES = ("earliest_due_date", "critical_ratio")
_NEED_A_TOOL = ("batch", "setup", "step_setup_time", "lot_interval")

"""The table of steps: each route once for each lot size, then its steps' alternatives."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import accumulate

from ctpipeline.engine.kernel.records import Family, Step
from ctpipeline.engine.kernel.tables import NONE
from ctpipeline.engine.layout.groups import Groups
from ctpipeline.engine.layout.keys import stream_key
from ctpipeline.engine.layout.lanes import Lanes
from ctpipeline.engine.layout.times import Times
from ctpipeline.model.capacity import step_times
from ctpipeline.model.factory import Factory
from ctpipeline.model.products import Operation, Product
from ctpipeline.model.routing import EXIT, Node, unfold
from ctpipeline.model.workload import run_times


class Steps:
    def __init__(self, factory: Factory, groups: Groups, lanes: Lanes, times: Times) -> None:
        self._factory, self._groups, self._lanes, self._times = factory, groups, lanes, times
        self._firsts: dict[Hashable, int] = {}
        self._identities: dict[Hashable, int] = {}
        self._families: dict[Hashable, int] = {}
        self.rows: list[Step] = []
        self.families: list[Family] = []
        self.notes_per_lot = 0
        places = dict.fromkeys([None, *(group.location for group in factory.tool_groups)])
        self.locations = {name: number for number, name in enumerate(places)}

    def first_step(self, product: Product) -> int:
        """The row where the product's route starts. Its main steps follow in order."""
        route = ("route", product.route) if isinstance(product.route, str) else product.name
        if (route, product.lot_size) not in self._firsts:
            self._firsts[route, product.lot_size] = len(self.rows)
            self._add_route(product, route)
        return self._firsts[route, product.lot_size]

    def _add_route(self, product: Product, route: Hashable) -> None:
        nodes, first = unfold(self._factory, product.route), len(self.rows)
        visits: Counter[str | None] = Counter()
        rows = []
        for number, node in enumerate(nodes):
            name = node.step.tool_group
            visits[name] += 1
            key = stream_key("step", name, visits[name])
            rows.append(
                [self._operation(each, key, (route, number)) for each in node.step.operations]
            )
            self._add_outcomes(rows[-1][0], node, first)
        self.rows += [operations[0] for operations in rows]
        self._add_notes(nodes, first)

        remaining = list(accumulate(reversed(step_times(self._factory, product))))[::-1]
        for number, (step, *alternatives) in enumerate(rows):
            noted = any(row != NONE for row in (step.tool_note, step.limit_note, step.same_tool_at))
            for each in (step, *alternatives):
                each.unusual |= noted
                each.simple &= not alternatives and step.tool_note == NONE
            others = range(len(self.rows), len(self.rows) + len(alternatives))
            self.rows += alternatives
            if step.group != NONE:
                self._lanes.assign(self.rows, first + number, others, remaining[step.position])

    def _operation(self, operation: Operation, key: int, identity: Hashable) -> Step:
        add = self._times.add
        model = self._groups.models.get(operation.tool_group or "")
        times = run_times(operation, model, wafers=1)
        step = Step(
            key=key,
            identity=self._identities.setdefault(identity, len(self._identities)),
            group=self._groups.index(operation.tool_group),
            crew=self._groups.index(operation.operator_group),
            time=add(operation.time),
            time_per_wafer=add(operation.time_per_wafer),
            time_per_lot=add(operation.time_per_lot),
            setup_time=add(operation.setup_time),
            step_setup_time=add(operation.step_setup_time),
            wafer_interval=operation.wafer_interval or 0.0,
            lot_interval=operation.lot_interval or 0.0,
            load=times.load,
            unload=times.unload,
            wafer_travel=operation.wafer_travel,
        )
        sets_up = bool(operation.setup or operation.step_setup_time)
        step.unusual = sets_up or bool(
            operation.batch or operation.time_per_lot or operation.operator_group
        )
        if model is None:
            return step
        group = self._groups.rows[step.group]
        step.location = self.locations[model.location]
        step.state = self._groups.state(model.name, operation.setup)
        step.simple = not (
            operation.batch or (sets_up and (group.has_min_runs or group.wake_least_setup))
        )
        if model.cascading and operation.operator_group is None:
            step.tail, step.load, step.unload = step.load + step.unload, 0.0, 0.0
        if batch := operation.batch:
            step.family = self._families.setdefault(
                (model.name, batch.id or identity), len(self.families)
            )
            step.batch_max = batch.max
            if step.family == len(self.families):
                self.families.append(Family(batch.min))
            self.families[step.family].minimum = min(self.families[step.family].minimum, batch.min)
        return step

    def _add_outcomes(self, row: Step, node: Node, first: int) -> None:
        step = node.step
        row.position = node.position
        row.next = NONE if node.next == EXIT else first + node.next
        row.sampling, row.scrap, row.wafer_scrap = step.sampling, step.scrap, step.wafer_scrap
        row.travel = self._times.add(step.travel)
        row.travel_crew = self._groups.index(step.travel_operator_group)
        if step.rework and node.rework is not None:
            row.rework = first + node.rework
            row.lot_rework = step.rework.probability
            row.wafer_rework = step.rework.wafer_probability
        row.eventful = bool(
            step.scrap or step.wafer_scrap or step.rework or step.travel or step.queue_limit
        )

    def _add_notes(self, nodes: Sequence[Node], first: int) -> None:
        """Gives each dedication and queue limit one of a lot's notes, reusing the spent ones."""
        named = {(n.in_rework and n.position + 1, n.step.name): i for i, n in enumerate(nodes)}
        reworks = [(n.resume, n.position) for n in nodes if n.resume is not None]
        in_use_until: list[int] = []

        def free_note(origin: Node, target: Node) -> int:
            loops = (end for start, end in reworks if start <= target.position)
            note = next((n for n, end in enumerate(in_use_until) if end < origin.position), None)
            if note is None:
                note = len(in_use_until)
                in_use_until.append(0)
            in_use_until[note] = max([target.position, *loops])
            return note

        for number in sorted(range(len(nodes)), key=lambda number: nodes[number].position):
            node, row = nodes[number], self.rows[first + number]
            part = node.in_rework and node.position + 1
            if node.step.same_tool_at:
                target = named[part, node.step.same_tool_at]
                row.same_tool_at = first + target
                if self.rows[first + target].tool_note == NONE:
                    self.rows[first + target].tool_note = free_note(node, nodes[target])
            if limit := node.step.queue_limit:
                target = named[part, limit.until]
                row.limit_until, row.limit = first + target, limit.time
                if self.rows[first + target].limit_note == NONE:
                    self.rows[first + target].limit_note = free_note(node, nodes[target])
        self.notes_per_lot = max(self.notes_per_lot, len(in_use_until))

"""The tables of tool groups, operator groups, their tools, clocks and setups."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import get_args

from ctpipeline.engine.kernel.records import Change, Clock, Group, Tool
from ctpipeline.engine.kernel.tables import NONE
from ctpipeline.engine.layout.keys import stream_key
from ctpipeline.engine.layout.times import Times
from ctpipeline.model import resources
from ctpipeline.model.distributions import Exponential
from ctpipeline.model.factory import Factory
from ctpipeline.model.resources import Outage, ToolGroup


class Groups:
    """Tool groups come first, then operator groups."""

    def __init__(self, factory: Factory, times: Times) -> None:
        self._times = times
        self.models = {group.name: group for group in factory.tool_groups}
        names = [*self.models, *(crew.name for crew in factory.operator_groups)]
        self._index = {name: row for row, name in enumerate(names)}
        self._states: dict[str, dict[str, int]] = {name: {} for name in self.models}
        self.rows: list[Group] = []
        self.tools: list[Tool] = []
        self.clocks: list[Clock] = []
        for group in factory.tool_groups:
            row = self._add(group.name, group.tools, group.outages)
            row.rule = get_args(resources.Dispatch).index(group.dispatch)
            row.least_setup = group.least_setup and bool(group.setups)
            row.wake_least_setup = group.wake_least_setup
            row.has_min_runs = any(setup.min_run > 1 for setup in group.setups)
            row.cascading = group.cascading
            row.levels_wear = any(_is_staggered(o) for o in group.outages if o.clock != "calendar")
            row.load_share = group.attendance.load
            row.process_share = group.attendance.process
            row.unload_share = group.attendance.unload
        for crew in factory.operator_groups:
            breaks = [Outage(**dict(pause), interrupts=False) for pause in crew.breaks]
            self._add(crew.name, crew.operators, breaks).is_crew = True
        for clock in self.clocks:
            clock.event += len(self.tools)

    def index(self, name: str | None) -> int:
        return NONE if name is None else self._index[name]

    def state(self, group: str, name: str | None) -> int:
        """States are numbered from 1 within each tool group."""
        states = self._states[group]
        return 0 if name is None else states.setdefault(name, len(states) + 1)

    def _add(self, name: str, size: int, outages: Sequence[Outage]) -> Group:
        group = Group(first_tool=len(self.tools), tools=size)
        for number in range(size):
            tool = Tool(
                len(self.tools), len(self.rows), first_clock=len(self.clocks), clocks=len(outages)
            )
            self.tools.append(tool)
            seen: Counter[str] = Counter()
            for outage in outages:
                seen[outage.name] += 1
                key = stream_key("outage", name, outage.name, seen[outage.name], number)
                self.clocks.append(self._clock(outage, tool, (number + 1) / size, key))
        self.rows.append(group)
        return group

    def _clock(self, outage: Outage, tool: Tool, place: float, key: int) -> Clock:
        return Clock(
            id=len(self.clocks),
            tool=tool.id,
            event=len(self.clocks),
            kind=get_args(resources.Clock).index(outage.clock),
            interrupts=outage.interrupts,
            start_to_start=outage.start_to_start,
            between=self._times.add(outage.between),
            duration=self._times.add(outage.duration),
            first=self._times.add(outage.first or outage.between),
            crew=self.index(outage.operator_group),
            first_share=place if _is_staggered(outage) else 1.0,
            period=outage.period,
            seed=key,
        )

    def changes(self) -> list[Change]:
        """The tables of setups. Call this once every step has named its state."""
        changes: list[Change] = []
        for name, group in self.models.items():
            if group.setups:
                row = self.rows[self.index(name)]
                row.changes, row.states = len(changes), len(self._states[name]) + 1
                changes += self._table(group)
        return changes

    def _table(self, group: ToolGroup) -> list[Change]:
        listed = {(setup.after, setup.state): setup for setup in group.setups}
        states = [None, *self._states[group.name]]
        table = []
        for before in states:
            for state in states:
                setup = state and (listed.get((before, state)) or listed.get((None, state)))
                if setup and before != state:
                    table.append(
                        Change(self._times.add(setup.time), setup.min_run, setup.time.mean)
                    )
                else:
                    table.append(Change())
        return table


def _is_staggered(outage: Outage) -> bool:
    """Tools that all start as new would go down together, unless their outages have no memory."""
    return outage.staggered if outage.first else not isinstance(outage.between, Exponential)

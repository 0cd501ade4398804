"""Sorts the steps of each tool group into as few lanes as its dispatch rule allows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from ctpipeline.engine.kernel.records import CRITICAL_RATIO, Group, Lane, Step
from ctpipeline.engine.kernel.tables import NONE


class Lanes:
    """Lanes come in blocks, with one for each priority."""

    def __init__(self, groups: Sequence[Group], ranks: int) -> None:
        self._groups = groups
        self._ranks = ranks
        self._blocks: dict[Hashable, int] = {}
        self.rows: list[Lane] = []

    def assign(
        self, steps: Sequence[Step], row: int, alternatives: range, remaining: float
    ) -> None:
        """Gives lanes to the step in that row, whose alternatives are in those rows."""
        step = steps[row]
        group = self._groups[step.group]
        alone = bool(alternatives) or group.rule == CRITICAL_RATIO
        kind = (step.group, self._state(step), step.family, row if alone else None)
        if kind not in self._blocks:
            source = self._blocks[kind] = self._add(step, remaining)
            for alternative in alternatives:
                for lane in self.rows[-self._ranks :]:
                    lane.sibling = len(self.rows) + lane.rank
                self._add(steps[alternative], remaining)
                for lane in self.rows[-self._ranks :]:
                    lane.source, lane.alternative = source + lane.rank, alternative
        step.lanes = self._blocks[kind]
        if step.tool_note != NONE:
            if (kind, "tools") not in self._blocks:
                self._blocks[kind, "tools"] = len(self.rows)
                for tool in range(group.first_tool, group.first_tool + group.tools):
                    self._add(step, remaining, tool)
            step.tool_lanes = self._blocks[kind, "tools"]

    def _state(self, step: Step) -> int:
        group = self._groups[step.group]
        return step.state if group.least_setup or group.has_min_runs else 0

    def _add(self, step: Step, remaining: float, tool: int = NONE) -> int:
        first = len(self.rows)
        self.rows += [
            Lane(
                group=step.group,
                rank=rank,
                source=first + rank,
                tool=tool,
                state=self._state(step),
                family=step.family,
                remaining=max(remaining, 1e-12),
            )
            for rank in range(self._ranks)
        ]
        return first

"""What each tool is doing, and which tools are idle."""

from __future__ import annotations

from ctpipeline.engine.kernel.jit import inlined
from ctpipeline.engine.kernel.records import BLOCKED, BUSY, DOWN, IDLE, Group, Sim, Tool
from ctpipeline.engine.kernel.tables import NONE


@inlined
def turn_to(group: Group, tool: Tool, activity: int, now: float) -> None:
    """Books the time since the last change to what the tool was doing."""
    if tool.activity == BUSY:
        group.busy += now - tool.since
    elif tool.activity == DOWN:
        group.down += now - tool.since
    elif tool.activity == BLOCKED:
        group.blocked += now - tool.since
    else:
        _end_idling(group, tool, now)
    tool.activity = activity
    tool.since = now


@inlined
def _end_idling(group: Group, tool: Tool, now: float) -> None:
    group.busy += max(min(tool.clear, now) - tool.since, 0.0)


@inlined
def rest(sim: Sim, group: Group, tool: Tool, now: float) -> None:
    """Puts the tool last among the idle, or first if it must catch up with the others' wear."""
    turn_to(group, tool, IDLE, now)
    if group.levels_wear and group.first_idle != NONE and tool.wafers * group.tools < group.wafers:
        tool.previous_idle = NONE
        tool.next_idle = group.first_idle
        sim.tools[group.first_idle].previous_idle = tool.id
        group.first_idle = tool.id
        return
    tool.previous_idle = group.last_idle
    tool.next_idle = NONE
    if group.last_idle == NONE:
        group.first_idle = tool.id
    else:
        sim.tools[group.last_idle].next_idle = tool.id
    group.last_idle = tool.id


@inlined
def wake(sim: Sim, group: Group, tool: Tool, now: float) -> None:
    """Takes the tool from among the idle."""
    _end_idling(group, tool, now)
    tool.activity = BUSY
    tool.since = now
    if tool.previous_idle == NONE:
        group.first_idle = tool.next_idle
    else:
        sim.tools[tool.previous_idle].next_idle = tool.next_idle
    if tool.next_idle == NONE:
        group.last_idle = tool.previous_idle
    else:
        sim.tools[tool.next_idle].previous_idle = tool.previous_idle

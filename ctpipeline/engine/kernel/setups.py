"""Changes of a tool's state, and the minimum runs that follow them."""

from __future__ import annotations

from ctpipeline.engine.kernel.jit import called, inlined
from ctpipeline.engine.kernel.randomness import FOR_SETUP, FOR_STEP_SETUP, draw
from ctpipeline.engine.kernel.records import Family, Group, Lane, Sim, Step, Tool
from ctpipeline.engine.kernel.tables import NONE, Table


@inlined
def listed_setup(sim: Sim, group: Group, tool: Tool, state: int) -> float:
    """The mean time that the group's table gives for a change to that state."""
    if group.changes == NONE:
        return 0.0
    return sim.changes[group.changes + tool.state * group.states + state].mean_time


@inlined
def setup_rank(sim: Sim, group: Group, tool: Tool, step: Step) -> float:
    """Orders a group's tools by the setup that they need for a step: 0 is none."""
    rank = 0.0
    if step.state != 0 and step.state != tool.state:
        own_time = step.setup_time != NONE
        rank = 1.0 if own_time else 1.0 + listed_setup(sim, group, tool, step.state)
    if step.step_setup_time != NONE and tool.last_step != step.identity:
        rank += 0.5
    return rank


@inlined
def may_change(sim: Sim, group: Group, tool: Tool, state: int) -> bool:
    """Whether the tool's minimum run lets it take a lot that needs this state."""
    if tool.run_left <= 0 or state == 0 or state == tool.state:
        return True
    if not _is_stranded(sim.tools, group, state):
        return False
    return not _is_wanted(sim.lanes, sim.families, group, tool.state)


@called
def _is_wanted(lanes: Table[Lane], families: Table[Family], group: Group, state: int) -> bool:
    """Whether a lot that needs this state could start."""
    row = group.lanes
    while row != NONE:
        lane = lanes[row]
        if lane.state == state and (
            lane.family == NONE or families[lane.family].wafers >= families[lane.family].minimum
        ):
            return True
        row = lane.next
    return False


@called
def _is_stranded(tools: Table[Tool], group: Group, state: int) -> bool:
    """No tool is in this state or free to change. Keeping to the runs could then deadlock."""
    for row in range(group.first_tool, group.first_tool + group.tools):
        if tools[row].state == state or tools[row].run_left <= 0:
            return False
    return True


@inlined
def set_up(sim: Sim, group: Group, tool: Tool, step: Step, source: int) -> float:
    """Readies the tool for the step, and gives the time that takes."""
    time = 0.0
    if step.state != 0 and step.state != tool.state:
        row = step.setup_time
        if group.changes != NONE:
            change = sim.changes[group.changes + tool.state * group.states + step.state]
            tool.run_left = change.min_run
            if row == NONE:
                row = change.time
        if row != NONE:
            time = draw(sim, row, source + FOR_SETUP)
        tool.state = step.state
    if step.step_setup_time != NONE and tool.last_step != step.identity:
        time += draw(sim, step.step_setup_time, source + FOR_STEP_SETUP)
    return time

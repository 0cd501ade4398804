"""Failures, maintenance and breaks.

A tool has one outage at a time. One that must wait loses nothing by it: the next is due as if it
had begun on time, so that each kind takes the share of time that its means say.
"""

from __future__ import annotations

import math

from ctpipeline.engine.kernel import records
from ctpipeline.engine.kernel.calendar import schedule
from ctpipeline.engine.kernel.jit import inlined
from ctpipeline.engine.kernel.operators import REPAIR, call
from ctpipeline.engine.kernel.randomness import STRIDE, draw, mix
from ctpipeline.engine.kernel.records import BUSY, CALENDAR, DOWN, IDLE, Clock, Sim, Tool
from ctpipeline.engine.kernel.tables import NONE
from ctpipeline.engine.kernel.tools import turn_to, wake


@inlined
def _draw(sim: Sim, clock: Clock, row: int) -> float:
    clock.seed += STRIDE
    return draw(sim, row, clock.seed)


@inlined
def wind(sim: Sim, clock: Clock) -> None:
    """Sets when the first outage is due."""
    clock.seed = mix(clock.seed + sim.status[0].seed)
    clock.due = clock.first_share * _draw(sim, clock, clock.first)
    if clock.period > 0 and clock.head_start > 0:
        clock.due = (clock.due - clock.head_start) % clock.period
    if clock.kind == CALENDAR:
        schedule(sim, sim.events[clock.event], records.OUTAGE_DUE, clock.due)
    else:
        _watch(sim.tools[clock.tool], clock)


@inlined
def _watch(tool: Tool, clock: Clock) -> None:
    if clock.kind == records.BUSY_TIME:
        tool.busy_time_due = min(tool.busy_time_due, clock.due)
    elif clock.kind == records.WAFERS:
        tool.wafers_due = min(tool.wafers_due, clock.due)
    else:
        tool.runs_due = min(tool.runs_due, clock.due)


@inlined
def owe(sim: Sim, tool: Tool, clock: Clock) -> None:
    """An outage has come due."""
    clock.owed += 1
    tool.owed += 1
    if clock.kind != CALENDAR:
        clock.due += _draw(sim, clock, clock.between)


@inlined
def on_due(sim: Sim, clock: Clock, now: float) -> int:
    """Returns the tool, if the outage can begin now."""
    tool = sim.tools[clock.tool]
    owe(sim, tool, clock)
    if tool.activity == IDLE:
        wake(sim, sim.groups[tool.group], tool, now)
        return tool.id
    running = tool.activity == BUSY and tool.lot != NONE and now < tool.until + tool.rest
    return tool.id if running and clock.interrupts else NONE


@inlined
def is_worn(tool: Tool) -> bool:
    """Whether an outage on one of the tool's meters comes due within the run in hand."""
    by_time, by_wafers = tool.busy_time >= tool.busy_time_due, tool.wafers >= tool.wafers_due
    return by_time | by_wafers | (tool.runs >= tool.runs_due)


@inlined
def next_strike(sim: Sim, tool: Tool) -> float:
    """How much processing is left when the next outage on a meter interrupts the run, or 0.

    Meters run evenly through the processing. Outages that wait for its end are owed from now.
    """
    strike = 0.0
    tool.busy_time_due = tool.wafers_due = tool.runs_due = math.inf
    for row in range(tool.first_clock, tool.first_clock + tool.clocks):
        clock = sim.clocks[row]
        if clock.kind == CALENDAR:
            continue
        reading, of_run = tool.runs, 1.0
        if clock.kind == records.BUSY_TIME:
            reading, of_run = tool.busy_time, tool.run_time
        elif clock.kind == records.WAFERS:
            reading, of_run = tool.wafers, tool.run_wafers
        while clock.due <= reading:
            if clock.interrupts and clock.due < reading and tool.run_time > 0:
                left = tool.run_time * (reading - clock.due) / of_run
                if left > strike:
                    strike, tool.striking = left, clock.id
                break
            owe(sim, tool, clock)
            clock.deferred += 1
        _watch(tool, clock)
    return strike


@inlined
def begin_outage(sim: Sim, tool: Tool, now: float) -> bool:
    """Begins one that is owed. While the tool holds a lot, only one that interrupts."""
    for row in range(tool.first_clock, tool.first_clock + tool.clocks):
        clock = sim.clocks[row]
        if tool.lot == NONE:
            clock.deferred = 0
        if clock.owed == clock.deferred or not (clock.interrupts or tool.lot == NONE):
            continue
        clock.owed -= 1
        tool.owed -= 1
        clock.began = now
        if tool.activity != DOWN:
            tool.suspended = tool.until - now
        turn_to(sim.groups[tool.group], tool, DOWN, now)
        duration = _draw(sim, clock, clock.duration)
        event = sim.events[clock.event]
        if clock.crew == NONE:
            schedule(sim, event, records.OUTAGE_END, now + duration)
        else:
            event.kind = records.OUTAGE_END
            call(sim, clock.crew, event, REPAIR, duration, duration, now)
        return True
    return False


@inlined
def on_end(sim: Sim, clock: Clock, now: float) -> None:
    if clock.kind != CALENDAR:
        return
    lasted = 0.0 if clock.start_to_start else now - clock.began
    clock.due += lasted + _draw(sim, clock, clock.between)
    if clock.due <= now:
        owe(sim, sim.tools[clock.tool], clock)
    else:
        schedule(sim, sim.events[clock.event], records.OUTAGE_DUE, clock.due)

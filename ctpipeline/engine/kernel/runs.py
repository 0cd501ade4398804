"""A run: one lot or batch on one tool, from setup to unload."""

from __future__ import annotations

from ctpipeline.engine.kernel.calendar import schedule
from ctpipeline.engine.kernel.jit import inlined
from ctpipeline.engine.kernel.operators import call
from ctpipeline.engine.kernel.outages import is_worn, next_strike, owe
from ctpipeline.engine.kernel.process_times import process_time
from ctpipeline.engine.kernel.records import (
    BLOCKED,
    BUSY,
    DOWN,
    OPERATOR_CAME,
    RUN_END,
    Group,
    Lot,
    Sim,
    Step,
    Tool,
)
from ctpipeline.engine.kernel.setups import set_up
from ctpipeline.engine.kernel.tables import NONE, as_signed
from ctpipeline.engine.kernel.tools import turn_to


@inlined
def start_run(sim: Sim, group: Group, tool: Tool, now: float) -> None:
    """Starts on the lots that the tool has been given."""
    step, lead = sim.steps[tool.step], sim.lots[tool.lot]
    source = lead.seed + step.key
    wafers, lots, row = as_signed(0), as_signed(0), tool.lot
    while row != NONE:
        lot = sim.lots[row]
        wafers += as_signed(lot.wafers)
        lots += 1
        group.queue_time += now - lot.arrived
        if step.unusual:
            _keep_notes(sim, group, tool, lot, now)
        row = lot.next
    group.visits += lots
    group.wafers += wafers

    setup = 0.0
    if step.unusual:
        setup = set_up(sim, group, tool, step, source)
        if group.cascading and step.crew == NONE:
            # It was done, as far as there was time, while the lot before was processed.
            setup = max(setup - max(now - max(tool.open, lead.arrived), 0.0), 0.0)
    tool.open = max(now + setup, tool.clear)
    held, tail = process_time(sim, step, source, wafers, lots)
    tool.last_step = step.identity
    tool.run_left -= lots
    tool.tail = tail + step.tail
    tool.run_time, tool.run_wafers = held, wafers
    tool.busy_time += held
    tool.wafers += wafers
    tool.runs += 1
    tool.rest = setup + step.load + held + step.unload
    if step.unusual:
        group.setup += setup
        if step.crew != NONE and _call_to_start(sim, group, tool, step, setup, now):
            return
    work(sim, tool, now)


@inlined
def _keep_notes(sim: Sim, group: Group, tool: Tool, lot: Lot, now: float) -> None:
    step, notes = sim.steps[lot.step], lot.id * sim.status[0].notes_per_lot
    if step.limit_note != NONE and sim.notes[notes + step.limit_note].step == lot.step:
        note = sim.notes[notes + step.limit_note]
        group.limit_checks += 1
        group.limit_violations += now > note.value
        note.step = NONE
    if step.same_tool_at != NONE:
        note = sim.notes[notes + sim.steps[step.same_tool_at].tool_note]
        note.step, note.value = step.same_tool_at, tool.id


@inlined
def _call_to_start(
    sim: Sim, group: Group, tool: Tool, step: Step, setup: float, now: float
) -> bool:
    """Calls the operator, if one is needed to start.

    One visit covers the setup and the attended shares of load and processing. An operator who is
    needed for all of those stays to unload; otherwise one is called again for that.
    """
    attended = setup + group.load_share * step.load + group.process_share * tool.run_time
    unloading = group.unload_share * step.unload
    if attended >= setup + step.load + tool.run_time:
        attended += unloading
    elif unloading > 0:
        tool.unloads = True
        tool.rest -= step.unload
    if attended > 0:
        _call(sim, group, tool, attended, now)
    return attended > 0


@inlined
def _call(sim: Sim, group: Group, tool: Tool, attended: float, now: float) -> None:
    turn_to(group, tool, BLOCKED, now)
    event = sim.events[tool.id]
    event.kind = OPERATOR_CAME
    call(sim, sim.steps[tool.step].crew, event, float(sim.lots[tool.lot].rank), attended, 0.0, now)


@inlined
def work(sim: Sim, tool: Tool, now: float) -> None:
    """Does the rest of the run, up to the next outage that interrupts it."""
    after = next_strike(sim, tool) if is_worn(tool) else 0.0
    if after > 0 and not tool.unloads:
        after += sim.steps[tool.step].unload
    tool.until = now + max(tool.rest - after, 0.0)
    tool.rest = after
    schedule(sim, sim.events[tool.id], RUN_END, tool.until)


@inlined
def is_run_over(tool: Tool, now: float) -> bool:
    """Whether the tool's event, which has come up, ends the run."""
    return tool.activity == BUSY and now >= tool.until and tool.rest == 0 and not tool.unloads


@inlined
def carry_on(sim: Sim, tool: Tool, now: float) -> int:
    """The tool's event came up within a run. Returns the tool, if an outage may begin now."""
    group = sim.groups[tool.group]
    if tool.activity == DOWN:
        tool.parked = True
        return NONE
    if tool.activity == BLOCKED:
        turn_to(group, tool, BUSY, now)
    elif now < tool.until:
        schedule(sim, sim.events[tool.id], RUN_END, tool.until)
        return NONE
    elif tool.rest > 0:
        owe(sim, tool, sim.clocks[tool.striking])
    else:
        tool.unloads = False
        tool.rest = sim.steps[tool.step].unload
        _call(sim, group, tool, group.unload_share * tool.rest, now)
        return NONE
    work(sim, tool, now)
    return tool.id if tool.owed > 0 else NONE


@inlined
def resume(sim: Sim, tool: Tool, now: float) -> None:
    """Goes on with the run that an outage suspended."""
    tool.until = now + tool.suspended
    if tool.parked:
        tool.parked = False
        schedule(sim, sim.events[tool.id], RUN_END, tool.until)

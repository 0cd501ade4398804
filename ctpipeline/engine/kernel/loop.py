"""The event loop."""

from __future__ import annotations

from ctpipeline.engine.kernel import outages, records
from ctpipeline.engine.kernel.calendar import next_event, schedule
from ctpipeline.engine.kernel.dispatch import load_next, queue_up, wake_another
from ctpipeline.engine.kernel.jit import entry, inlined
from ctpipeline.engine.kernel.lots import change_wip, leave_factory, trace_wip
from ctpipeline.engine.kernel.operators import call, take_task
from ctpipeline.engine.kernel.process_times import process_time
from ctpipeline.engine.kernel.records import BUSY, DOWN, GOING, Event, Group, Lot, Sim, Step, Tool
from ctpipeline.engine.kernel.releases import place, release, schedule_release
from ctpipeline.engine.kernel.routing import arrive_now, event_of, move_on
from ctpipeline.engine.kernel.runs import carry_on, is_run_over, resume, start_run
from ctpipeline.engine.kernel.tables import NONE, as_index, as_signed
from ctpipeline.engine.kernel.tools import rest, turn_to, wake


@entry
def advance(sim: Sim, until: float, events: int) -> None:
    """Handles so many events, or fewer if `status.halt` gives a reason: `until` has come, say."""
    status = sim.status[0]
    status.halt = GOING
    if not status.begun:
        _begin(sim)
    if sim.events[status.alarm_event].time != until:
        schedule(sim, sim.events[status.alarm_event], records.ALARM, until)
    now, free = status.now, NONE
    while True:
        # Lots that arrive at this moment queue before the tool that let them go chooses again.
        if status.first_arrival != NONE:
            lot = sim.lots[status.first_arrival]
            status.first_arrival = lot.next
            tool = _admit(sim, lot, now)
        elif free != NONE:
            tool, free = free, NONE
        elif events > 0 and status.halt == GOING:
            events -= 1
            event = next_event(sim)
            now = event.time
            free = _handle(sim, event, now)
            continue
        else:
            status.now = now
            return
        while tool != NONE:
            tool = _serve(sim, sim.tools[tool], now)


@inlined
def _begin(sim: Sim) -> None:
    status = sim.status[0]
    status.begun = True
    for row in range(len(sim.tools)):
        rest(sim, sim.groups[sim.tools[row].group], sim.tools[row], 0.0)
    for row in range(len(sim.clocks)):
        outages.wind(sim, sim.clocks[row])
    for row in range(len(sim.initial_lots)):
        place(sim, sim.initial_lots[row], row)
    for row in range(len(sim.products)):
        product = sim.products[row]
        if product.gap_scale > 0:
            first = -status.date % product.gap_scale if product.periodic else 0.0
            schedule_release(sim, product, first)
    schedule(sim, sim.events[status.trace_event], records.TRACE, status.trace_step)


@inlined
def _handle(sim: Sim, event: Event, now: float) -> int:
    """Returns the tool that must now decide what to do, if any."""
    kind, owner = event.kind, event.owner
    if kind == records.ARRIVAL:
        arrive_now(sim, sim.status[0], sim.lots[owner])
        return NONE
    if kind == records.RUN_END or kind == records.OPERATOR_CAME:
        tool = sim.tools[owner]
        if not is_run_over(tool, now):
            return carry_on(sim, tool, now)
        step = sim.steps[tool.step]
        row, location, tail, free = tool.lot, step.location, tool.tail + step.wafer_travel, owner
        tool.clear = now + tool.tail
        tool.lot = NONE
    elif kind == records.DELAY_END:
        row, location, tail, free = owner, as_index(0), 0.0, NONE
    else:
        return _handle_other(sim, event, now)
    while row != NONE:
        lot = sim.lots[row]
        row = lot.next
        move_on(sim, lot, location, tail, now)
    return free


@inlined
def _handle_other(sim: Sim, event: Event, now: float) -> int:
    kind, owner = event.kind, event.owner
    if kind == records.RELEASE:
        release(sim, owner, now)
    elif kind == records.OUTAGE_DUE:
        return outages.on_due(sim, sim.clocks[owner], now)
    elif kind == records.OUTAGE_END:
        outages.on_end(sim, sim.clocks[owner], now)
        return sim.clocks[owner].tool
    elif kind == records.TASK_END:
        return owner
    elif kind == records.DEPARTURE:
        lot = sim.lots[owner]
        event.kind = records.ARRIVAL
        call(sim, lot.travel_crew, event, float(lot.rank), lot.travel, lot.travel, now)
    elif kind == records.TRACE:
        trace_wip(sim, now)
    else:
        _settle(sim, now)
    return NONE


@inlined
def _settle(sim: Sim, now: float) -> None:
    """Brings the tallies up to this moment, for Python to read."""
    sim.status[0].halt = records.ALARM_RANG
    for row in range(len(sim.tools)):
        tool = sim.tools[row]
        turn_to(sim.groups[tool.group], tool, tool.activity, now)
    for row in range(len(sim.products)):
        change_wip(sim.products[row], 0, now)


@inlined
def _admit(sim: Sim, lot: Lot, now: float) -> int:
    """The lot has reached its next step. Returns the tool that it woke, if any."""
    if lot.step == NONE:
        leave_factory(sim, lot, now)
        return NONE
    step = sim.steps[lot.step]
    if step.group != NONE:
        return queue_up(sim, lot, step, now)
    _delay(sim, lot, step, now)
    return NONE


@inlined
def _delay(sim: Sim, lot: Lot, step: Step, now: float) -> None:
    """A step that needs no tool."""
    held, tail = process_time(sim, step, lot.seed + step.key, as_signed(lot.wafers), as_signed(1))
    attended = step.load + held + step.unload
    event = event_of(sim, lot)
    lot.next = NONE
    if step.crew == NONE:
        schedule(sim, event, records.DELAY_END, now + attended + tail + step.wafer_travel)
    else:
        event.kind = records.DELAY_END
        call(
            sim,
            step.crew,
            event,
            float(lot.rank),
            attended,
            attended + tail + step.wafer_travel,
            now,
        )


@inlined
def _stand_in(sim: Sim, group: Group, now: float) -> int:
    """One that was woken for work may have gone down at that very moment."""
    row = group.first_idle
    if row == NONE or group.tasks == NONE:
        return wake_another(sim, group, now)
    wake(sim, group, sim.tools[row], now)
    return row


@inlined
def _serve(sim: Sim, tool: Tool, now: float) -> int:
    """The tool goes down, resumes, starts a run or rests. Returns any other that it woke."""
    group = sim.groups[tool.group]
    was_down = tool.activity == DOWN
    if tool.owed > 0 or was_down:
        in_run = tool.lot != NONE
        if tool.owed > 0 and outages.begin_outage(sim, tool, now):
            return _stand_in(sim, group, now)
        turn_to(group, tool, BUSY, now)
        if was_down:
            tool.open = now
        if in_run:
            if was_down:
                resume(sim, tool, now)
            return NONE
    if group.is_crew:
        take_task(sim, group, tool, now)
        return NONE
    if tool.lot == NONE:
        load_next(sim, group, tool, now)
        if tool.lot == NONE:
            rest(sim, group, tool, now)
            return NONE
    start_run(sim, group, tool, now)
    return NONE if sim.steps[tool.step].simple else wake_another(sim, group, now)

"""Which lot a free tool takes, and which idle tool an arriving lot takes."""

from __future__ import annotations

import math

from ctpipeline.engine.kernel import records
from ctpipeline.engine.kernel.calendar import schedule
from ctpipeline.engine.kernel.jit import inlined
from ctpipeline.engine.kernel.process_times import process_time
from ctpipeline.engine.kernel.queues import join, take
from ctpipeline.engine.kernel.randomness import FOR_LOTTERY, uniform
from ctpipeline.engine.kernel.records import IDLE, Group, Lane, Lot, Sim, Step, Tool
from ctpipeline.engine.kernel.setups import listed_setup, may_change, setup_rank
from ctpipeline.engine.kernel.tables import NONE, as_index, as_signed
from ctpipeline.engine.kernel.tools import wake


@inlined
def queue_up(sim: Sim, lot: Lot, step: Step, now: float) -> int:
    """Gives the lot to an idle tool or to a lane. Returns the tool that this woke, if any."""
    group = sim.groups[step.group]
    lot.arrived = now
    if step.simple and group.first_idle != NONE:
        tool = sim.tools[group.first_idle]
        wake(sim, group, tool, now)
        lot.next = NONE
        tool.lot = lot.id
        tool.step = lot.step
        return tool.id
    row = _lane_for(sim, lot, step, group)
    _set_key(sim, lot, step, group)
    join(sim, row, lot)
    if step.simple:
        return NONE
    while row != NONE:
        woken = wake_for(sim, sim.lanes[row], now)
        if woken != NONE:
            if sim.lanes[row].family == NONE:
                return woken
            # The batch is made up once the lots that arrive with this one are in.
            schedule(sim, sim.events[woken], records.TASK_END, now)
            return NONE
        row = sim.lanes[row].sibling
    return NONE


@inlined
def _lane_for(sim: Sim, lot: Lot, step: Step, group: Group) -> int:
    row = step.lanes + lot.rank
    if step.unusual and step.tool_note != NONE:
        status = sim.status[0]
        note = sim.notes[lot.id * status.notes_per_lot + step.tool_note]
        if note.step == lot.step:
            row = (
                step.tool_lanes + as_index(note.value - group.first_tool) * status.ranks + lot.rank
            )
    return as_index(row)


@inlined
def _set_key(sim: Sim, lot: Lot, step: Step, group: Group) -> None:
    status = sim.status[0]
    status.order += 1
    lot.order = status.order
    if group.rule == records.FIFO:
        lot.key = 0.0
    elif group.rule == records.LIFO:
        lot.key = -lot.order
    elif group.rule == records.SHORTEST_PROCESS_TIME:
        held, tail = process_time(
            sim, step, lot.seed + step.key, as_signed(lot.wafers), as_signed(1)
        )
        lot.key = held + tail
    elif group.rule == records.RANDOM:
        # Exponential keys have no memory, so each waiting lot is as likely to win as any other.
        luck = -math.log(uniform(lot.seed + step.key + FOR_LOTTERY))
        lot.key = sim.lottery[step.group * status.ranks + lot.rank] + luck
    else:
        lot.key = lot.due


@inlined
def _is_ready(sim: Sim, lane: Lane) -> bool:
    if lane.family == NONE:
        return True
    return sim.families[lane.family].wafers >= sim.families[lane.family].minimum


@inlined
def wake_for(sim: Sim, lane: Lane, now: float) -> int:
    """Wakes the idle tool that best suits the lane's first lot, if any may take it."""
    group = sim.groups[lane.group]
    if group.first_idle == NONE or not _is_ready(sim, lane):
        return NONE
    best, row = NONE, group.first_idle
    if lane.tool != NONE:
        if sim.tools[lane.tool].activity == IDLE:
            best = lane.tool
        row = NONE
    step = sim.steps[_operation(sim, lane)]
    least = math.inf
    while row != NONE and least > 0:
        tool = sim.tools[row]
        rank = setup_rank(sim, group, tool, step) if group.wake_least_setup else 0.0
        if rank < least and may_change(sim, group, tool, lane.state):
            best, least = row, rank
        row = tool.next_idle
    if best != NONE:
        wake(sim, group, sim.tools[best], now)
    return best


@inlined
def _operation(sim: Sim, lane: Lane) -> int:
    """The row of `steps` by which the lane's group would process its first lot."""
    return sim.lots[lane.head].step if lane.alternative == NONE else lane.alternative


@inlined
def load_next(sim: Sim, group: Group, tool: Tool, now: float) -> None:
    """Moves the best lot or batch from the lanes to the tool, if it may take any."""
    family, room, last = NONE, as_signed(0), NONE
    while True:
        row = _best_lane(sim, group, tool, family, room, now)
        if row == NONE:
            return
        lane = sim.lanes[row]
        if last == NONE:
            tool.step = _operation(sim, lane)
        lot = take(sim, lane.source)
        if last == NONE:
            tool.lot = lot.id
            if lane.family == NONE:
                return
            family, room = lane.family, as_signed(sim.steps[tool.step].batch_max)
        else:
            sim.lots[last].next = lot.id
        room -= as_signed(lot.wafers)
        last = lot.id


@inlined
def _may_start(sim: Sim, group: Group, tool: Tool, lane: Lane) -> bool:
    """A lot that must use this very tool cannot wait for a minimum run that may never end."""
    bound = group.has_min_runs and lane.tool == NONE
    return _is_ready(sim, lane) and (not bound or may_change(sim, group, tool, lane.state))


@inlined
def _best_lane(sim: Sim, group: Group, tool: Tool, family: int, room: int, now: float) -> int:
    """By priority, setup, the group's rule, then arrival. With a family, only to fill a batch."""
    best, best_rank, best_setup, best_key, best_order = NONE, NONE, 0.0, 0.0, 0
    row, own = group.lanes, tool.lanes
    while True:
        if row == NONE:
            if own == NONE:
                return best
            row, own = own, NONE
        lane = sim.lanes[row]
        here, row = row, lane.next
        if lane.rank > best_rank:
            continue
        lot = sim.lots[lane.head if lane.source == here else sim.lanes[lane.source].head]
        if family != NONE:
            if lane.family != family or lot.wafers > room:
                continue
        elif not _may_start(sim, group, tool, lane):
            continue
        setup = listed_setup(sim, group, tool, lane.state) if group.least_setup else 0.0
        key = (lot.key - now) / lane.remaining if group.rule == records.CRITICAL_RATIO else lot.key
        if lane.rank < best_rank or (setup, key, lot.order) < (best_setup, best_key, best_order):
            best, best_rank, best_setup, best_key, best_order = (
                here,
                lane.rank,
                setup,
                key,
                lot.order,
            )


@inlined
def wake_another(sim: Sim, group: Group, now: float) -> int:
    """After a batch or a setup, a lot that was passed over may suit an idle tool."""
    row = group.lanes
    while row != NONE and group.first_idle != NONE:
        woken = wake_for(sim, sim.lanes[row], now)
        if woken != NONE:
            return woken
        row = sim.lanes[row].next
    return NONE

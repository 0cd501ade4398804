"""A lot's way from one step to the next: scrap, rework, sampling, travel and transport."""

from __future__ import annotations

from ctpipeline.engine.kernel import randomness, records
from ctpipeline.engine.kernel.calendar import schedule
from ctpipeline.engine.kernel.jit import inlined
from ctpipeline.engine.kernel.lots import allocate, recycle
from ctpipeline.engine.kernel.randomness import binomial, draw, mix, uniform
from ctpipeline.engine.kernel.records import Event, Lot, Sim, Status, Step
from ctpipeline.engine.kernel.tables import NONE


@inlined
def event_of(sim: Sim, lot: Lot) -> Event:
    return sim.events[sim.status[0].first_lot_event + lot.id]


@inlined
def arrive_now(sim: Sim, status: Status, lot: Lot) -> None:
    lot.next = NONE
    if status.first_arrival == NONE:
        status.first_arrival = lot.id
    else:
        sim.lots[status.last_arrival].next = lot.id
    status.last_arrival = lot.id


@inlined
def first_taken(sim: Sim, lot: Lot, row: int) -> int:
    """The first step, from that one on, that sampling does not let the lot skip."""
    while row != NONE:
        step = sim.steps[row]
        if (
            step.sampling == 1
            or uniform(lot.seed + step.key + randomness.FOR_SAMPLING) <= step.sampling
        ):
            break
        row = step.next
    return row


@inlined
def move_on(sim: Sim, lot: Lot, location: int, delay: float, now: float) -> None:
    """The lot has had its step, at that location, and can set off after `delay`."""
    status, step = sim.status[0], sim.steps[lot.step]
    status.moves += 1
    source = lot.seed + step.key
    target = _decide(sim, lot, step, source, now + delay) if step.eventful else step.next
    target = first_taken(sim, lot, target)
    while lot.held_back != NONE and _rejoins(sim, lot, target):
        held = sim.lots[lot.held_back]
        if lot.wafers == 0:
            target = first_taken(sim, lot, sim.steps[held.step].next)
        lot.wafers += held.wafers
        lot.held_back = held.held_back
        recycle(status, held)
    lot.step = target

    travel = 0.0
    if location != 0 and target != NONE:
        transport = sim.transports[location * status.locations + sim.steps[target].location]
        if transport != NONE:
            travel = draw(sim, transport, source + randomness.FOR_TRANSPORT)
    if step.eventful and step.travel != NONE and lot.wafers > 0:
        carried = draw(sim, step.travel, source + randomness.FOR_TRAVEL)
        if step.travel_crew != NONE:
            lot.travel, lot.travel_crew = carried, step.travel_crew
            schedule(sim, event_of(sim, lot), records.DEPARTURE, now + delay + travel)
            return
        travel += carried
    if delay + travel > 0:
        schedule(sim, event_of(sim, lot), records.ARRIVAL, now + delay + travel)
    else:
        arrive_now(sim, status, lot)


@inlined
def _rejoins(sim: Sim, lot: Lot, target: int) -> bool:
    """Whether reworked wafers have got past the step where the rest of their lot waits."""
    if target == NONE:
        return True
    return sim.steps[target].position > sim.steps[sim.lots[lot.held_back].step].position


@inlined
def _decide(sim: Sim, lot: Lot, step: Step, source: int, done: float) -> int:
    """Scraps, splits or sends back the lot. Returns the step that it goes to."""
    if step.limit_until != NONE:
        slot = lot.id * sim.status[0].notes_per_lot + sim.steps[step.limit_until].limit_note
        note = sim.notes[slot]
        afresh = note.step != step.limit_until or note.origin >= lot.step
        if afresh or done + step.limit < note.value:
            note.step, note.origin, note.value = step.limit_until, lot.step, done + step.limit
    if step.scrap > 0 and uniform(source + randomness.FOR_SCRAP) <= step.scrap:
        lot.wafers = 0
    elif step.wafer_scrap > 0:
        lot.wafers -= binomial(lot.wafers, step.wafer_scrap, source + randomness.FOR_WAFER_SCRAP)
    if lot.wafers == 0:
        return NONE
    if step.rework == NONE:
        return step.next
    if uniform(source + randomness.FOR_REWORK) > step.lot_rework:
        if step.wafer_rework == 0:
            return step.next
        failed = binomial(lot.wafers, step.wafer_rework, source + randomness.FOR_WAFER_REWORK)
        if failed == 0:
            return step.next
        if failed < lot.wafers:
            held = allocate(sim)
            held.step, held.wafers, held.held_back = lot.step, lot.wafers - failed, lot.held_back
            lot.wafers, lot.held_back = failed, held.id
    lot.seed = mix(lot.seed + randomness.STRIDE)  # Fresh numbers for the steps that it repeats.
    return step.rework

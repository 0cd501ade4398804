"""Future events, by time, and in the order they were scheduled where times are equal.

Near events hang on a wheel of time slots with a bitmap of those in use, so that their cost does
not grow with their number. The few that lie beyond one turn of the wheel wait in a heap.
"""

from __future__ import annotations

import math

from ctpipeline.engine.kernel.instructions import prefetch, trailing_zeros
from ctpipeline.engine.kernel.jit import called, inlined
from ctpipeline.engine.kernel.records import Event, Sim, Status
from ctpipeline.engine.kernel.tables import NONE, Table, as_seed, as_signed

_0, _1, _6, _63 = as_seed(0), as_seed(1), as_seed(6), as_seed(63)


@inlined
def schedule(sim: Sim, event: Event, kind: int, time: float) -> None:
    """The event must not be on the calendar already."""
    status = sim.status[0]
    event.kind = kind
    event.time = time
    ticks = time * status.tick_rate
    if ticks >= as_signed(status.tick) + len(sim.wheel):
        _push(status, sim.events, sim.heap, event)
        return
    status.on_wheel += 1
    slot = as_seed(int(ticks) & (len(sim.wheel) - 1))
    bit = _1 << (slot & _63)
    # The bitmap is in the processor's cache when a large wheel is not.
    first = sim.wheel[slot] if sim.occupied[slot >> _6] & bit else NONE
    if first == NONE or time < sim.events[first].time:
        event.next = first
        sim.wheel[slot] = event.id
        sim.occupied[slot >> _6] |= bit
        return
    before = sim.events[first]
    while before.next != NONE and sim.events[before.next].time <= time:
        before = sim.events[before.next]
    event.next = before.next
    before.next = event.id


@inlined
def next_event(sim: Sim) -> Event:
    """Takes the earliest event off the calendar."""
    status = sim.status[0]
    if status.on_wheel > 0:
        last = as_seed(len(sim.wheel) - 1)
        tick = status.tick
        word = sim.occupied[(tick & last) >> _6] >> (tick & _63)
        while word == _0:
            tick = (tick | _63) + _1
            word = sim.occupied[(tick & last) >> _6]
        tick += as_seed(trailing_zeros(word))
        slot = tick & last
        event = sim.events[sim.wheel[slot]]
        if event.time < status.heap_time:  # On a tie, the heap's was scheduled first.
            status.tick = tick
            status.on_wheel -= 1
            sim.wheel[slot] = event.next
            sim.occupied[slot >> _6] ^= as_seed(event.next == NONE) << (slot & _63)
            if status.looks_ahead:
                _look_ahead(sim, sim.occupied[slot >> _6] >> (slot & _63), slot)
            return event
    event = sim.events[_pop(status, sim.events, sim.heap)]
    status.tick = int(event.time * status.tick_rate)
    return event


@inlined
def _look_ahead(sim: Sim, word: int, slot: int) -> None:
    """Has memory fetch what the next two events will touch. `word` is the bitmap from `slot` on."""
    if word == _0:
        return
    row = sim.wheel[slot + as_seed(trailing_zeros(word))]
    if row < len(sim.tools) and sim.tools[row].lot != NONE:
        prefetch(sim.lots[sim.tools[row].lot])
        prefetch(sim.events[sim.status[0].first_lot_event + sim.tools[row].lot])
    word &= word - _1
    if word == _0:
        return
    row = sim.wheel[slot + as_seed(trailing_zeros(word))]
    prefetch(sim.events[row])
    if row < len(sim.tools):
        prefetch(sim.tools[row])
    elif row >= sim.status[0].first_lot_event:
        prefetch(sim.lots[row - sim.status[0].first_lot_event])


@inlined
def _earlier(one: Event, other: Event) -> bool:
    return one.time < other.time or (one.time == other.time and one.order < other.order)


@called
def _push(status: Status, events: Table[Event], heap: Table[int], event: Event) -> None:
    status.order += 1
    event.order = status.order
    place = status.on_heap
    status.on_heap += 1
    while place > 0 and _earlier(event, events[heap[(place - 1) >> 1]]):
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = event.id
    status.heap_time = events[heap[0]].time


@called
def _pop(status: Status, events: Table[Event], heap: Table[int]) -> int:
    earliest = heap[0]
    status.on_heap -= 1
    moved = events[heap[status.on_heap]]
    place, child = 0, 1
    while child < status.on_heap:
        if child + 1 < status.on_heap and _earlier(events[heap[child + 1]], events[heap[child]]):
            child += 1
        if not _earlier(events[heap[child]], moved):
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = moved.id
    status.heap_time = events[heap[0]].time if status.on_heap > 0 else math.inf
    return earliest

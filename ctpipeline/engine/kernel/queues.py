"""Lanes of waiting lots. A lane is a list under FIFO, and a skew heap under every other rule."""

from __future__ import annotations

from ctpipeline.engine.kernel.jit import called, inlined
from ctpipeline.engine.kernel.records import FIFO, RANDOM, Lane, Lot, Sim
from ctpipeline.engine.kernel.tables import NONE, Table


@inlined
def join(sim: Sim, row: int, lot: Lot) -> None:
    """Puts the lot, whose key is set, in the lane in that row."""
    lane = sim.lanes[row]
    group = sim.groups[lane.group]
    group.waiting += 1
    was_empty = lane.head == NONE
    lot.next = NONE
    lot.other = NONE
    if was_empty:
        lane.head = lot.id
    elif group.rule == FIFO:
        sim.lots[lane.tail].next = lot.id
    else:
        lane.head = _merge(sim.lots, lane.head, lot.id)
    lane.tail = lot.id
    while row != NONE:
        lane = sim.lanes[row]
        if lane.family != NONE:
            sim.families[lane.family].wafers += lot.wafers
        if was_empty:
            _show(sim, lane, row)
        row = lane.sibling


@inlined
def take(sim: Sim, row: int) -> Lot:
    """Removes the first lot from the lane in that row."""
    lane = sim.lanes[row]
    group = sim.groups[lane.group]
    group.waiting -= 1
    lot = sim.lots[lane.head]
    lane.head = lot.next if lot.other == NONE else _merge(sim.lots, lot.next, lot.other)
    lot.next = NONE
    if group.rule == RANDOM:
        draw = lane.group * sim.status[0].ranks + lane.rank
        sim.lottery[draw] = max(sim.lottery[draw], lot.key)
    is_empty = lane.head == NONE
    while row != NONE:
        lane = sim.lanes[row]
        if lane.family != NONE:
            sim.families[lane.family].wafers -= lot.wafers
        if is_empty:
            _hide(sim, lane)
        row = lane.sibling
    return lot


@inlined
def _set_first(sim: Sim, lane: Lane, row: int) -> None:
    if lane.tool == NONE:
        sim.groups[lane.group].lanes = row
    else:
        sim.tools[lane.tool].lanes = row


@inlined
def _show(sim: Sim, lane: Lane, row: int) -> None:
    lane.previous = NONE
    lane.next = sim.groups[lane.group].lanes if lane.tool == NONE else sim.tools[lane.tool].lanes
    if lane.next != NONE:
        sim.lanes[lane.next].previous = row
    _set_first(sim, lane, row)


@inlined
def _hide(sim: Sim, lane: Lane) -> None:
    if lane.previous == NONE:
        _set_first(sim, lane, lane.next)
    else:
        sim.lanes[lane.previous].next = lane.next
    if lane.next != NONE:
        sim.lanes[lane.next].previous = lane.previous


@inlined
def _precedes(one: Lot, other: Lot) -> bool:
    return one.key < other.key or (one.key == other.key and one.order < other.order)


@called
def _merge(lots: Table[Lot], one: int, other: int) -> int:
    """Joins two skew heaps (Sleator and Tarjan 1986). Only the first may be empty."""
    if one == NONE:
        return other
    if _precedes(lots[other], lots[one]):
        one, other = other, one
    root = one
    while True:
        parent = lots[one]
        one = parent.other
        parent.other = parent.next
        if one == NONE:
            parent.next = other
            return root
        if _precedes(lots[other], lots[one]):
            one, other = other, one
        parent.next = one

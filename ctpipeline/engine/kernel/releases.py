"""How lots enter the factory."""

from __future__ import annotations

from ctpipeline.engine.kernel.calendar import schedule
from ctpipeline.engine.kernel.jit import inlined
from ctpipeline.engine.kernel.lots import allocate, change_wip, is_counted
from ctpipeline.engine.kernel.randomness import FOR_GAP, STRIDE, draw, mix
from ctpipeline.engine.kernel.records import RELEASE, InitialLot, Lot, Product, Sim
from ctpipeline.engine.kernel.routing import arrive_now, first_taken
from ctpipeline.engine.kernel.tables import NONE, as_seed

_COINCIDENCE = 1e-6  # Of a gap.
# Start rates have twelve digits, so by the date of entry they have drifted apart by this share of
# it. They have so many gaps to fall back into step.
_DRIFT, _GAPS_TO_MEET = 2e-11, 1000


@inlined
def _new_lot(sim: Sim, row: int, serial: int, now: float) -> Lot:
    status, product = sim.status[0], sim.products[row]
    change_wip(product, 1, now)
    lot = allocate(sim)
    lot.seed = mix(mix(status.seed + product.key) + as_seed(serial) * STRIDE)
    lot.product, lot.rank, lot.held_back = row, product.rank, NONE
    for note in range(lot.id * status.notes_per_lot, (lot.id + 1) * status.notes_per_lot):
        sim.notes[note].step = NONE
    arrive_now(sim, status, lot)
    return lot


@inlined
def release(sim: Sim, row: int, now: float) -> None:
    """Starts the product's next lots, and schedules those after them."""
    status, product = sim.status[0], sim.products[row]
    source = as_seed(0)
    for _ in range(product.lots_per_release):
        product.started += 1
        lot = _new_lot(sim, row, product.started, now)
        lot.wafers, lot.released, lot.due = product.wafers, now, now + product.due_after
        lot.step = first_taken(sim, lot, product.first_step)
        status.counted_inside += is_counted(status, lot)
        source = lot.seed
    gap = product.gap_scale * draw(sim, product.gap, source + FOR_GAP)
    schedule_release(sim, product, now + gap)


@inlined
def schedule_release(sim: Sim, product: Product, time: float) -> None:
    """Regular releases that coincide do so exactly. Rounding would shuffle their order."""
    for row in range(len(sim.products) if product.periodic else 0):
        other = sim.events[sim.products[row].event].time
        drift = _DRIFT * sim.status[0].date if time < _GAPS_TO_MEET * product.gap_scale else 0.0
        near = abs(other - time) < _COINCIDENCE * product.gap_scale + drift
        if near and sim.products[row].periodic:
            time = other
    schedule(sim, sim.events[product.event], RELEASE, time)


@inlined
def place(sim: Sim, initial: InitialLot, number: int) -> None:
    """Puts a lot of the initial WIP at its step."""
    lot = _new_lot(sim, initial.product, 2**62 + number, 0.0)
    lot.wafers, lot.released, lot.due, lot.step = initial.wafers, -1.0, initial.due, initial.step

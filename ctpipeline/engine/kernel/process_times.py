"""How long a run takes."""

from __future__ import annotations

from ctpipeline.engine.kernel.jit import inlined
from ctpipeline.engine.kernel.randomness import FOR_LOT, FOR_TIME, FOR_WAFER, draw
from ctpipeline.engine.kernel.records import Sim, Step
from ctpipeline.engine.kernel.tables import NONE


@inlined
def process_time(sim: Sim, step: Step, source: int, wafers: int, lots: int) -> tuple[float, float]:
    """The time for which the tool is held, and the time after that until the lots are done."""
    fixed, passes = 0.0, 1
    if step.time != NONE:
        fixed = draw(sim, step.time, source + FOR_TIME)
    if step.unusual:
        if step.family != NONE:
            passes = (wafers + step.batch_max - 1) // step.batch_max
            fixed *= passes
        if step.time_per_lot != NONE:
            fixed += lots * draw(sim, step.time_per_lot, source + FOR_LOT)
    if step.time_per_wafer != NONE:
        each = draw(sim, step.time_per_wafer, source + FOR_WAFER)
        if step.wafer_interval > 0:
            return fixed + wafers * step.wafer_interval, max(each - step.wafer_interval, 0.0)
        fixed += wafers * each
    if step.lot_interval > 0:
        return passes * step.lot_interval, max(fixed - passes * step.lot_interval, 0.0)
    return fixed, 0.0

"""The lots that a simulator reports, checked."""

from __future__ import annotations

import reprlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ctpipeline.arrays import Floats, Ints
from ctpipeline.errors import suggest
from ctpipeline.external.call import Call, Fault

_COLUMNS = ["product", "released", "cycle_time"]
_CURE = "Give a row of (product, released, cycle_time) for each lot that finished."


class Lots(NamedTuple):
    products: Ints
    """Each one's place among the start rates."""
    released: Floats
    cycle_times: Floats

    @property
    def finished(self) -> Floats:
        return self.released + self.cycle_times

    def where(self, chosen: Any) -> Lots:
        return Lots(self.products[chosen], self.released[chosen], self.cycle_times[chosen])


def read_lots(returned: Any, call: Call) -> Lots:
    """In order of release. Raises `Fault` for anything but rows of lots that can be true."""
    table, names = _table(returned), list(call.start_rates)
    if len(table) > call.most_lots:
        raise Fault("returned far more lots than it was to start. It must stop at run_length.")
    if "product" not in table and len(names) == 1:
        table = table.assign(product=names[0])
    if any(list(table.columns).count(column) != 1 for column in _COLUMNS):
        raise Fault(f"returned the columns {reprlib.repr(list(table.columns))}. {_CURE}")

    products = pd.Index(names).get_indexer(pd.Index(table["product"].astype(str)))
    if (products < 0).any():
        name = str(table["product"].iloc[int(products.argmin())])
        raise Fault(f"returned a lot of the unknown product {name!r}. {suggest(name, names)}")
    released, cycle_times = _times(table, "released"), _times(table, "cycle_time")
    if released.max(initial=0) > 2 * call.run_length:
        raise Fault(
            f"released a lot at {released.max():g}, long after run_length. Count time from 0, in "
            "the simulator's time_unit."
        )
    lots = Lots(products.astype(np.int64), released, cycle_times)
    return lots.where(np.lexsort((cycle_times, released)))


def _table(returned: Any) -> pd.DataFrame:
    if isinstance(returned, pd.DataFrame):
        return returned.rename(columns=lambda name: str(name).strip().lower())
    refusal = Fault(f"returned {reprlib.repr(returned)}. {_CURE}")
    try:
        table = pd.DataFrame(returned)
    except (TypeError, ValueError):
        raise refusal from None
    if "cycle_time" in table:
        return table
    if table.empty and returned is not None:
        return pd.DataFrame(columns=_COLUMNS)
    if not (isinstance(table.columns, pd.RangeIndex) and table.shape[1] in (2, 3)):
        raise refusal
    return table.set_axis(_COLUMNS[-table.shape[1] :], axis="columns")


def _times(table: pd.DataFrame, column: str) -> Floats:
    cells = table[column]
    if cells.dtype.kind in "mMbc":
        raise Fault(f"returned {column} as {cells.dtype}. Give numbers, in its time_unit.")
    times = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=np.float64, na_value=np.nan)
    if not (valid := np.isfinite(times) & (times >= 0)).all():
        row = int(valid.argmin())
        raise Fault(
            f"returned {reprlib.repr(cells.tolist()[row])} as {column} in row {row + 1}. Times are "
            "numbers from 0 up. Leave out a lot that did not finish, or was there before time 0."
        )
    return times

"""SMT2020's orders: repeating ones, lists of single lots, and the lots already in the fab."""

from __future__ import annotations

import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple

from ctpipeline.errors import StudyWarning, suggest
from ctpipeline.formats.numerals import rounded
from ctpipeline.formats.records import Record
from ctpipeline.formats.smt2020.dataset import Dataset, TimedRow

_DAY = timedelta(days=1)
_ROUNDING = 2.5 / 86_400  # Dates are in whole seconds.
_MOST_GAPS = 1_000


def read_products(dataset: Dataset, parts: Mapping[str, TimedRow]) -> list[Record]:
    products, repeating, in_fab = [], [], []
    listed = defaultdict(list)
    for row in dataset.table("order"):
        if row.choice("HOTLOT", "no", "yes", "") == "yes":
            row.refuse("HOTLOT", "Tools are not held free for a lot: write no, and rely on PRIOR.")
        if not row.text("PART"):
            continue
        if row["PART"] not in parts:
            row.fault(f"there is no PART {row['PART']!r}. {suggest(row['PART'], parts)}")
        elif row["REPEAT"]:
            products.append(_product(row, row.text("LOT"), parts, _repeating(row)))
            repeating += [row] if row["START"] else []
        elif row.number("LOTSPERRPT", 1) != 1 or row.number("RPT#", 1) > 1:
            row.fault("RPT# and LOTSPERRPT need REPEAT. Fill it in, or remove them.")
        elif row["CURSTEP"]:
            in_fab.append(row)
        else:
            listed[row["PART"], row.number("PRIOR", 0), row.number("PIECES")].append(row)
    for rows in listed.values():
        name = _common_name(rows, {product.get("name") for product in products})
        products.append(_product(rows[0], name, parts, _listed(rows, name)))
    _refuse_periods([*map(_repeats, repeating), *map(_lasts, listed.values())])
    _place_lots(in_fab, products)
    return products


class _Period(NamedTuple):
    """From an order's first release until one more would be due, in days."""

    row: TimedRow
    start: float
    end: float


def _start(row: TimedRow) -> float:
    return (row.date("START") - datetime.min) / _DAY


def _repeats(row: TimedRow) -> _Period:
    repeats = row.number("RPT#", math.inf)
    return _Period(row, _start(row), _start(row) + repeats * (row.days("REPEAT", "RUNITS") or 1))


def _lasts(rows: list[TimedRow]) -> _Period:
    starts = set(map(_start, rows))
    gap = (max(starts) - min(starts)) / (len(starts) - 1) if len(starts) > 1 else math.inf
    return _Period(rows[0], min(starts), max(starts) + gap)


def _refuse_periods(periods: list[_Period]) -> None:
    """Every order becomes an endless stream, so the rates of successive ones would add up."""
    if not periods:
        return
    first, last = min(periods, key=lambda each: each.end), max(periods, key=lambda each: each.start)
    if first is not last and first.end <= last.start + _ROUNDING:
        last.row.fault(
            f"it starts after the releases of {first.row['LOT']!r} have ended, and a plan that "
            "changes over time is not simulated. Keep the orders of one period."
        )


def _product(
    row: TimedRow, name: str, parts: Mapping[str, TimedRow], releases: dict[str, Any]
) -> Record:
    return row.record(
        name=name,
        priority=row.number("PRIOR", 0),
        lot_size=row.number("PIECES"),
        family=row["PART"],
        route=parts[row["PART"]]["ROUTE"],
        **releases,
    )


def _allowance(row: TimedRow) -> float | None:
    return rounded((row.date("DUE") - row.date("START")) / _DAY) if row["DUE"] else None


def _repeating(row: TimedRow) -> dict[str, Any]:
    if row["CURSTEP"]:
        row.refuse("CURSTEP", "Repeated lots start at the first step. Remove it.")
    gaps = row.distribution("RDIST", "REPEAT", "RUNITS")
    if not (interval := row.days("REPEAT", "RUNITS")):
        row.fault("REPEAT is 0. Give the time between releases.")
    if not isinstance(gaps, dict):
        gaps = "constant"
    elif gaps["distribution"] == "exponential":
        gaps = "poisson"
    lots = row.number("LOTSPERRPT", 1)
    return {
        "start_rate": rounded(lots / (interval or 1)),
        "release": gaps,
        "lots_per_release": lots,
        "due_after": _allowance(row),
    }


def _listed(rows: list[TimedRow], name: str) -> dict[str, Any]:
    """The endless stream of which these lots are a sample."""
    releases = Counter(row.date("START") for row in rows)
    if len(releases) < 2:
        rows[0].fault("one release gives no start rate. Add REPEAT, CURSTEP, or more such lots.")
        return {}
    together = set(releases.values())
    lots = together.pop() if len(together) == 1 else 1
    starts = sorted(releases.elements())[::lots]
    gaps = sorted((later - earlier) / _DAY for earlier, later in pairwise(starts))
    allowances = [allowance for row in rows if (allowance := _allowance(row)) is not None]
    is_even = gaps[-1] - gaps[0] <= _ROUNDING
    if not is_even:
        _warn(rows[0], f"the gaps between lots of {name} are drawn at random, not in listed order.")
    if allowances and max(allowances) - min(allowances) > _ROUNDING:
        _warn(rows[0], f"every lot of {name} is given their mean time to the due date.")
    return {
        "start_rate": rounded(lots / fmean(gaps)),
        "release": "constant" if is_even else {"distribution": "empirical", "values": _thin(gaps)},
        "lots_per_release": lots,
        "due_after": rounded(fmean(allowances)) if allowances else None,
    }


def _thin(gaps: list[float]) -> list[float]:
    """The means of equal slices of the sorted gaps, which keep their shape."""
    slices = min(len(gaps), _MOST_GAPS)
    edges = [index * len(gaps) // slices for index in range(slices + 1)]
    return [rounded(fmean(gaps[start:end])) for start, end in pairwise(edges)]


def _warn(row: TimedRow, message: str) -> None:
    warnings.warn(f"{row.place.source}: {message}", StudyWarning, stacklevel=2)


def _common_name(rows: list[TimedRow], taken: set[str | None]) -> str:
    """Lot_3 for the lots Lot_3_1, Lot_3_2 and so on; else their order, or what they are."""
    first = rows[0]
    names = {row["LOT"] for row in rows}
    stems = names if len(names) == 1 else {n.rstrip("0123456789").rstrip("_- ") for n in names}
    candidates = [stems.pop() if len(stems) == 1 else ""]
    if len({row["ORDER"] for row in rows}) == 1:
        order = first["ORDER"].removeprefix("O_")
        candidates.insert(0 if order.startswith(candidates[0]) else 1, order)
    described = f"{first['PART']}_priority_{first['PRIOR']}_of_{first['PIECES']}"
    return next((name for name in candidates if name and name not in taken), described)


def _place_lots(rows: list[TimedRow], products: list[Record]) -> None:
    """Each lot in the fab goes to the product of its part and priority."""
    owners = {(product["family"], product["priority"]): product for product in reversed(products)}
    zero = min((row.date("START") for row in rows), default=datetime.min)
    for row in rows:
        product = owners.get((row["PART"], row.number("PRIOR", 0)))
        if product is None:
            row.fault("no order releases this PART at this PRIOR. Add one, or remove the lot.")
            continue
        if row.date("START") != zero:
            row.refuse("START", "Lots with a CURSTEP are all there at time zero: use one START.")
        wafers = row.number("PIECES")
        lot = row.record(
            step=row["CURSTEP"],
            wafers=None if wafers == product["lot_size"] else wafers,
            due=rounded((row.date("DUE") - zero) / _DAY) if row["DUE"] else None,
        )
        product.setdefault("initial_wip", []).append(lot)

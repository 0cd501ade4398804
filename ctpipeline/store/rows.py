"""Summaries as rows of an Arrow table, one per replication and product, and back bit for bit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import GroupSummary, ProductSummary, Summary

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
_GROUP_FIELDS = {
    **dict.fromkeys(["busy", "setup", "down", "blocked", "idle", "queue_time"], _REAL),
    **dict.fromkeys(
        ["visits", "queue_limit_checks", "queue_limit_violations", "queue_growth"], _WHOLE
    ),
}
_SUMS = ("sum1", "sum2", "sum3", "sum4")

SCHEMA = pa.schema(
    {
        "point": _TEXT,
        "replication": _WHOLE,
        "product": _TEXT,
        "variant": _TEXT,
        "load": _REAL,
        "start_rate": _REAL,
        "product_start_rate": _REAL,
        "warm_up": _REAL,
        "length": _REAL,
        "stream": _TEXT,
        "moves": _WHOLE,
        "overloaded": pa.bool_(),
        "elapsed": _REAL,
        "count": _WHOLE,
        "mean": _REAL,
        "shift": _REAL,
        **dict.fromkeys(_SUMS, _REAL),
        "minimum": _REAL,
        "maximum": _REAL,
        "bins": pa.list_(pa.int32()),
        "bin_counts": pa.list_(_WHOLE),
        "completions": _WHOLE,
        "scrapped": _WHOLE,
        "wip": _REAL,
        # These belong to the whole replication, and stand in its first row only.
        "wip_trace": pa.list_(_REAL),
        "group_names": pa.list_(_TEXT),
        **{f"group_{name}": pa.list_(kind) for name, kind in _GROUP_FIELDS.items()},
    }
)


def to_table(replications: Sequence[tuple[Point, Summary]]) -> pa.Table:
    rows = [row for point, summary in replications for row in _rows(point, summary)]
    return pa.Table.from_pylist(rows, schema=SCHEMA)


def _rows(point: Point, summary: Summary) -> Iterator[dict[str, Any]]:
    rates = dict(zip((p.name for p in point.factory.products), point.start_rates, strict=True))
    common = {
        "point": point.key,
        "replication": summary.index,
        "variant": point.factory.digest,
        "load": point.load,
        "start_rate": sum(point.start_rates),
        "warm_up": point.warm_up,
        "length": point.length,
        "stream": point.stream,
        "moves": summary.moves,
        "overloaded": bool(summary.overloaded),
        "elapsed": summary.elapsed,
    }
    once = {
        "wip_trace": summary.wip_trace,
        "group_names": summary.groups.names,
        **{f"group_{name}": getattr(summary.groups, name) for name in _GROUP_FIELDS},
    }
    for product in summary.products:
        has_mean = product.count and not summary.overloaded
        yield {
            **common,
            **once,
            "product": product.name,
            "product_start_rate": rates[product.name],
            "count": product.count,
            "mean": product.shift + product.power_sums[0] / product.count if has_mean else None,
            "shift": product.shift,
            **dict(zip(_SUMS, product.power_sums, strict=True)),
            "minimum": product.minimum,
            "maximum": product.maximum,
            "bins": product.bins,
            "bin_counts": product.bin_counts,
            "completions": product.completions,
            "scrapped": product.scrapped,
            "wip": product.wip,
        }
        once = {}


def from_table(table: pa.Table) -> Iterator[tuple[str, Summary]]:
    """Each replication with its point's key. Its rows must be together and in their order."""
    columns = {name: _values(table[name].combine_chunks()) for name in SCHEMA.names}
    starts = np.flatnonzero(table["wip_trace"].is_valid().to_numpy()).tolist()
    for first, end in zip(starts, [*starts[1:], len(table)], strict=False):
        groups = {name: columns[f"group_{name}"][first] for name in _GROUP_FIELDS}
        summary = Summary(
            index=columns["replication"][first],
            moves=columns["moves"][first],
            overloaded=columns["overloaded"][first],
            elapsed=columns["elapsed"][first],
            products=tuple(_product(columns, row) for row in range(first, end)),
            groups=GroupSummary(names=tuple(columns["group_names"][first]), **groups),
            wip_trace=columns["wip_trace"][first],
        )
        yield columns["point"][first], summary


def _values(column: pa.Array) -> list[Any]:
    if not pa.types.is_list(column.type):
        return list(column.to_pylist())
    flat: NDArray[Any] = column.values.to_numpy(zero_copy_only=False, writable=True)
    offsets = column.offsets.to_pylist()
    return [flat[offsets[row] : offsets[row + 1]] for row in range(len(column))]


def _product(columns: dict[str, list[Any]], row: int) -> ProductSummary:
    first, second, third, fourth = (columns[name][row] for name in _SUMS)
    return ProductSummary(
        name=columns["product"][row],
        count=columns["count"][row],
        shift=columns["shift"][row],
        power_sums=(first, second, third, fourth),
        minimum=columns["minimum"][row],
        maximum=columns["maximum"][row],
        bins=columns["bins"][row],
        bin_counts=columns["bin_counts"][row],
        completions=columns["completions"][row],
        scrapped=columns["scrapped"][row],
        wip=columns["wip"][row],
    )

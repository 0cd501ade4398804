"""The AutoSched AP tables of the SMT2020 testbed (Kopp, Hassoun, Kalir and Mönch, 2020)."""

from __future__ import annotations

from pathlib import Path

from ctpipeline.formats.observations import Columns
from ctpipeline.formats.records import Faults, Place, Record
from ctpipeline.formats.smt2020.dataset import Dataset
from ctpipeline.formats.smt2020.orders import read_products
from ctpipeline.formats.smt2020.routes import read_routes
from ctpipeline.formats.smt2020.tools import read_stations, read_tool_groups
from ctpipeline.formats.validation import build
from ctpipeline.model.factory import Factory


def read(path: Path) -> Factory:
    folder = path if path.is_dir() else path.parent
    faults = Faults(folder)
    dataset = Dataset(folder, faults)
    stations = read_stations(dataset)
    parts = dataset.by_name("part", "PART")
    routes = read_routes(dataset, parts, stations)
    products = read_products(dataset, parts)
    has_priorities = len({product["priority"] for product in products}) > 1
    model = {
        "name": folder.resolve().name,
        "time_unit": "day",
        "tool_groups": read_tool_groups(dataset, stations, routes, has_priorities),
        "transports": [
            row.record(
                origin=row.text("FROMLOC"),
                destination=row.text("TOLOC"),
                time=row.distribution("DDIST", "DTIME", "DUNITS"),
            )
            for row in dataset.table("fromto")
        ],
        "routes": routes,
        "products": products,
    }
    faults.raise_any()
    return build(Record(Place(str(folder)), model), Columns(folder, faults))

"""Which tables there are, and their columns."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ctpipeline.formats.files import tidy
from ctpipeline.formats.keys import Key, Kind, keys_of
from ctpipeline.formats.tables import is_summary
from ctpipeline.formats.versions import FORMAT_KEY
from ctpipeline.model.factory import Factory
from ctpipeline.model.fields import Part
from ctpipeline.model.products import InitialLot, Product, Step
from ctpipeline.model.resources import Absence, OperatorGroup, Outage, Setup, ToolGroup, Transport

NO_TOOL = "(none)"  # An empty cell is too easily a slip to mean a pure delay.
DATA = "data"  # The table that long lists of numbers are written to.
ROLES = ("step", "alternative", "rework", "rework_alternative")


class Column(NamedTuple):
    path: tuple[str, ...]
    """The key, within the row's part."""
    key: Key


class Sheet(NamedTuple):
    part: type[Part]
    about: str
    usual: str
    """The columns that are always written, and come first."""
    owner: tuple[str, str] | None = None
    """The table of the parts that its rows belong to, and the column that names them."""

    @property
    def columns(self) -> Mapping[str, Column]:
        """The part's keys. Those of a part within it are prefixed, as in batch_max."""
        found = {"_".join(column.path): column for column in _columns(self.part, ())}
        if self.owner:
            about = f"A name from {self.owner[0]}."
            found[self.owner[1]] = Column((self.owner[1],), Key(Kind.TEXT, True, description=about))
        if self.part is Factory:
            found["format"] = Column(("format",), FORMAT_KEY)
        if self.part is Step:
            found |= {name: Column((name,), key) for name, key in _STEP_COLUMNS.items()}
        return {name: found[name] for name in (*self.usual.split(), *found)}


def _columns(part: type[Part], path: tuple[str, ...]) -> Iterator[Column]:
    for name, key in keys_of(part).items():
        if key.kind is Kind.PART:
            yield from _columns(key.part, (name,))
        elif key.kind is not Kind.PARTS:
            yield Column((*path, name), key)


_STEP_COLUMNS = {
    "product": Key(Kind.TEXT, description="The product whose own route this step is on."),
    "route": Key(Kind.TEXT, description="In place of product: a route that is shared by name."),
    "role": Key(
        Kind.CHOICE,
        choices=ROLES,
        description="alternative: another way to do the step above. rework: a step of its rework.",
    ),
}

SHEETS = {
    "factory": Sheet(Factory, "The model's name, and the unit of every time and rate.", ""),
    "tool_groups": Sheet(ToolGroup, "Identical tools that serve one queue.", "name tools dispatch"),
    "products": Sheet(
        Product,
        "What is made, and how many lots start per time unit.",
        "name start_rate release priority lot_size",
    ),
    "routes": Sheet(Step, "One row per step, in the order of the route.", "tool_group time scrap"),
    "outages": Sheet(
        Outage,
        "Failures and maintenance.",
        "tool_group name clock between duration interrupts",
        ("tool_groups", "tool_group"),
    ),
    "setups": Sheet(
        Setup,
        "Changes of a tool's state.",
        "tool_group state after time",
        ("tool_groups", "tool_group"),
    ),
    "operator_groups": Sheet(
        OperatorGroup, "Operators who can stand in for each other.", "name operators"
    ),
    "breaks": Sheet(
        Absence,
        "Operators' time off.",
        "operator_group name between duration",
        ("operator_groups", "operator_group"),
    ),
    "transports": Sheet(Transport, "Times between locations.", "origin destination time"),
    "initial_wip": Sheet(
        InitialLot, "Lots in the factory at time zero.", "product step", ("products", "product")
    ),
}
REQUIRED = ("factory", "tool_groups", "products", "routes")

_FORMULA = re.compile(r"[=+\-@]")


def to_cell(name: str) -> str:
    """A name that would not come back from a cell as it is goes there as a JSON string."""
    is_plain = name == tidy(name) and name.isprintable() and not re.match(r"['\"]|.*_x\w{4}_", name)
    if name and is_plain and name.casefold() != NO_TOOL and not is_summary(name):
        return name
    return json.dumps(name).replace("_x", "\\u005fx")


def guarded(cell: str) -> str:
    """With the apostrophe that keeps a spreadsheet from taking text for a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def from_cell(cell: str) -> str:
    """The inverse of `to_cell`, guarded or not."""
    if cell.startswith("'") and _FORMULA.match(cell, 1):
        return cell[1:]
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        try:
            return str(json.loads(cell))
        except ValueError:
            return cell
    return cell

"""A row of another simulator's table. A bad cell is noted, and reads as a harmless value."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ctpipeline.formats.keys import fold
from ctpipeline.formats.numerals import Marks, shown, to_number
from ctpipeline.formats.records import Faults, Place, Record


class Row:
    def __init__(
        self, place: Place, cells: Mapping[str, str], marks: Marks, faults: Faults
    ) -> None:
        self.place = place
        self.cells = cells
        self.marks = marks
        self.faults = faults

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def fault(self, message: str) -> None:
        self.faults.add(self.place, message)

    def refuse(self, column: str, cure: str = "Remove it.") -> None:
        self.fault(f"{column} {shown(self[column])} is not simulated. {cure}")

    def text(self, column: str) -> str:
        """A cell that must be filled."""
        if not self[column]:
            self.fault(f"{column} is empty. Fill it in.")
        return self[column]

    def number(self, column: str, default: float | None = None, unit: str = "") -> float:
        """A number of 0 or more. Without a default, the cell must be filled."""
        if not self[column] and default is not None:
            return default
        if not self.text(column):
            return 1.0
        try:
            number = to_number(self[column].removesuffix(unit), self.marks)
        except ValueError as error:
            self.fault(f"{column}: {error}")
            return default or 1.0
        if number < 0:
            self.fault(f"{column}: {shown(number)} is negative. Write 0 or more.")
        return abs(number)

    def choice(self, column: str, *choices: str) -> str:
        """One of the choices, in any letter case. Any other is refused, and reads as the first."""
        for choice in choices:
            if fold(self[column]) == fold(choice):
                return choice
        if self.text(column):
            self.refuse(column, f"Use {' or '.join(each or 'an empty cell' for each in choices)}.")
        return choices[0]

    def record(self, **keys: Any) -> Record:
        """A part of the model that comes from this row. Empty keys are left out."""
        return Record(self.place, {key: v for key, v in keys.items() if v not in (None, "", [])})

"""The last sheet of a workbook: how to fill it in, and every column that may be added."""

from __future__ import annotations

from ctpipeline.formats.keys import DISTRIBUTIONS, Key, Kind, keys_of
from ctpipeline.formats.sheets.layout import NO_TOOL, SHEETS
from ctpipeline.formats.sheets.writing import Written
from ctpipeline.formats.tables import to_text

_TAKES = {
    Kind.TEXT: "a name",
    Kind.ROUTE: "a shared route's name",
    Kind.NUMBER: "a number",
    Kind.WHOLE: "a whole number",
    Kind.FLAG: "TRUE or FALSE",
    Kind.TIME: "a time",
    Kind.RELEASE: "poisson, constant, or a distribution",
    Kind.OBSERVATIONS: "a count, or data(...)",
}


def guide() -> Written:
    shapes = ", ".join(
        f"{name}({', '.join(k for k, key in list(keys_of(part).items())[1:] if key.required)})"
        for name, part in DISTRIBUTIONS.items()
        if name != "constant"
    )
    advice = [
        "Add any sheet or column listed below. An empty cell takes the default. "
        "Sheets and columns called note, or starting with #, are yours.",
        f"A time is a number, or a distribution such as gamma(mean=4, cv=0.5): {shapes}.",
        "Measured times: empirical(sheet=data, column=etch), or fitted to a shape: "
        "gamma(observations=data(sheet=data, column=etch)).",
        f"A step that only waits has the tool_group {NO_TOOL}.",
    ]
    rows = [["", "", "", line] for line in advice]
    for name, sheet in SHEETS.items():
        rows.append([name, "", "", sheet.about])
        rows += [
            ["", heading, _takes(key), _meaning(key)] for heading, (_, key) in sheet.columns.items()
        ]
    return Written(["sheet", "column", "takes", "meaning"], rows)


def _takes(key: Key) -> str:
    if key.is_share:
        return "a share from 0 to 1"
    return _TAKES.get(key.kind) or ", ".join(key.choices)


def _meaning(key: Key) -> str:
    default = "" if key.default in (None, "") else f"Default: {to_text(key.default)}."
    return f"{key.description.replace('`', '')} {default}".strip()

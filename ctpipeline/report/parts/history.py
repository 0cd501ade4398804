"""How a study converged, and what regenerates it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC
from functools import partial

import pandas as pd

from ctpipeline.report import charts, wording
from ctpipeline.report.document import Chart, Document, Section, Spec, Table
from ctpipeline.report.provenance import Iteration, Provenance

# A study of input uncertainty has a load of its own for every draw.
_MOST_LOADS = 40


def with_history(document: Document, provenance: Provenance | None) -> Document:
    if provenance is None:
        return document
    convergence = [_convergence(provenance.iterations)] if provenance.iterations else []
    return replace(
        document,
        sections=[*document.sections, *convergence],
        origin=_origin(provenance),
    )


def _origin(provenance: Provenance) -> dict[str, str]:
    origin = {
        "Command": provenance.command,
        "Study": provenance.study,
        "Finished": f"{provenance.finished.astimezone(UTC):%Y-%m-%d %H:%M} UTC",
        "Seed": str(provenance.seed),
        "Model digest": provenance.model_digest,
        "Versions": ", ".join(f"{name} {number}" for name, number in provenance.versions.items()),
    }
    return {name: value for name, value in origin.items() if value}


def _convergence(iterations: Sequence[Iteration]) -> Section:
    last = iterations[-1]
    rows = [
        [
            str(count or "Pilot"),
            each.worst,
            f"{each.moves:,}",
            wording.percent(each.precision, decimals=2),
        ]
        for count, each in enumerate(iterations)
    ]
    header = ["Iteration", "Least precise estimate", "Moves so far", "Precision"]
    tables = [Table("Iterations", header, rows, names=2)]
    if 1 < len(last.allocation) <= _MOST_LOADS:
        effort = [
            [wording.load(at.load), f"{at.replications:,}", f"{at.moves:,}"]
            for at in last.allocation
        ]
        tables.append(Table("Effort by load", ["Load", "Replications", "Moves"], effort))
    bounded = [each for each in iterations if 0 < each.precision < float("inf")]
    chart = Chart("Precision as the study went on", partial(_draw_precision, bounded))
    targets = ", and then ".join(dict.fromkeys(f"{100 * each.target:g}%" for each in iterations))
    return Section(
        "How the study converged",
        f"The study aimed at a precision of {targets}: half the width of the 95% interval over "
        "the estimate, for the least precise estimate. A move is one lot passing one step.",
        charts=[chart] if len(bounded) > 1 else [],
        tables=tables,
    )


def _draw_precision(iterations: Sequence[Iteration]) -> Spec:
    rows = [(each.moves / 1e6, each.precision, each.target) for each in iterations]
    table = pd.DataFrame(rows, columns=["moves", "precision", "target"])
    moves = charts.Axis("moves", "Moves, in millions", zero=True)
    precision = charts.Axis("precision", share=True, zero=True)
    target = {"type": "line", "color": charts.INK, "strokeDash": [4, 3], "strokeWidth": 1}
    label = {"type": "text", "text": "target", "align": "left", "dy": -8}
    return {
        "data": charts.data(table),
        "width": charts.WIDTH,
        "height": 180,
        "encoding": {"x": moves.encoding(), "y": precision.encoding("target", ticks=5)},
        "layer": [
            {"mark": {**target, "interpolate": "step-before"}},
            {"mark": label, "data": charts.data(table.head(1))},
            {
                "mark": {"type": "line", "color": charts.COLOURS[0], "point": {"fill": charts.INK}},
                "encoding": {
                    "y": precision.encoding(ticks=5),
                    "tooltip": [moves.tooltip(), precision.tooltip()],
                },
            },
        ],
    }

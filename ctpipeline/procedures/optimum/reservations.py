"""What the reader of an optimum must know besides its numbers."""

from __future__ import annotations

from collections.abc import Sequence

from ctpipeline.procedures.optimum.result import Optimum

HIGHEST_LOAD = "the highest load studied"


def with_reservations(
    found: Optimum, *, finished: bool, tightened: Sequence[str], exempt: Sequence[str]
) -> Optimum:
    """`finished` tells whether the direct runs went as far as they should."""
    warnings, notes = list(found.surface.warnings), list(found.surface.notes)
    if not finished:
        warnings.append(
            "The budget ran out before a direct simulation could confirm these start rates. "
            "Raise max_moves."
        )
    verdicts = zip(found.limits, found.checks()["verdict"], strict=True)
    if broken := [limit.name for limit, verdict in verdicts if verdict == "broken"]:
        warnings.append(
            f"In the direct simulation, {' and '.join(broken)} went over the limit. Do not "
            "rely on these start rates: ask for a finer precision or a higher confidence."
        )
    if HIGHEST_LOAD in found.binding:
        warnings.append(
            f"The best start rates lie at {found.surface.loads[1]:g}, {HIGHEST_LOAD}. "
            "More may fit: study higher loads."
        )
    if exempt:
        notes.append(
            f"No limit applies to {', '.join(exempt)}, which the precision leaves out. "
            "To limit such a product, name it in limits."
        )
    if tightened:
        notes.append(
            f"A first answer broke the limit on {' and '.join(tightened)} when it was "
            "simulated. The search was made again, allowing for what the surface had missed."
        )
    converged = found.converged and not broken
    return found.model_copy(
        update={"warnings": tuple(warnings), "notes": tuple(notes), "converged": converged}
    )

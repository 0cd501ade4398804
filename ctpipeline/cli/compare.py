"""`ctpipeline compare`."""

from __future__ import annotations

from ctpipeline.cli.options import DEFAULT_OPTIONS, ModelArgument, Several, StudyOptions
from ctpipeline.errors import ModelError


def compare(
    model: ModelArgument,
    other: str | None = None,
    /,
    *,
    load: str | None = None,
    percentiles: Several = None,
    precision: str | None = None,
    start_rates: str | None = None,
    products: Several = None,
    options: StudyOptions = DEFAULT_OPTIONS,
) -> int:
    """What a change does to cycle times.

    Args:
        other: The model to compare it with, to which --set applies. MODEL again unless given.
        load: The start rate over MODEL's capacity, such as 0.85 or 85%. Its plan's unless given.
        percentiles: Those whose difference must reach the precision. They are 50 85 95 unless
            given.
        precision: The half-width of a difference's 95% interval over MODEL's value, such as 1%.
            It is 2% unless given.
        start_rates: same runs both at MODEL's, and own each at its plan. They are the same unless
            they are what was changed.
        products: Those that must reach the precision. All but the rare ones unless given.
    """
    if other is None and not options.changes:
        raise ModelError(
            "There is nothing to compare with. Name a second model, or a change such as "
            "--set etch.tools+=1."
        )
    from ctpipeline.cli.studying import run_study

    return run_study(
        "compare",
        [model, model if other is None else other],
        options,
        load=load,
        percentiles=percentiles,
        precision=precision,
        start_rates=start_rates,
        products=products,
    )

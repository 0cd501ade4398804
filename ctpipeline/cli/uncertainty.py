"""`ctpipeline uncertainty`."""

from __future__ import annotations

from ctpipeline.cli.options import DEFAULT_OPTIONS, ModelArgument, Several, StudyOptions


def uncertainty(
    model: ModelArgument,
    /,
    *,
    observations: str | None = None,
    draws: str | None = None,
    load: str | None = None,
    percentiles: Several = None,
    sweep: Several = None,
    loads: tuple[str, str] | None = None,
    precision: str | None = None,
    products: Several = None,
    options: StudyOptions = DEFAULT_OPTIONS,
) -> int:
    """How far limited data leave the answers open, and what to measure next.

    Args:
        observations: The count behind each random time, random start rate and scrap that states
            none in the model, such as 100.
        draws: How often the inputs are drawn again. It is 4000 unless given.
        load: The start rate over the capacity, such as 0.85 or 85%. The plan's unless given.
        percentiles: Those of cycle time to report besides the mean. It is 95 unless given.
        sweep: Numbers of observations to try, such as 10 100 1000.
        loads: The lowest and the highest load of a curve, to put a band around: 0.7 0.9.
        precision: The simulation error allowed in each quantile of cycle time, such as 0.05 or 5%.
            It is 10% unless given.
        products: Those that must reach the precision. All but the rare ones unless given.
    """
    from ctpipeline.cli.studying import run_study

    return run_study(
        "uncertainty",
        [model],
        options,
        observations=observations,
        draws=draws,
        load=load,
        percentiles=percentiles,
        sweep=sweep,
        loads=loads,
        precision=precision,
        products=products,
    )

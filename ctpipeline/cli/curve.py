"""`ctpipeline curve`."""

from __future__ import annotations

from ctpipeline.cli.options import DEFAULT_OPTIONS, ModelArgument, Several, StudyOptions


def curve(
    model: ModelArgument,
    /,
    *,
    loads: tuple[str, str] | None = None,
    percentiles: Several = None,
    precision: str | None = None,
    method: str | None = None,
    products: Several = None,
    options: StudyOptions = DEFAULT_OPTIONS,
) -> int:
    """Cycle-time percentiles over a range of loads.

    Args:
        loads: The lowest and the highest load, as start rate over capacity, such as 0.6 0.9 or
            60% 90%. They are 0.7 0.95 unless given.
        percentiles: Those that must reach the precision. They are 50 85 95 unless given.
        precision: The half-width of the 95% interval over the estimate, such as 0.02 or 2%. It is
            5% unless given.
        method: calibrated unless given, or moments for the procedure as published.
        products: Those that must reach the precision. All but the rare ones unless given.
    """
    from ctpipeline.cli.studying import run_study

    return run_study(
        "curve",
        [model],
        options,
        loads=loads,
        percentiles=percentiles,
        precision=precision,
        method=method,
        products=products,
    )

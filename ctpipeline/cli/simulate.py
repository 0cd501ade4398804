"""`ctpipeline simulate`."""

from __future__ import annotations

from ctpipeline.cli.options import DEFAULT_OPTIONS, ModelArgument, Several, StudyOptions


def simulate(
    model: ModelArgument,
    /,
    *,
    load: str | None = None,
    percentiles: Several = None,
    precision: str | None = None,
    method: str | None = None,
    products: Several = None,
    options: StudyOptions = DEFAULT_OPTIONS,
) -> int:
    """Cycle times at one load.

    Args:
        load: The start rate over the capacity, such as 0.85 or 85%. The plan's unless given.
        percentiles: Those that must reach the precision. They are 50 85 95 unless given.
        precision: The half-width of the 95% interval over the estimate, such as 0.01 or 1%. It is
            2% unless given.
        method: histogram unless given, or moments or cornish-fisher.
        products: Those that must reach the precision. All but the rare ones unless given.
    """
    from ctpipeline.cli.studying import run_study

    return run_study(
        "simulate",
        [model],
        options,
        load=load,
        percentiles=percentiles,
        precision=precision,
        method=method,
        products=products,
    )

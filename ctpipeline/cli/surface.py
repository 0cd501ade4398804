"""`ctpipeline surface`."""

from __future__ import annotations

from ctpipeline.cli.options import DEFAULT_OPTIONS, ModelArgument, Several, StudyOptions


def surface(
    model: ModelArgument,
    /,
    *,
    loads: tuple[str, str] | None = None,
    percentiles: Several = None,
    precision: str | None = None,
    vary: Several = None,
    shares: Several = None,
    constraints: Several = None,
    method: str | None = None,
    products: Several = None,
    options: StudyOptions = DEFAULT_OPTIONS,
) -> int:
    """Each product's cycle time over a range of loads and of product mixes.

    Args:
        loads: The lowest and the highest load, as start rate over the capacity at each mix. They
            are 0.75 0.85 unless given.
        percentiles: Those that must reach the precision besides the mean. It is 95 unless given.
        precision: The half-width of the 95% interval over the estimate, such as 0.02 or 2%. It is
            5% unless given.
        vary: Two to five products or families whose shares vary. A+B moves as one. The others
            keep their planned shares.
        shares: The lowest and the highest share of the starts, such as A=10%:50%.
        constraints: Linear limits on the shares, in quotes, such as "A + B <= 60%".
        method: calibrated unless given, or ratios for the procedure as published.
        products: Those that must reach the precision. All but the rare ones unless given.
    """
    from ctpipeline.cli.studying import run_study

    return run_study(
        "surface",
        [model],
        options,
        loads=loads,
        percentiles=percentiles,
        precision=precision,
        vary=vary,
        shares=shares,
        constraints=constraints,
        method=method,
        products=products,
    )

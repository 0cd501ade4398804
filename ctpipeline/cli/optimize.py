"""`ctpipeline optimize`."""

from __future__ import annotations

from ctpipeline.cli.options import DEFAULT_OPTIONS, ModelArgument, Several, StudyOptions


def optimize(
    model: ModelArgument,
    /,
    *,
    limits: Several = None,
    profit: Several = None,
    confidence: str | None = None,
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
    """The start rates that give the most profit or throughput under limits on cycle time.

    It estimates a surface, searches it, and confirms the answer by simulating it directly.

    Args:
        limits: Such as A.p95=20 or A.mean=12days, or p95=20 for every product.
        profit: Of a finished lot, by product or family, such as A=3 B=2. Without it, throughput
            is made largest.
        confidence: How sure it must be that each limit is met. It is 95% unless given.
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
        "optimize",
        [model],
        options,
        limits=limits,
        profit=profit,
        confidence=confidence,
        loads=loads,
        percentiles=percentiles,
        precision=precision,
        vary=vary,
        shares=shares,
        constraints=constraints,
        method=method,
        products=products,
    )

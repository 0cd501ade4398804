"""What to ask of a study of input uncertainty."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BeforeValidator, Field

from ctpipeline.model.factory import Factory
from ctpipeline.procedures.goal import PrecisionRequest
from ctpipeline.procedures.request import Load, LoadRange, Percentiles, Precision
from ctpipeline.procedures.result import Result
from ctpipeline.procedures.uncertainty.inputs import FEWEST_OBSERVATIONS
from ctpipeline.procedures.uncertainty.procedure import Propagation
from ctpipeline.procedures.uncertainty.result import Uncertainty

_MOST_OBSERVATIONS = 10**9
_FEWEST_DRAWS, _MOST_DRAWS = 20, 100_000


def _check_observations(value: Any) -> int:
    try:
        count = float(value)
    except (TypeError, ValueError):
        count = float("nan")
    if isinstance(value, bool) or not count.is_integer():
        raise ValueError(
            f"it is how many observations lie behind an input, such as 100, and {value!r} is no "
            "such count. The observations themselves go in the model."
        )
    if count < FEWEST_OBSERVATIONS:
        raise ValueError(
            f"{count:g} is too few to say how uncertain an input is. Give at least "
            f"{FEWEST_OBSERVATIONS}."
        )
    if count > _MOST_OBSERVATIONS:
        raise ValueError(
            f"{count:g} leaves nothing uncertain. Give at most {_MOST_OBSERVATIONS:,}."
        )
    return int(count)


def _check_draws(draws: int) -> int:
    if not _FEWEST_DRAWS <= draws <= _MOST_DRAWS:
        raise ValueError(
            f"it must lie between {_FEWEST_DRAWS} and {_MOST_DRAWS:,}, which {draws:,} does not. "
            "Try 1000."
        )
    return draws


Observations = Annotated[int, BeforeValidator(_check_observations)]


class UncertaintyRequest(PrecisionRequest):
    """How far limited data leave the answers open, and what to measure next."""

    kind: ClassVar[str] = "uncertainty"
    result_type: ClassVar[type[Result]] = Uncertainty

    observations: Observations | None = None
    """The count behind each random time, random start rate and scrap that states none."""
    draws: Annotated[int, AfterValidator(_check_draws)] = 4000
    """How often the inputs are drawn again."""
    load: Load | None = None
    """The start rate over the capacity. Left out: the plan's."""
    percentiles: Percentiles = (95,)
    """The percentiles of cycle time to report, besides the mean."""
    precision: Precision = 0.1
    """The simulation error allowed in each quantile of cycle time. A curve gets half of it."""
    sweep: Annotated[tuple[Observations, ...], Field(max_length=30)] = ()
    """Numbers of observations to try. Left empty: up to 100 times as many as there are."""
    loads: LoadRange | None = None
    """The lowest and the highest load of a curve, to put a band around. Left out: no curve."""

    def procedure(self, factory: Factory) -> Propagation:
        return Propagation(self, factory)

"""What must be precise before a study of cycle times may stop, and what to say if it is not."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from ctpipeline.errors import ModelError, suggest
from ctpipeline.model.capacity import Capacity
from ctpipeline.model.checks import ALL
from ctpipeline.procedures.observation import Observation
from ctpipeline.procedures.procedure import Progress
from ctpipeline.procedures.request import Percentiles, Precision, Request
from ctpipeline.procedures.statistic import Statistic, requested

_RARE = 0.01


class PrecisionRequest(Request):
    """A study that simulates until cycle times are known well enough."""

    percentiles: Percentiles = (50, 85, 95)
    """The percentiles of cycle time to make precise, besides the mean."""
    precision: Precision = 0.05
    """The half-width of each 95% interval, over its estimate."""
    products: tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...] = ()
    """The products to make precise. Left empty: each with at least 1% of the starts."""


def known_product(capacity: Capacity, name: str | None) -> str:
    """None stands for the whole factory. Raises `ModelError` for a product without results."""
    if name is None or (name == ALL and len(capacity.mix) == 1):
        return capacity.products[-1]
    if name in capacity.products:
        return name
    if name in capacity.mix:
        raise ModelError(f"No lots of {name!r} are started. Give it a start rate above 0.")
    raise ModelError(
        f"{capacity.name!r} has no product {name!r}. {suggest(name, capacity.products)}"
    )


@dataclass(frozen=True)
class Goal:
    products: tuple[str, ...]
    statistics: tuple[Statistic, ...]
    precision: float
    max_moves: int
    notes: tuple[str, ...]

    @classmethod
    def of(cls, request: PrecisionRequest, capacity: Capacity) -> Goal:
        products = [known_product(capacity, name) for name in request.products]
        notes = []
        if not products:
            rare = [name for name, share in capacity.mix.items() if 0 < share < _RARE * (1 - 1e-9)]
            products = [name for name in capacity.products if name not in rare]
            if rare:
                listed = (
                    ", ".join(rare)
                    if len(rare) <= 4
                    else f"{', '.join(rare[:3])} and {len(rare) - 3} more"
                )
                notes.append(
                    f"The precision does not apply to products under {_RARE:.0%} of the starts: "
                    f"{listed}. Their intervals may be wider. To include them, name them."
                )
        statistics = tuple(requested(request.percentiles))
        return cls(tuple(products), statistics, request.precision, request.max_moves, tuple(notes))

    def __iter__(self) -> Iterator[tuple[str, Statistic]]:
        return ((product, statistic) for product in self.products for statistic in self.statistics)

    def shortfall(
        self, progress: Progress, observations: Sequence[Observation], obstacle: str | None = None
    ) -> list[str]:
        """The warnings of a study that ended. An obstacle is what no budget would overcome."""
        if progress.done:
            return []
        if unsettled := [f"{each.load:.4g}" for each in observations if not each.settled]:
            return [
                f"The budget of {self.max_moves:,} moves ran out before the factory was seen to "
                f"settle at load {', '.join(unsettled)}. Cycle times may be far longer than these, "
                "or grow without end, so they have no upper bound. Raise max_moves."
            ]
        missed = (
            f"The precision reached is {progress.precision:.2%}, not {self.precision:.2%}, "
            f"for {progress.worst}."
        )
        if obstacle:
            return [f"{missed} {obstacle}"]
        if progress.precision <= self.precision:
            missed = "The intervals rest on too few replications to count as converged."
        elif progress.precision == float("inf"):
            missed = f"Too few lots finished to bound {progress.worst}."
        return [f"{missed} The budget of {self.max_moves:,} moves ran out. Raise max_moves."]


TOO_FINE = (
    "Many lots take exactly the same time there, and the histogram places it only to within 0.4%. "
    "Ask for a precision of 0.5% or more."
)

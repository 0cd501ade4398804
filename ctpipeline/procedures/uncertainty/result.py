"""The result of `propagate_uncertainty`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Literal

import numpy as np

from ctpipeline.arrays import Floats, Record
from ctpipeline.errors import ModelError
from ctpipeline.procedures.curve.result import Curve
from ctpipeline.procedures.result import Result
from ctpipeline.stats.spread import LEVELS, share_interval

if TYPE_CHECKING:
    import pandas as pd

# `contributions` says what so many times the observations would bring.
MORE_DATA = 4
OTHERS = "all others"
_ENDS = ("estimate", "lower", "upper")


class Driver(Record):
    """An input or a tool group, and its part in the spread of the mean cycle time."""

    name: str
    share: float
    observations: int | None = None
    narrowing: float = math.nan
    unstable_probability: float = math.nan


class Spread(Record):
    """Over the stable draws of one scenario."""

    quantiles: Floats
    """By level (median, 2.5%, 97.5%) and measure."""
    unstable_probability: float


class Uncertainty(Result):
    """How far the data behind a model leave its answers open.

    Quantiles are over the stable draws only. Read them beside `unstable_probability`.
    """

    load: float
    """As modelled. Each draw has its own."""
    percentiles: tuple[float, ...]
    draws: int
    simulated_draws: int
    inputs: int
    """How many are uncertain."""
    measures: tuple[tuple[str, str], ...]
    """Each with its subject."""
    spread: Spread
    variances: Floats
    simulation_errors: Floats
    sampling_errors: Floats
    bottleneck_shares: dict[str, float]
    input_drivers: tuple[Driver, ...]
    group_drivers: tuple[Driver, ...]
    by_observations: dict[int, Spread]
    by_load: dict[float, Spread]
    """Of the cycle times alone, over those of the model as it stands."""
    curve: Curve | None
    """Of the model as it stands, if `loads` were asked for."""

    @property
    def unstable_probability(self) -> float:
        """The share of draws in which the factory cannot carry its starts."""
        return self.spread.unstable_probability

    @property
    def unstable_interval(self) -> tuple[float, float]:
        """The 95% interval that so many draws give for that probability."""
        return share_interval(round(self.unstable_probability * self.draws), self.draws)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return (
            f"<Uncertainty of {self.capacity.name!r}: {self.unstable_probability:.1%} of draws "
            f"unstable, {state}, {self.moves:,} moves>"
        )

    __str__ = __repr__

    def table(self) -> pd.DataFrame:
        """The median and the 2.5% and 97.5% quantiles of each measure."""
        return self._frame(_ENDS, self.spread.quantiles)

    def bottlenecks(self) -> pd.DataFrame:
        """Each group's probability of being the most loaded, over all draws, the highest first."""
        import pandas as pd

        rows = sorted(self.bottleneck_shares.items(), key=lambda row: -row[1])
        return pd.DataFrame(rows, columns=["tool_group", "probability"])

    def contributions(self, by: Literal["input", "tool_group"] = "input") -> pd.DataFrame:
        """What drives the spread of the mean cycle time, the largest `share` first.

        `narrowing` is the part of the interval's width that four times the observations would take
        away, and `unstable_probability` what would be left of that, if they bear the model out.
        """
        import pandas as pd

        if by not in ("input", "tool_group"):
            raise ModelError(f"Contributions are by 'input' or by 'tool_group', not by {by!r}.")
        drivers = self.input_drivers if by == "input" else self.group_drivers
        table = pd.DataFrame([each.model_dump() for each in drivers]).rename(columns={"name": by})
        if by == "tool_group":
            return table.drop(columns="observations")
        return table.astype({"observations": "Int64"})

    def sweep(self) -> pd.DataFrame:
        """The table again for each number of observations behind the inputs."""
        import pandas as pd

        tables = [
            self._frame(_ENDS, each.quantiles).assign(
                observations=count, unstable_probability=each.unstable_probability
            )
            for count, each in self.by_observations.items()
        ]
        columns = ["observations", "measure", "subject", *_ENDS, "unstable_probability"]
        return pd.concat(tables, ignore_index=True)[columns]

    def band(self) -> pd.DataFrame:
        """The curve, with `lower` and `upper` for simulation error, and the band of the inputs."""
        if self.curve is None:
            raise ModelError(
                "This study has no curve to put a band around. Run it again with loads, "
                "such as loads=(0.7, 0.9) or --loads 0.7 0.9."
            )
        table = self.curve.table(loads=list(self.by_load))
        ratios = np.array([each.quantiles for each in self.by_load.values()])
        # From load, level, product and statistic to the order of the curve's table.
        shape = len(self.by_load), len(LEVELS), len(self.capacity.products), -1
        _, lower, upper = ratios.reshape(shape).transpose(1, 2, 0, 3).reshape(len(LEVELS), -1)
        unstable = {load: each.unstable_probability for load, each in self.by_load.items()}
        return table.assign(
            input_lower=table["estimate"] * lower,
            input_upper=table["estimate"] * upper,
            unstable_probability=table["load"].map(unstable),
        )

    def noise(self) -> pd.DataFrame:
        """Shares of each measure's spread, as the variance of its logarithm.

        `inputs` is what the metamodel traces to the inputs, `unexplained` what differs between
        draws beyond that, and `simulation` what more simulation would remove.
        """
        total = self.variances.sum(axis=0)
        shares = self.variances / np.where(total > 0, total, 1)
        return self._frame(("inputs", "unexplained", "simulation"), shares)

    def errors(self) -> pd.DataFrame:
        """How well each quantile of `table` is itself known: relative half-widths, at 95%."""
        import pandas as pd

        figures = np.stack([self.spread.quantiles, self.simulation_errors, self.sampling_errors], 1)
        tables = [
            self._frame(("value", "simulation_error", "sampling_error"), each).assign(
                quantile=level
            )
            for level, each in sorted(zip(LEVELS, figures, strict=True), key=lambda pair: pair[0])
        ]
        table = pd.concat(tables).sort_index(kind="stable", ignore_index=True)
        return table[
            ["measure", "subject", "quantile", "value", "simulation_error", "sampling_error"]
        ]

    def _frame(self, names: tuple[str, ...], figures: Floats) -> pd.DataFrame:
        import pandas as pd

        table = pd.DataFrame(list(self.measures), columns=["measure", "subject"])
        return table.assign(**dict(zip(names, figures, strict=True)))

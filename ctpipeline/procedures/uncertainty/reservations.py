"""What the reader of a study of input uncertainty must be told."""

from __future__ import annotations

from collections.abc import Iterator

from ctpipeline.procedures.procedure import Progress
from ctpipeline.procedures.uncertainty.fit import Fit

_MOST = 0.5
_FEW_STABLE_DRAWS = 200
_FEW_OBSERVATIONS = 30
_MUCH_NOISE, _MUCH_UNEXPLAINED = 0.25, 0.25


def warnings_of(fit: Fit, column: int, progress: Progress, max_moves: int) -> Iterator[str]:
    """The gravest first. `column` is that of the whole factory's mean cycle time."""
    stable = fit.stable(fit.queues)
    if (unstable := 1 - stable.mean()) > _MOST:
        yield (
            f"Most draws are unstable: in {unstable:.0%} of them the factory cannot carry its "
            "starts, and cycle time grows without end. The quantiles describe only the rest, so "
            "promise nothing from them. Start less, or add capacity."
        )
    if fit.piled_up:
        yield (
            f"Lots piled up in {fit.piled_up} of the {len(fit.trials)} simulated draws though no "
            f"group was full, from load {fit.ceiling:.3g} on. Draws above that count as "
            "unstable, which is rough, and cycle time has no upper bound. Try a lower load."
        )
    elif not fit.settled:
        yield (
            f"The budget of {max_moves:,} moves ran out before the factory was seen to settle. "
            "Cycle times may be far longer than these, and have no upper bound. Raise max_moves."
        )
    elif not progress.done:
        reached = (
            f"The precision reached is {progress.precision:.2%}, not {progress.target:.2%}, for "
            f"{progress.worst}. Ends that miss it were moved out by their error."
            if progress.precision > progress.target
            else "Too few draws were simulated to count as converged."
        )
        yield f"{reached} The budget of {max_moves:,} moves allows no more. Raise max_moves."
    if stable.sum() < _FEW_STABLE_DRAWS:
        yield (
            f"Only {stable.sum()} draws are stable, too few to place the 2.5% and 97.5% quantiles, "
            "which may lie much further out. Ask for more draws: they cost no more simulation."
        )
    _, unexplained, _ = fit.variances[:, column] / (fit.variances[:, column].sum() or 1)
    if unexplained > _MUCH_UNEXPLAINED:
        yield (
            f"The metamodel does not explain {unexplained:.0%} of the mean cycle time's spread. "
            "The intervals include that part, but the ranking of the inputs leaves it out."
        )


def notes_of(fit: Fit, column: int) -> Iterator[str]:
    held = sum(trial.held_back for trial in fit.trials)
    slowed = f", {held} of them at lower start rates because they would not settle" if held else ""
    yield (
        f"{len(fit.trials):,} draws were simulated{slowed}. A metamodel of the queues, fitted to "
        f"them, gives the figures of all {len(fit.queues.load):,}."
    )
    fewest = min(fit.queues.network.model.inputs.all, key=lambda each: each.observations)
    if fewest.observations < _FEW_OBSERVATIONS:
        yield (
            f"With as few as {fewest.observations} observations behind an input, intervals of this "
            "kind hold the truth less often than 95% of the time."
        )
    _, _, noise = fit.variances[:, column] / (fit.variances[:, column].sum() or 1)
    if noise > _MUCH_NOISE:
        yield (
            f"Simulation noise makes {noise:.0%} of the spread of the mean cycle time. A finer "
            "precision would narrow the interval without any more data."
        )

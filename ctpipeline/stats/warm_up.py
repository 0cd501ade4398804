"""What traces of WIP say about the way to a steady state. Rows are traces; time is in slices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.stats.estimate import student

# Changes below this share of the mean count as none, so that a factory without noise can settle.
_NEGLIGIBLE = 2e-3


def truncation(traces: Floats) -> int:
    """Where the average trace has settled, by the marginal standard error rule (White 1997).

    The slices are batch means already, as those of MSER-5 are. It looks at the first half only.
    """
    average = traces.mean(axis=0)
    kept = np.arange(len(average), 0, -1)
    means = np.cumsum(average[::-1])[::-1] / kept
    variances = np.cumsum(average[::-1] ** 2)[::-1] / kept - means**2
    errors = (variances + (_NEGLIGIBLE * means[-1]) ** 2) / kept
    return int(errors[: len(average) // 2 + 1].argmin())


class Memory(NamedTuple):
    slices: float
    """The integral of the autocorrelation."""
    noise: float
    """The relative variance of a mean over many slices, times their number."""


def memory(traces: Floats) -> Memory:
    """How long settled traces take to forget where they were."""
    mean = traces.mean()
    if mean <= 0:
        return Memory(0.5, 0.0)
    centred = traces / mean - 1
    variance = np.mean(centred**2)
    total = variance / 2
    for lag in range(1, traces.shape[1]):
        covariance = np.sum(centred[:, lag:] * centred[:, :-lag]) / centred.size
        if covariance <= 0:
            break
        total += covariance
    return Memory(max(float(total / (variance + _NEGLIGIBLE**2)), 0.5), float(2 * total))


class Growth(NamedTuple):
    per_slice: float
    score: float
    """In standard errors of a random walk with the same steps, which no stable queue outruns."""


def growth(traces: Floats) -> Growth:
    """The rise over the second half of the traces."""
    late = traces[:, traces.shape[1] // 2 :]
    steps = np.diff(late, axis=1)
    # Means over slices take steps with two thirds of the variance of the walk itself.
    error = np.sqrt(1.5 * steps.var() / steps.size) + _NEGLIGIBLE * late.mean() / late.shape[1]
    return Growth(float(steps.mean()), float(steps.mean() / error) if error > 0 else 0.0)


def is_drifting(traces: Floats) -> bool:
    """Whether the first third of the traces differs from the rest, beyond any doubt."""
    runs, slices = traces.shape
    if runs < 4 or slices < 3:
        return False
    changes = traces[:, slices // 3 :].mean(axis=1) - traces[:, : slices // 3].mean(axis=1)
    doubt = student(runs - 1, 1 - 1e-4) * changes.std(ddof=1) / np.sqrt(runs)
    return bool(abs(changes.mean()) > max(doubt, _NEGLIGIBLE * traces.mean()))


def remembers_start(traces: Floats, warm_up: float) -> bool:
    """Whether a warm-up of so many slices before the traces leaves a bias that matters.

    The start is taken to be two deviations off, and to fade as the traces' own memory does. That
    matters from a third of the standard error, which costs an interval one point of coverage.
    """
    runs, slices = traces.shape
    if runs < 4 or slices < 3 or traces.mean() <= 0:
        return False
    remembered, noise = memory(traces)
    offset = min(2 * traces.std() / traces.mean(), 1)
    bias = offset * np.exp(-warm_up / remembered) * remembered / slices
    return bool(bias > max(np.sqrt(noise / traces.size) / 3, _NEGLIGIBLE / 10))

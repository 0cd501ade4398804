"""The cheapest replications that make many weighted sums precise at once."""

from __future__ import annotations

import numpy as np

from ctpipeline.arrays import Floats, Ints
from ctpipeline.stats.estimate import Estimate, student

# A plan rests on estimated variances, so it is made again before it can go far wrong.
_MOST_GROWTH = 5
# Aiming a little below the target saves a tail of tiny batches, and a stop on a lucky variance.
_AIM = 0.95


def room_for_noise(relative: Estimate, precision: float) -> Floats:
    """The relative half-width that the allowances leave to noise, or 0 if next to none."""
    room = np.arcsinh(precision - (relative.below + relative.above) / 2)
    return np.where(room > 0.1 * precision, room, 0.0)


def replications_for(precision: float, relative: Estimate, count: int) -> int:
    """At a lone point, where `count` replications gave these relative errors of its statistics."""
    (wanted,) = allocate(
        counts=np.array([count]),
        costs=np.ones(1),
        variances=relative.variance[:, None],
        freedoms=relative.freedom[:, None],
        weights=np.ones((1, 1)),
        room=room_for_noise(relative, precision)[:, None],
    )
    return int(wanted)


def allocate(
    counts: Ints, costs: Floats, variances: Floats, freedoms: Floats, weights: Floats, room: Floats
) -> Ints:
    """How many replications each point should have.

    `variances` and `freedoms` are by statistic and point, with `counts` replications. `weights`
    are by sum and point. `room` is the half-width allowed, by statistic and sum. Each round gives
    a little more to the point that helps the worst sum most for its cost.
    """
    unknown = ~np.isfinite(variances)
    wanted = np.where(unknown.any(axis=0), 2 * counts, counts)
    variances = np.where(unknown, 0.0, variances)
    most = _MOST_GROWTH * counts
    excess = np.zeros_like(room)
    open_sums = room > 0
    while True:
        growth = wanted / counts
        parts = variances / growth * student(np.minimum(freedoms * growth, 40)) ** 2
        np.divide(parts @ (weights**2).T, (_AIM * room) ** 2, out=excess, where=open_sums)
        statistic, worst = np.unravel_index(excess.argmax(), excess.shape)
        if excess[statistic, worst] <= 1:
            return np.asarray(wanted)
        shares = parts[statistic] * weights[worst] ** 2
        point = int(np.argmax(shares / (wanted * costs)))
        if wanted[point] >= most[point]:
            # What leans on this point must wait for the next plan.
            leaning = parts[:, [point]] * weights[:, point] ** 2 > 0.2 * (parts @ (weights**2).T)
            leaning[statistic, worst] = True
            open_sums &= ~leaning
            excess[leaning] = 0
        else:
            wanted[point] = min(wanted[point] + 1 + wanted[point] // 25, most[point])

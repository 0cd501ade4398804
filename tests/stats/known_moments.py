"""Replications with known answers, drawn without a simulation."""

import numpy as np
from scipy import stats

from benchmarks.theory import CASES
from ctpipeline.stats.moment_curves import MomentCurves

# How one replication's three moments err together, relative to their values.
MIXING = np.array([[1, 2.2, 3.6], [0, 0.5, 1.6], [0, 0, 0.4]])
SHIFT = 550.0


def queue_moments(rng, load, replications, name="M/M/1", noise=0.003):
    """Exact moments, with noise that grows as in heavy traffic (equation 28 of the 2008 paper)."""
    time = CASES[name].cycle_time(float(load))
    errors = rng.normal(size=(replications, 3)) @ MIXING * noise / (1 - load)
    return np.array([time.moment(order) for order in (1, 2, 3)]) * (1 + errors)


def fit_queue(rng, counts, **options):
    loads = sorted(counts)
    return MomentCurves.fit(loads, [queue_moments(rng, x, counts[x], **options) for x in loads])


def fab_time(mean, load):
    """Narrow, and wider and more skewed at a higher load."""
    deviation, skewness = mean(load) * (0.02 + 0.04 * load), load - 0.3
    return stats.pearson3(skewness, loc=mean(load), scale=deviation)


def fit_times(loads, times):
    """From each load's replications, each an array of cycle times."""
    powers = np.arange(1, 5)
    return MomentCurves.from_sums(
        loads,
        [[len(run) for run in runs] for runs in times],
        [[((run[:, None] - SHIFT) ** powers).sum(axis=0) for run in runs] for runs in times],
        SHIFT,
        [[run.min(initial=np.inf) for run in runs] for runs in times],
    )


def fit_fab(rng, mean, loads, replications=10, lots=500):
    """The lots in a replication are a Poisson number."""
    times = []
    for load in loads:
        ends = np.cumsum(rng.poisson(lots, replications))
        times.append(np.split(fab_time(mean, load).rvs(ends[-1], random_state=rng), ends[:-1]))
    return fit_times(loads, times)

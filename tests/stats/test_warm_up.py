import numpy as np
import pytest
from scipy.signal import lfilter

from ctpipeline.stats.warm_up import growth, is_drifting, memory, remembers_start, truncation


def autoregressive(runs, slices, correlation):
    """Settled traces around 100, with a deviation of 10."""
    noise = np.random.default_rng(1).normal(
        0, 10 * np.sqrt(1 - correlation**2), (runs, slices + 500)
    )
    return 100 + lfilter([1], [1, -correlation], noise)[:, 500:]


def test_truncation_finds_the_end_of_a_ramp():
    traces = autoregressive(20, 100, 0.0) * np.minimum(np.arange(100) / 20, 1)
    assert 18 <= truncation(traces) <= 30
    assert truncation(np.full((4, 100), 3.3)) == 0


def test_memory_is_the_integral_of_the_autocorrelation():
    slices, noise = memory(autoregressive(100, 1000, 0.8))
    assert slices == pytest.approx(1.8 / 0.2 / 2, rel=0.15)
    assert noise == pytest.approx(0.01 * 1.8 / 0.2, rel=0.15)


def test_growth_tells_a_trend_from_a_random_walk():
    walks = 100 + np.random.default_rng(1).normal(size=(4, 100)).cumsum(axis=1)
    assert abs(growth(walks).score) < 3
    assert growth(walks + np.arange(100)).score > 6
    assert growth(walks + np.arange(100)).per_slice == pytest.approx(1, abs=0.3)


def test_drift_is_found_only_where_there_is_some():
    traces = autoregressive(30, 90, 0.5)
    assert not is_drifting(traces)
    assert is_drifting(traces - 20 * np.exp(-np.arange(90) / 15))


def test_a_warm_up_is_too_short_beside_a_long_memory():
    traces = autoregressive(40, 90, 0.9)
    assert remembers_start(traces, warm_up=4)
    assert not remembers_start(traces, warm_up=45)

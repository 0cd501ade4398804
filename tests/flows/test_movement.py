"""Against the M/M/1 queue: its mean cycle time is 1 / (service rate - start rate)."""

import numpy as np
import pytest
from scipy.stats import binom

import ctpipeline as ct
from ctpipeline.flows.movement import FALSE_ALARMS, movement
from ctpipeline.flows.movement_report import describe


def queue(mean=1.0, unit="hour", product="A"):
    route = [{"tool_group": "tool", "time": {"distribution": "exponential", "mean": mean}}]
    products = [{"name": product, "start_rate": 0.5 / mean, "route": route}]
    return ct.Factory(time_unit=unit, tool_groups=[{"name": "tool"}], products=products)


def curve(factory, seed=1, loads=(0.4, 0.6)):
    return ct.estimate_curve(factory, loads=loads, seed=seed)


def test_a_slower_tool_moves_the_curve_as_theory_says():
    moved = movement(curve(queue()), curve(queue(1.1)))
    cells = moved.cells
    assert moved.basis == "start rate"
    assert cells.start_rate.agg(["min", "max"]).tolist() == pytest.approx([0.4, 0.6 / 1.1])
    truth = (1 - cells.start_rate) / (1 / 1.1 - cells.start_rate) - 1
    assert truth.between(cells.lower, cells.upper).all()
    assert cells.beyond_noise.all()


def test_noise_alone_seldom_raises_an_alarm():
    pairs = 20
    found = [movement(curve(queue(), 2 * n), curve(queue(), 2 * n + 1)) for n in range(pairs)]
    alarms = sum(each.cells.beyond_noise.any() for each in found)
    assert alarms <= binom.ppf(0.99, pairs, FALSE_ALARMS)


def test_shared_random_numbers_raise_none():
    before, after = curve(queue()), curve(queue(1 + 1e-10))
    moved = movement(before, after)
    assert np.abs(moved.cells.change).max() < 1e-3
    assert describe("queue", moved, []).answer.startswith("No cycle time moved beyond the noise.")


def test_a_new_time_unit_or_product_name_is_no_movement():
    cells = movement(curve(queue()), curve(queue(60, "minute", "B"))).cells
    assert (cells.lower < 0).all()
    assert (cells.upper > 0).all()


def test_curves_with_no_start_rate_in_common():
    before = curve(queue())
    halved = movement(before, curve(queue(0.5)))
    assert halved.basis == "load"
    assert ((halved.cells.lower < -0.5) & (halved.cells.upper > -0.5)).all()
    assert "fell beyond the noise" in describe("queue", halved, []).answer
    assert movement(before, curve(queue(), loads=(0.1, 0.3))) is None

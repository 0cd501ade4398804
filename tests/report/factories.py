"""Small factories, and studies of them that are run once for all tests."""

import math
import warnings
from functools import cache

import ctpipeline as ct

SCRIPT = "</script><script>window.injected = true</script>"
FORMULA = "=1+1"
MARKUP = "[red]*a|b* \x1b[2J'\"é"
ODD_TOOL = "<img src=x onerror='window.injected = true'>"


def one_tool(products=None, *, time=2.0, unit="hour", name="Queue", tool="tool"):
    """M/M/1, planned at load 0.8. Each of `products` has a weight in the mix and a lot size."""
    products = products or {"A": (1, 25)}
    total = sum(weight for weight, _ in products.values())
    step = {"tool_group": tool, "time": {"distribution": "exponential", "mean": time}}
    return ct.Factory(
        name=name,
        time_unit=unit,
        tool_groups=[{"name": tool}],
        products=[
            {"name": p, "start_rate": 0.8 / time * w / total, "lot_size": size, "route": [step]}
            for p, (w, size) in products.items()
        ],
    )


def exact_mean(load):
    """Of `one_tool`, in hours. Its cycle time is exponential."""
    return 2 / (1 - load)


def exact_p95(load):
    return math.log(20) * exact_mean(load)


def odd_names():
    products = {SCRIPT: (2, 25), FORMULA: (1, 10), MARKUP: (1, 20)}
    return one_tool(products, name=f"Fab {SCRIPT}", tool=ODD_TOOL)


def furnace():
    """Full batches of 8: they fill slowly at a low load, and queue at a high one."""
    step = {"tool_group": "furnace", "time": 8, "batch": {"min": 8, "max": 8}}
    product = {"name": "A", "start_rate": 0.7, "route": [step]}
    return ct.Factory(tool_groups=[{"name": "furnace"}], products=[product])


def large():
    """21 products of five steps each, on 105 tool groups."""
    groups = [f"Lithography_FE_{number}" for number in range(105)]
    steps = [
        {"tool_group": name, "time": {"distribution": "gamma", "mean": 300 + place, "cv": 0.3}}
        for place, name in enumerate(groups)
    ]
    products = [
        {"name": f"SuperHotLot_{n}", "start_rate": 0.0014, "lot_size": 25, "route": steps[n::21]}
        for n in range(21)
    ]
    return ct.Factory(
        time_unit="minute", tool_groups=[{"name": name} for name in groups], products=products
    )


@cache
def queue_curve():
    return ct.estimate_curve(one_tool(), loads=(0.6, 0.85), percentiles=[50, 95], precision=0.02)


@cache
def odd_curve():
    return ct.estimate_curve(odd_names(), loads=(0.6, 0.85), percentiles=[50, 95], precision=0.05)


@cache
def odd_point():
    return ct.simulate(odd_names(), percentiles=[50, 95], precision=0.03)


@cache
def large_curve():
    return ct.estimate_curve(large(), loads=(0.5, 0.7), percentiles=[50, 85, 95], precision=0.1)


@cache
def starved_curve():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ct.StudyWarning)
        return ct.estimate_curve(one_tool(), loads=(0.6, 0.95), precision=0.001, max_moves=300_000)

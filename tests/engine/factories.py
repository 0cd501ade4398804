"""Short ways to write a factory, run it, and compare the outcome with a known answer."""

import numpy as np

from ctpipeline.engine.point import Point
from ctpipeline.engine.replication import replicate
from ctpipeline.model.factory import Factory
from ctpipeline.stats.histogram import lower_edge

REPLICATIONS = 20
ERRORS = 4.8  # Student's t with 19 degrees of freedom exceeds this once in 8,000 times.
TRACED = 500


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def step(tool_group, time=None, **keys):
    return {"tool_group": tool_group, "time": time, **keys}


def delay(time, **keys):
    return step(None, time, **keys)


def product(name, start_rate, *route, **keys):
    return {"name": name, "start_rate": start_rate, "route": route, **keys}


def factory(*products, crews=(), transports=(), routes=(), **tool_groups):
    """Each other keyword is a tool group. There is always one called `tool`."""
    groups = [{"name": name, **keys} for name, keys in {"tool": {}, **tool_groups}.items()]
    return Factory.model_validate(
        {
            "tool_groups": groups,
            "operator_groups": crews,
            "transports": transports,
            "routes": routes,
            "products": products,
        }
    )


def at_plan(model, length, warm_up=0, seed=1, **keys):
    return Point(model, tuple(p.start_rate for p in model.products), warm_up, length, seed, **keys)


def run(model, length, warm_up=0):
    summary = replicate(at_plan(model, length, warm_up), 0)
    assert not summary.overloaded
    return summary


def runs(model, length):
    point = at_plan(model, length, warm_up=length / 10)
    summaries = [replicate(point, index) for index in range(REPLICATIONS)]
    assert not any(summary.overloaded for summary in summaries)
    return summaries


def once(name, *route, lots=1, after=0, **keys):
    """A product that starts at time zero only, and reaches its route `after` that."""
    route = (delay(after), *route) if after else route
    return product(name, 0.5 / TRACED, *route, release="constant", lots_per_release=lots, **keys)


def cycle_times(lots):
    """Exact for times of nine significant bits or fewer, such as whole numbers up to 512."""
    return np.repeat(lower_edge(lots.bins.astype(np.int64)), lots.bin_counts).tolist()


def finishes(model):
    """For products made by `once`: when their lots leave."""
    return {lots.name: cycle_times(lots) for lots in run(model, TRACED).products}


def mean(lots):
    return lots.shift + lots.power_sums[0] / lots.count


def square(lots):
    """The mean of the squared cycle time."""
    return (lots.power_sums[1] + 2 * lots.shift * lots.power_sums[0]) / lots.count + lots.shift**2


def share_under(lots, time):
    """A bin that the time falls in counts in proportion."""
    bins = lots.bins.astype(np.int64)
    low, high = lower_edge(bins), lower_edge(bins + 1)
    return np.clip((time - low) / (high - low), 0, 1) @ lots.bin_counts / lots.count


def means(summaries, row=0):
    return [mean(summary.products[row]) for summary in summaries]


def figures(summaries, column, name="tool"):
    return np.array([getattr(s.groups, column)[s.groups.names.index(name)] for s in summaries])


def standard_error(values):
    return np.std(values, ddof=1) / np.sqrt(len(values))


def assert_agrees(values, exact, sharpness=0.05):
    """The values' mean is `exact`, in a test that would notice a relative error of `sharpness`."""
    margin = ERRORS * standard_error(values) + 1e-4 * abs(exact)
    assert abs(np.mean(values) - exact) <= margin, f"{np.mean(values)} ± {margin}, not {exact}"
    assert margin <= sharpness * abs(exact), f"± {margin} is too blunt a test of {exact}"


def queue_mean(rate, first, second):
    """Pollaczek and Khinchine's mean cycle time, from the process time's first two moments."""
    return first + rate * second / (2 * (1 - rate * first))

"""What holds in every factory."""

import numpy as np
import pytest

from ctpipeline.engine.replication import replicate
from ctpipeline.model.capacity import analyse
from tests.engine.factories import (
    at_plan,
    delay,
    factory,
    figures,
    mean,
    run,
    runs,
    standard_error,
)
from tests.engine.generated import Generator

LOW_LOAD = 0.25


def length_for(model, lots):
    return round(lots / sum(product.start_rate for product in model.products))


def released(model, length):
    """Releases do not depend on routes, so a factory that holds no lot up counts them."""
    products = [{**dict(p), "route": [delay(0)], "initial_wip": ()} for p in model.products]
    return [lots.count for lots in run(factory(*products), length).products]


def least_cycle_time(model, product):
    groups = {group.name: group for group in model.tool_groups}

    def least(operation):
        times = (operation.time, operation.time_per_wafer, operation.time_per_lot)
        group = groups.get(operation.tool_group)
        handling = group.load_time + group.unload_time if group else 0
        return sum(time.least for time in times if time) + handling + operation.wafer_travel

    return sum(min(map(least, step.operations)) for step in product.route if step.sampling == 1)


def check_laws(model):
    length = length_for(model, 1500)
    summary = run(model, length)  # It fails if any lot never leaves.
    starts = released(model, length)
    for product, lots, started in zip(model.products, summary.products, starts, strict=True):
        assert lots.count + lots.scrapped == started
        assert lots.bin_counts.sum() == lots.count
        assert lots.minimum >= least_cycle_time(model, product) - 1e-6
        if not lots.scrapped and not product.initial_wip:
            # Little's law, exact but for the lots that are inside at the end.
            beyond_the_end = lots.count * mean(lots) - lots.wip * length
            inside = lots.count - lots.completions
            assert -1e-4 <= beyond_the_end <= inside * lots.maximum + 1e-4

    groups = summary.groups
    shares = np.array([groups.busy, groups.setup, groups.down, groups.blocked, groups.idle])
    assert shares.min() >= 0
    assert shares.sum(axis=0) == pytest.approx(1)
    assert (groups.queue_limit_violations <= groups.queue_limit_checks).all()
    assert summary.wip_trace.mean() == pytest.approx(sum(lots.wip for lots in summary.products))


def check_utilization(generator):
    model = generator.factory(LOW_LOAD)
    capacity = analyse(model)
    summaries = runs(model, length_for(model, 1000))
    for name, utilization in capacity.utilization.items():
        if name == "crew" and "setups" in generator.features:
            continue
        taken = figures(summaries, "busy", name) + figures(summaries, "down", name)
        expected = 1 - capacity.availability[name] * (1 - utilization)
        assert taken.mean() == pytest.approx(expected, abs=6 * standard_error(taken) + 1e-3), name


# The analysis is exact without these. It takes batches as full and alternatives as well shared.
INEXACT = ("alternatives", "batches", "cascading", "repairs", "wafer_scrap")


@pytest.mark.parametrize("seed", range(150))
def test_laws(seed):
    check_laws(Generator(seed).factory(LOW_LOAD))


@pytest.mark.parametrize("seed", range(30))
def test_utilizations_match_the_capacity_analysis(seed):
    check_utilization(Generator(seed, without=INEXACT))


@pytest.mark.parametrize("seed", range(20))
def test_an_overloaded_factory_still_accounts_for_its_time(seed):
    model = Generator(seed).factory(3)
    groups = replicate(at_plan(model, length_for(model, 1500)), 0).groups
    total = groups.busy + groups.setup + groups.down + groups.blocked + groups.idle
    assert total == pytest.approx(1)

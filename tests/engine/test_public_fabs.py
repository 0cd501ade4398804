"""The public testbeds at their plans, against the results of other simulators."""

import pandas as pd
import pytest

from ctpipeline.formats import load_factory
from ctpipeline.model.capacity import analyse
from tests.engine.factories import mean, means, run, runs

YEAR = 365


def test_mimac_set_7(shared):
    model = load_factory(shared / "fabs" / "mimac_set7")
    hours = 24 * pd.Series(means(runs(model, 5 * YEAR))).mean()
    assert hours == pytest.approx(726.64, rel=0.05)


@pytest.fixture(scope="module")
def hvlm(shared):
    return run(load_factory(shared / "fabs" / "smt2020_hvlm"), 3 * YEAR, warm_up=YEAR)


def reference(shared, table):
    path = shared / "reference" / f"smt2020_hvlm_{table}.txt"
    return pd.read_csv(path, sep=r"\s+", index_col="name")


def test_hvlm_cycle_times(shared, hvlm):
    days = reference(shared, "lots")["act"].to_dict()
    ours = {lots.name: mean(lots) for lots in hvlm.products if lots.name in days}
    assert ours == pytest.approx(days, rel=0.04)


def test_hvlm_wip(hvlm):
    assert sum(lots.wip for lots in hvlm.products) == pytest.approx(2265, rel=0.04)


def test_hvlm_tool_groups(shared, hvlm):
    groups, theirs = hvlm.groups, reference(shared, "tool_groups")
    ours = pd.DataFrame(
        {"util": (groups.busy + groups.setup) / (1 - groups.down), "avail": 1 - groups.down},
        index=groups.names,
    )
    off = (100 * ours.loc[theirs.index] - theirs[["util", "avail"]]).abs()
    assert ((off <= 2).mean() >= 0.95).all(), off[(off > 2).any(axis=1)]


@pytest.mark.parametrize(
    ("fab", "bottleneck", "load"),
    [
        ("mimac_set7", "PHGCA", 0.9014),
        ("smt2020_hvlm", "Litho_BE_110", 0.975),
        ("smt2020_lvhm", "Litho_FE_111", 0.969),
    ],
)
def test_capacity(shared, fab, bottleneck, load):
    capacity = analyse(load_factory(shared / "fabs" / fab))
    assert (capacity.bottleneck, capacity.load) == (bottleneck, pytest.approx(load, abs=1e-3))

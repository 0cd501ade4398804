"""The optimiser beside exact formulas."""

import numpy as np
import pytest

import ctpipeline as ct
from benchmarks.networks import PAPER, generated
from ctpipeline.procedures.optimum.problem import Limit
from ctpipeline.procedures.optimum.request import OptimizeRequest
from ctpipeline.procedures.optimum.search import Search
from ctpipeline.procedures.surface.fits import Fits
from ctpipeline.procedures.surface.request import SurfaceRequest
from ctpipeline.stats.estimate import Interval
from tests.procedures.test_surface import FORK

QUICK = {"loads": (0.5, 0.7), "percentiles": [], "precision": 0.04}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("store")


@pytest.mark.parametrize("network", [PAPER, generated(5, 20)], ids=["three", "five"])
@pytest.mark.parametrize("seed", range(4))
def test_on_the_exact_formula_the_search_finds_the_exact_optimum(network, seed):
    random, size = np.random.default_rng(seed), len(network.products)
    profits = random.uniform(0.7, 1.3, size) * network.visits.sum(axis=1)
    usual = network.means(network.start_rates(np.full((1, size), 1 / size), 0.8))[0]
    times = usual * random.uniform(0.95, 1.2, size)
    limits = [
        Limit(product=p, statistic="mean", time=t)
        for p, t in zip(network.products, times, strict=True)
    ]

    def bound(limit, starts):
        return network.means(starts)[:, network.products.index(limit.product)]

    space = SurfaceRequest(loads=(0.5, 0.85)).procedure(network.factory).space
    found = Search(space, profits, limits, bound).best()
    assert found.excess <= 0
    exact = network.best_profit(*network.named(np.array([profits, times])), load=0.85)
    assert found.value == pytest.approx(exact, rel=2e-3)


def test_on_the_papers_network_the_profit_is_within_two_percent_of_the_formulas():
    profit, means = {"A": 3, "B": 2.2, "C": 1.2}, {"A": 9, "B": 7.5, "C": 5}
    limits = {name: {"mean": limit} for name, limit in means.items()}
    found = ct.optimize_mix(PAPER.factory, profit=profit, limits=limits)
    assert found.value == pytest.approx(PAPER.best_profit(profit, means, load=0.85), rel=0.02)


def test_it_starts_what_the_limits_allow_and_confirms_that():
    # Each product has an M/M/1 queue to itself, so the limits allow the rates 0.6 and 0.4.
    found = ct.optimize_mix(
        FORK.factory, limits={"A": {"mean": 2.5}, "B": {"p50": np.log(2)}}, **QUICK
    )
    assert found.converged and found.binding == ("mean of A", "p50 of B")
    assert found.start_rates == pytest.approx({"A": 0.59, "B": 0.38}, abs=0.03)
    assert found.value == pytest.approx(sum(found.start_rates.values()))
    checks = found.checks()
    assert checks["bound"].to_numpy() == pytest.approx(checks["limit"].to_numpy(), rel=1e-3)
    assert set(checks["verdict"]) <= {"confirmed", "likely"}
    assert found.observation.replications >= 10


def test_a_stored_surface_is_reused_and_a_hopeless_product_is_not_started(store):
    surface = ct.estimate_surface(FORK.factory, store=store, **QUICK)
    limits = {"A": {"mean": "30 minutes"}}
    with pytest.warns(ct.StudyWarning, match="More may fit"):
        found = ct.optimize_mix(
            FORK.factory, limits=limits, profit={"A": 9, "B": 2}, store=store, **QUICK
        )
    assert found.surface.moves == surface.moves
    assert found.start_rates == pytest.approx({"A": 0, "B": 0.7 * 1.4})
    assert found.value == pytest.approx(2 * 0.7 * 1.4)
    assert found.binding == ("the highest load studied",)
    assert list(found.checks()["verdict"]) == ["not started"]
    assert ct.load_study(store=store).table().equals(found.table())


def test_it_says_so_when_nothing_is_feasible(store):
    with pytest.raises(
        ct.ModelError, match=r"No mix at a load from 0\.5 to 0\.7.*Raise the limits"
    ):
        ct.optimize_mix(FORK.factory, limits={"mean": 1}, store=store, **QUICK)


def test_it_blames_the_budget_where_that_left_the_bounds_wide(store):
    short = {**QUICK, "precision": 0.001, "max_moves": 5_000_000}
    with pytest.raises(ct.ModelError, match=r"nearest is.*budget ran out.*Raise max_moves"):
        ct.optimize_mix(FORK.factory, limits={"mean": 1}, store=store, **short)


def test_the_direct_simulation_catches_a_surface_that_is_too_low(monkeypatch):
    honest = Fits.interval
    monkeypatch.setattr(
        Fits, "interval", lambda *given: Interval(*(0.85 * end for end in honest(*given)))
    )
    found = ct.optimize_mix(FORK.factory, limits={"mean": 2.5}, constraints=["B <= 0.1"], **QUICK)
    assert any("first answer broke the limit on mean of A" in note for note in found.notes)
    assert found.binding == ("mean of A", "B <= 0.1")
    assert 0.56 < found.start_rates["A"] <= 0.605


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"limits": {"A": 20}}, "cannot read 'A=20'"),
        ({"limits": {"A": {"p95": -1}}}, "above 0"),
        ({"limits": {"D": {"p95": 9}}}, "limits: There is no product"),
        ({"limits": ["A.p95=3 years"]}, "not a time unit"),
        ({"limits": ["A.p100=3"]}, "Percentiles run from"),
        ({"profit": {"A": 1}}, "none is given for B, C"),
        ({"profit": ["A=much"]}, "cannot read"),
        ({"profit": {"A": 0, "B": -1, "C": 0}}, "nothing earns"),
        ({"confidence": 95}, "Try 0.95"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_simulated(request_, message):
    with pytest.raises(ct.ModelError, match=message):
        OptimizeRequest.checked(**request_).procedure(PAPER.factory)


def test_a_rare_product_is_left_out_of_its_familys_limit_openly():
    one, other = FORK.factory.products
    hot = one.model_copy(update={"name": "hot", "family": "A", "start_rate": 1e-4})
    factory = FORK.factory.model_copy(update={"products": (one, hot, other)})
    found = ct.optimize_mix(factory, limits={"mean": 2}, **{**QUICK, "precision": 0.1})
    assert list(found.checks()["product"]) == ["A", "B"]
    assert any("No limit applies to hot" in note for note in found.notes)

"""The mixes of a surface, their capacity and their regions. Nothing here is simulated."""

import numpy as np
import pytest

import ctpipeline as ct
from benchmarks.networks import PAPER, generated
from ctpipeline.model.workload import workload
from ctpipeline.procedures.surface import design
from ctpipeline.procedures.surface.baseline import Baseline
from ctpipeline.procedures.surface.request import SurfaceRequest


def space_of(factory=PAPER.factory, **request):
    return SurfaceRequest.checked(**request).procedure(factory).space


def factory_of(*products, groups="xyz"):
    return ct.Factory.model_validate(
        {
            "tool_groups": [{"name": name} for name in groups],
            "products": [{"start_rate": 0.1, **each} for each in products],
        }
    )


def step(group, time=1.0, **more):
    return {"tool_group": group, "time": time, **more}


def test_the_papers_network_has_three_regions_that_meet_where_all_stations_are_as_busy():
    regions = space_of().regions
    assert {each.bottleneck for each in regions} == {"station1", "station2", "station3"}
    assert sum(each.size for each in regions) == pytest.approx(1)
    meeting = np.linalg.solve((PAPER.visits / PAPER.rates).T, np.ones(3))
    for region in regions:
        assert np.abs(region.blends.vertices - meeting / meeting.sum()).sum(axis=1).min() < 1e-9
        busiest = PAPER.utilization(region.blends.scattered(50)).argmax(axis=1) + 1
        assert {f"station{number}" for number in busiest} == {region.bottleneck}


def test_pruning_the_groups_of_a_large_network_leaves_its_capacity_exact():
    network = generated(5, 20)
    space = space_of(network.factory)
    mixes = space.blends.scattered(2000)
    assert len(space.regions) < len(space.bottlenecks) < 20
    assert space.load(mixes) == pytest.approx(network.utilization(mixes).max(axis=1))


def test_capacity_is_exact_where_steps_have_alternatives():
    factory = factory_of(
        {"name": "A", "route": [step("x", alternatives=[step("y", 1.5)]), step("z", 0.3)]},
        {"name": "B", "route": [step("y")]},
        {"name": "C", "route": [step("z", alternatives=[step("x", 2)])]},
    )
    space = space_of(factory)
    mixes = space.blends.scattered(40)
    exact = [workload(factory).utilization(mix).max() for mix in mixes]
    assert space.load(mixes) == pytest.approx(exact, rel=1e-4)


def test_the_baseline_is_exact_for_a_jackson_network():
    network = generated(4, 9)
    rates = network.start_rates(np.random.default_rng(1).dirichlet(np.ones(4), 20), 0.85)
    baseline = Baseline.of(network.factory, rates[0])
    waits = baseline.waits(rates, np.full(20, 0.85))
    guesses = [baseline.parts(product, rates, waits).sum(axis=1) for product in range(4)]
    assert np.transpose(guesses) == pytest.approx(network.means(rates))


def test_the_papers_design_has_every_vertex_and_seven_mixes_in_each_region():
    space = space_of()
    mixes = design.design_by_region(space)
    for region in design.simulated_regions(space):
        assert region.contains(mixes).sum() >= 7
        assert np.abs(region.vertices[:, None] - mixes).sum(axis=-1).min(axis=1).max() < 1e-6


@pytest.mark.parametrize(
    ("request_", "holds"),
    [
        ({"shares": {"A": (0.1, 0.5)}}, lambda a, b, c: (a >= 0.1) & (a <= 0.5)),
        ({"shares": ["B=:40%"]}, lambda a, b, c: b <= 0.4),
        ({"constraints": ["A + B <= 60%"]}, lambda a, b, c: a + b <= 0.6),
        ({"constraints": "A>=2*B-1e-1"}, lambda a, b, c: a >= 2 * b - 0.1),
        ({"constraints": ["0.1 < C - 0.5 A < .4"]}, lambda a, b, c: abs(c - a / 2 - 0.25) < 0.15),
    ],
)
def test_shares_and_constraints_bound_the_mixes(request_, holds):
    mixes = np.random.default_rng(1).dirichlet(np.ones(3), 500)
    assert np.array_equal(space_of(**request_).blends.contains(mixes), holds(*mixes.T))


def test_names_may_hold_signs_spaces_and_digits():
    factory = factory_of(*({"name": name, "route": [step("x")]} for name in ("7", "7-b", "c 2")))
    blends = space_of(factory, constraints=["7-b + c 2 <= 0.5"]).blends
    assert blends.vertices[:, 0].min() == pytest.approx(0.5)


def test_a_family_keeps_its_proportions_and_other_products_their_shares():
    factory = factory_of(
        {"name": "cold", "family": "part", "start_rate": 0.3, "route": [step("x")]},
        {"name": "hot", "family": "part", "route": [step("x")]},
        {"name": "other", "start_rate": 0.4, "route": [step("y")]},
        {"name": "test", "start_rate": 0.2, "route": [step("z")]},
    )
    space = space_of(factory, vary=["part", "other"])
    mix = space.read_mix({"part": "60%", "other": 0.2}) @ space.families.composition
    assert mix == pytest.approx([0.45, 0.15, 0.2, 0.2])
    rates = space.read_start_rates({"part": 0.8, "other": 0.4}) @ space.families.composition
    assert rates == pytest.approx([0.6, 0.2, 0.4, 0.3])
    with pytest.raises(ct.ModelError, match="part kept their planned proportions"):
        space.read_mix({"cold": 0.6, "other": 0.2})
    with pytest.raises(ct.ModelError, match=r"test was held at 20\.00%"):
        space.read_mix({"part": 0.6, "other": 0.3, "test": 0.1})


def test_a_product_that_waits_for_batches_keeps_a_share_unless_given_a_lower_one():
    factory = factory_of(
        {"name": "A", "route": [step("x", batch={"min": 4, "max": 4})]},
        {"name": "B", "route": [step("y")]},
    )
    assert space_of(factory).blends.vertices.min(axis=0) == pytest.approx([0.1, 0])
    assert space_of(factory, shares={"A": (0.03, 1)}).blends.vertices[:, 0].min() == pytest.approx(
        0.03
    )


def test_the_parts_of_a_public_fab_are_its_families(shared):
    factory = ct.load_factory(shared / "fabs" / "smt2020_hvlm")
    space = space_of(factory)
    assert space.families.names == ("part_3", "part_4")
    planned = space.read_mix(ct.capacity(factory).mix)
    assert 1 / space.load(planned) == pytest.approx(ct.capacity(factory).start_rate)


def test_six_products_are_refused_with_a_way_to_group_them():
    factory = generated(6, 4).factory
    with pytest.raises(ct.ModelError, match=r"at most 5.*`family`.*A\+B"):
        space_of(factory)
    assert space_of(factory, vary=["A+B", "C+D", "E"]).families.held == pytest.approx(
        [0] * 5 + [1 / 6]
    )


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"vary": ["A"]}, "use curve"),
        ({"vary": ["A", "b"]}, "Did you mean 'B'"),
        ({"vary": ["A+B", "B"]}, "'B' is in two"),
        ({"shares": {"A": (10, 50)}}, "For 10%, write"),
        ({"shares": {"A": 0.3}}, "not a range"),
        ({"shares": {"D": (0, 1)}}, "shares: There is no product or family 'D'"),
        ({"shares": {"A": (0.6, 1), "B": (0.6, 1)}}, "No mix meets"),
        ({"constraints": ["A = B = C"]}, "Only one mix"),
        ({"constraints": ["A + B"]}, "has no <="),
        ({"constraints": ["A * B <= 1"]}, "cannot read"),
        ({"constraints": ["A <= "]}, "cannot read"),
        ({"constraints": ["A + 2*D <= 1"]}, "no product or family 'D'"),
        ({"products": ["D"]}, "products: There is no"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_simulated(request_, message):
    with pytest.raises(ct.ModelError, match=message):
        space_of(**request_)

import re
from pathlib import Path

import numpy as np
import pytest
from pydantic import TypeAdapter

import ctpipeline as ct
from benchmarks.uncertainty import line
from ctpipeline.model.distributions import Distribution
from ctpipeline.model.workload import workload
from ctpipeline.procedures.uncertainty.demand import DemandModel
from ctpipeline.procedures.uncertainty.draws import Lottery
from ctpipeline.procedures.uncertainty.inputs import UncertainInputs
from ctpipeline.procedures.uncertainty.refits import refits, rescaled

EVERY_KEY = Path(__file__).parents[2] / "formats" / "every_key.yaml"
FAMILIES = [
    {"distribution": "exponential", "mean": 2},
    {"distribution": "erlang", "mean": 2, "shape": 3},
    {"distribution": "gamma", "mean": 2, "cv": 0.6},
    {"distribution": "lognormal", "mean": 2, "cv": 0.6},
    {"distribution": "weibull", "mean": 2, "cv": 0.6},
    {"distribution": "hyperexponential", "mean": 2, "cv": 1.5},
    {"distribution": "uniform", "low": 1, "high": 3},
    {"distribution": "triangular", "low": 1, "mode": 1.5, "high": 4},
    {"distribution": "empirical", "values": [0, 1, 2, 2, 5]},
]
families = pytest.mark.parametrize(
    "time", TypeAdapter(list[Distribution]).validate_python(FAMILIES), ids=lambda t: t.distribution
)


def changed(factory, **product):
    model = factory.model_dump()
    model["products"][0].update(product)
    return ct.Factory.model_validate(model)


@families
@pytest.mark.parametrize("count", [20, 5000])
def test_a_mean_varies_by_its_standard_error(time, count):
    means = refits(time, None, count, 4000).means
    assert means.mean() == pytest.approx(1, abs=1e-3)
    assert means.std() == pytest.approx(time.cv / np.sqrt(count), rel=0.05)


@families
def test_a_drawn_time_has_the_drawn_mean_and_deviation(time):
    drawn = rescaled(time, 1.1, 1.2)
    assert drawn.mean == pytest.approx(1.1 * time.mean)
    has_fixed_shape = time.distribution in ("exponential", "erlang")
    assert drawn.cv == pytest.approx(time.cv * (1 if has_fixed_shape else 1.2 / 1.1))
    assert type(time).model_validate(rescaled(time, 0.2, 5).model_dump()).least >= 0


def test_raw_data_are_resampled_whatever_family_they_were_given():
    data = np.linspace(1.5, 2.5, 40)
    factory = line(0.1, [{"distribution": "exponential", "mean": 2, "observations": list(data)}])
    means = Lottery(UncertainInputs(factory, None), 4000, 1).draws().means[:, 0]
    assert means.std() == pytest.approx(data.std() / 2 / np.sqrt(40), rel=0.05)


def test_no_loss_seen_is_not_certainty():
    factory = changed(
        line(0.1, [1]), route=[{"tool_group": "step 1", "time": 1, "scrap_observations": 100}]
    )
    inputs = UncertainInputs(factory, None)
    lost = 1 - Lottery(inputs, 4000, 1).draws().means[:, 0]
    # Jeffreys's interval for 0 in 100 ends at 2.47%.
    assert np.quantile(lost, 0.975) == pytest.approx(0.0247, abs=2e-4)
    assert any("No loss was seen" in note for note in inputs.notes())


def test_a_figure_that_is_written_twice_was_measured_once():
    names = [each.name for each in UncertainInputs(ct.load_factory("example:jackson"), 50).all]
    assert sum(name.startswith("process time") for name in names) == 3
    assert len(UncertainInputs(line(0.1, [1, 1]), 50).all) == 3
    column = {"distribution": "exponential", "mean": 3, "observations": [1, 2, 3, 4, 5]}
    assert len(UncertainInputs(line(0.1, [column, column]), None).all) == 1


def test_a_count_in_the_model_beats_the_default():
    factory = line(0.1, [{"distribution": "exponential", "mean": 1, "observations": 7}, 2])
    assert [each.observations for each in UncertainInputs(factory, 50).all] == [50, 7, 50]
    alone = UncertainInputs(factory, None)
    assert [each.observations for each in alone.all] == [7]
    assert "taken as known: 2" in " ".join(alone.notes())


def assert_demand_is_the_workload(factory, tolerance):
    inputs = UncertainInputs(factory, 30)
    model, draws = DemandModel(inputs), Lottery(inputs, 20, 1).draws()
    rates = model.start_rates(draws, np.array([p.start_rate for p in factory.products]))
    loads = model.of(draws, rates).static_load
    assert loads.std(axis=0).max() > 0
    for row in range(3):
        drawn = ct.Factory.model_validate(draws.take([row]).factory(inputs).model_dump())
        assert loads[row] == pytest.approx(workload(drawn).utilization(rates[row]), rel=tolerance)


def test_each_draw_loads_the_factory_as_its_capacity_analysis_says(tmp_path):
    assert_demand_is_the_workload(ct.load_factory("example:small-fab"), 1e-8)
    text = re.sub(r"\[(800, 1000|900, 1100, 1000|0, 0, 1, 0)\]", "200", EVERY_KEY.read_text())
    (tmp_path / "model.yaml").write_text(re.sub(r"alternatives: \[.*?\]", "sampling: 1", text))
    assert_demand_is_the_workload(ct.load_factory(tmp_path / "model.yaml"), 2e-3)


@pytest.mark.parametrize("fab", ["mimac_set7", "smt2020_hvlm"])
def test_so_does_each_draw_of_a_fab(shared, fab):
    assert_demand_is_the_workload(ct.load_factory(shared / "fabs" / fab), 1e-3)


def test_alternatives_share_the_load_of_each_draw():
    slow = {"tool_group": "step 2", "time": {"distribution": "exponential", "mean": 2}}
    step = line(1, [1]).products[0].route[0].model_dump() | {"alternatives": [slow]}
    assert_demand_is_the_workload(changed(line(1, [1, 2]), route=[step]), 1e-6)

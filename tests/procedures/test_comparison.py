import json
import math
import shlex

import numpy as np
import pytest

import ctpipeline as ct
from ctpipeline.cli.main import run
from ctpipeline.formats.overrides import apply_overrides
from ctpipeline.procedures.comparison.changes import changes
from ctpipeline.procedures.comparison.request import CompareRequest
from ctpipeline.procedures.procedure import Evidence
from ctpipeline.procedures.result import COLUMNS
from ctpipeline.report.kinds import describe
from ctpipeline.store.store import Store
from ctpipeline.store.studies import open_study

SURE = 0.9999


def queue(time=1.0, unit="hour", tools=1, **rates):
    """M/M/1, whose cycle time is exponential."""
    step = {"tool_group": "tool", "time": {"distribution": "exponential", "mean": time}}
    return ct.Factory(
        name="Queue",
        time_unit=unit,
        tool_groups=[{"name": "tool", "tools": tools}],
        products=[
            {"name": name, "start_rate": rate, "route": [step]}
            for name, rate in (rates or {"A": 0.6}).items()
        ],
    )


def mean_of(time=1.0, rate=0.6):
    return time / (1 - time * rate)


def compare(first, other, **request):
    return ct.compare(first, other, **{"percentiles": [95], "precision": 0.03, **request})


def assert_covers(table, mean):
    exact = table["statistic"].map({"mean": mean, "p95": math.log(20) * mean})
    assert exact.between(table["lower"], table["upper"]).all(), table


def test_a_model_does_not_differ_from_itself():
    change = compare("example:small-fab", "example:small-fab", load=0.6)
    table = change.table()
    assert list(table.columns) == [*COLUMNS, "first", "other", "verdict"]
    assert list(table["product"].unique()) == ["logic", "memory", "sensor", "all"]
    assert (table[["estimate", "lower", "upper"]] == 0).all(axis=None)
    assert (change.verdict, change.converged) == ("no clear difference", True)
    assert "no difference" in describe(change).answer


@pytest.mark.parametrize(("time", "verdict"), [(0.9, "shorter"), (1.1, "longer")])
def test_the_exact_difference_between_two_queues_is_covered(time, verdict):
    change = compare(queue(), queue(time), precision=0.01)
    assert_covers(change.table(confidence=SURE), mean_of(time) - mean_of())
    table = change.table()
    assert np.allclose(table["other"] - table["first"], table["estimate"])
    assert change.precision == pytest.approx(max((table.upper - table.lower) / 2 / table["first"]))
    assert change.precision <= 0.01
    assert change.verdict == verdict


def test_common_random_numbers_show_a_change_that_each_models_own_noise_hides():
    change = compare(queue(), queue(0.999))
    own, paired = change.first.table().iloc[0], change.table().iloc[0]
    assert own["upper"] - own["lower"] > abs(mean_of(0.999) - mean_of()) * 3
    assert paired["verdict"] == "shorter"


def test_the_order_of_products_does_not_matter():
    change = compare(queue(A=0.4, B=0.2), queue(B=0.2, A=0.4))
    assert change.identical
    assert change.changes == ""


def test_a_load_is_the_first_models():
    change = compare(queue(), queue(0.5), load=0.4)
    assert (change.first.load, change.other.load) == pytest.approx((0.4, 0.2))
    assert_covers(change.table(confidence=SURE), mean_of(0.5, 0.4) - mean_of(1, 0.4))


def test_another_time_unit_is_converted():
    change = compare(queue(), queue(54, "minute", A=0.01))
    assert_covers(change.table(confidence=SURE), mean_of(0.9) - mean_of())
    assert not change.warnings
    assert describe(change).sections[0].tables[0].rows[0][3].startswith("1.9")


def test_another_plan_is_set_aside_aloud_unless_it_is_asked_for():
    other = queue(0.9, A=0.5)
    with pytest.warns(ct.StudyWarning, match="plans other start rates"):
        same = compare(queue(), other)
    assert_covers(same.table(confidence=SURE), mean_of(0.9) - mean_of())
    own = compare(queue(), other, start_rates="own")
    assert_covers(own.table(confidence=SURE), mean_of(0.9, 0.5) - mean_of())


def test_start_rates_that_are_the_only_change_are_compared():
    change = compare(queue(), queue(A=0.5))
    assert_covers(change.table(confidence=SURE), mean_of(1, 0.5) - mean_of())
    assert compare(queue(), queue(A=0.5), start_rates="same").table()["estimate"].eq(0).all()


def test_a_new_product_counts_in_all():
    first, other = queue(A=0.5), queue(A=0.5, B=0.1)
    change = compare(first, other)
    assert change.products == ("A", "all")
    assert_covers(change.table(confidence=SURE), mean_of() - mean_of(1, 0.5))
    assert describe(change).facts["Change"] == "B added"
    with pytest.raises(ct.ModelError, match="do not both start 'B'"):
        change.table(products="B")
    with pytest.raises(ct.ModelError, match="only one of them starts B"):
        compare(first, other, start_rates="same")


def test_a_priority_helps_one_product_at_the_cost_of_another():
    first = queue(A=0.3, B=0.3)
    change = compare(first, apply_overrides(first, ["A.priority=1"]))
    means = change.table(statistics="mean", confidence=SURE).set_index("product")
    # Cobham (1954): the waits are 0.6 / 0.7 and 0.6 / (0.7 * 0.4), against 0.6 / 0.4 for both.
    for product, exact in {"A": 0.6 / 0.7 - 1.5, "B": 0.6 / 0.28 - 1.5, "all": 0}.items():
        assert means["lower"][product] <= exact <= means["upper"][product]
    assert change.verdict == "mixed"
    assert "of A, but lengthens" in describe(change).answer


def test_verdicts_allow_for_the_number_of_rows():
    """Independent runs of one model, in which every apparent difference is a false one."""
    first = queue(**{f"P{number}": 0.01 for number in range(30)})
    other = apply_overrides(first, ["*.start_rate*=1.00001"])
    change = compare(first, other, percentiles=[20, 50, 80, 95], precision=0.5)
    table = change.table(confidence=0.5)
    stray = (table["lower"] > 0) | (table["upper"] < 0)
    assert stray.mean() > 0.25
    assert (table["verdict"] != "no clear difference").sum() <= 3
    one_row = change.table(products="P0", statistics="mean", confidence=0.5)
    assert one_row["verdict"][0] == table["verdict"][0]


def test_an_overloaded_model_is_named_before_anything_is_simulated():
    with pytest.raises(ct.UnstableError, match=r"'Queue \(changed\)' cannot carry load 1.2"):
        CompareRequest().procedure(queue(), queue(2))
    with pytest.raises(ct.UnstableError, match="'Queue' cannot carry"):
        CompareRequest().procedure(queue(2), queue())
    assert CompareRequest(load=0.5).procedure(queue(2), queue()).pilot(Evidence())


def test_a_model_that_only_simulation_shows_to_be_unstable_is_named():
    first = queue(A=0.3, B=0.3)
    other = apply_overrides(first, ["*.route.1.step_setup_time=5", "B.route.1.time*=1.01"])
    with pytest.raises(ct.UnstableError, match=r"\(changed\)' cannot carry"):
        compare(first, other)


def test_a_spent_budget_gives_no_verdict_that_it_cannot_back():
    with pytest.warns(ct.StudyWarning, match="max_moves"):
        change = compare(queue(A=0.98), queue(0.99, A=0.98), max_moves=50_000)
    assert not change.converged
    assert change.moves < 100_000
    assert change.verdict == "no clear difference"
    assert "Too little was simulated" in describe(change).answer


def test_changes_are_put_in_words():
    first = ct.load_factory("example:small-fab")
    other = apply_overrides(first, ["etch.tools+=1", "sensor.route.2.time*=2"])
    assert changes(first, other) == (
        "etch.tools from 2 to 3; sensor.route.2.time.mean from 0.95 to 1.9"
    )


def test_the_command_runs_a_start_rate_that_was_set_and_records_how(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    line = "compare example:single-queue --set A.start_rate=0.5 --set tool.tools=2 --precision 10%"
    assert run([*shlex.split(line), "--direct", "--format", "json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert rows[0]["other"] == pytest.approx(1 / (1 - 0.25**2), rel=0.02)

    study = open_study(Store("ctpipeline-results"))
    assert study.result.table().to_dict("records") == rows
    assert (study.folder / "chart.png").exists()
    assert run([*shlex.split(study.provenance.command)[1:], "--direct", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out) == rows

    assert run(["compare", "example:single-queue"]) == 2
    assert "nothing to compare with" in capsys.readouterr().err

"""The answers against the M/M/1 queue. Twice the half-width is about four standard errors."""

import math
import re

import numpy as np
import pytest

import ctpipeline as ct
from ctpipeline.report.answers import Answers
from tests.report import factories
from tests.report.factories import FORMULA, SCRIPT, exact_mean, exact_p95

WAFERS_A_WEEK = 0.5 * 25 * 168  # At load 1.


@pytest.fixture
def answers():
    return Answers(factories.queue_curve())


def assert_agrees(row, exact):
    assert row["upper"] - row["lower"] < 0.15 * exact
    assert abs(row["estimate"] - exact) <= row["upper"] - row["lower"]


def figure(pattern, sentence):
    return float(re.search(pattern.replace("#", r"([\d,.]*\d)"), sentence)[1].replace(",", ""))


def test_the_lead_time_is_the_plans_by_default(answers):
    answer = answers.lead_time()
    (row,) = answer.table.to_dict("records")
    assert_agrees(row, exact_p95(0.8))
    assert (row["statistic"], row["unit"], row["load"]) == ("p95", "hours", pytest.approx(0.8))
    assert answer.sentence.startswith(
        "At the planned load of 80%, starting 0.400 lots per hour (1,680 wafers per week), 95% of"
    )
    assert 0 <= figure("quote # hours", answer.sentence) - row["quote"] < 0.1
    assert row["estimate"] < row["quote"] == row["upper"]


def test_a_start_rate_is_the_load_that_it_comes_to(answers):
    by_rate = answers.lead_time(start_rate=f"{0.7 * WAFERS_A_WEEK} wafers/week", statistic="mean")
    assert by_rate.table["load"][0] == pytest.approx(0.7)
    assert_agrees(by_rate.table.iloc[0], exact_mean(0.7))
    assert "starting 1,470 wafers per week" in by_rate.sentence


def test_bare_numbers_and_tables_are_in_the_units_asked_for():
    answers = Answers(factories.queue_curve(), time_unit="days", rate_unit="wafers/week")
    row = answers.lead_time(start_rate=1470, statistic=95).table.iloc[0]
    assert_agrees(row, exact_p95(0.7) / 24)
    assert row["start_rate"] == pytest.approx(1470)
    assert (row["unit"], row["start_rate_unit"]) == ("days", "wafers per week")
    assert answers.max_start(1).table["load"][0] == pytest.approx(1 - exact_p95(0) / 24, abs=0.015)


def test_each_load_gets_its_line(answers):
    answer = answers.lead_time(load=["65%", 0.75])
    assert list(answer.table["load"]) == [0.65, 0.75]
    assert [line[:16] for line in answer.sentence.splitlines()] == [
        "At a load of 65%",
        "At a load of 75%",
    ]


def test_more_confidence_quotes_more_and_starts_less(answers):
    quotes = [answers.lead_time(confidence=c).table["quote"][0] for c in (0.8, "99%")]
    loads = [answers.max_start(24, confidence=c).table["load"][0] for c in (0.8, "99%")]
    assert quotes[0] < quotes[1]
    assert loads[0] > loads[1]


def test_the_most_to_start_keeps_its_promise_as_printed(answers):
    answer = answers.max_start("1 day")
    exact = 1 - exact_p95(0) / 24
    assert answer.table["load"][0] == pytest.approx(exact, abs=0.015)
    assert "so that 95% of lots finish within 1 day, with 95% confidence." in answer.sentence
    assert "Starting less" not in answer.sentence
    printed = figure("# wafers per week", answer.sentence)
    assert 0 <= answer.table["load"][0] * WAFERS_A_WEEK - printed < 1
    assert 23.9 < answers.lead_time(start_rate=f"{printed} wafers/week").table["quote"][0] <= 24


def test_a_limit_that_never_binds_says_so(answers):
    answer = answers.max_start("1 week")
    assert answer.table["load"][0] == 0.85
    assert "highest load studied" in answer.sentence


def test_a_limit_that_no_load_meets_gives_the_best_there_is(answers):
    with pytest.raises(ct.ModelError, match="within 45 minutes") as error:
        answers.max_start("45 min")
    assert figure("best is # hours", str(error.value)) == pytest.approx(exact_p95(0.6), rel=0.06)


def test_a_u_shaped_curve_has_a_least_load_too():
    curve = ct.estimate_curve(factories.furnace(), loads=(0.2, 0.95), precision=0.03)
    answer = Answers(curve).max_start(18, statistic="mean")
    row = answer.table.iloc[0]
    # Lots wait 3.5 / load for their batch and run for 8, and at low loads hardly queue.
    assert row["least_load"] == pytest.approx(3.5 / (18 - 8), abs=0.04)
    assert row["load"] > 0.8
    assert "Starting less is not always safe" in answer.sentence


def test_the_share_on_time(answers):
    answer = answers.on_time("0.5 days", load=0.7)
    row = answer.table.iloc[0]
    assert_agrees(row, 1 - math.exp(-12 / exact_mean(0.7)))
    assert (row["due"], row["due_unit"]) == (12, "hours")
    assert "finish within 0.5 days" in answer.sentence
    assert 0 <= 100 * row["lower"] - figure("count on #%", answer.sentence) < 0.1


def test_no_due_date_is_certain(answers):
    assert "100" not in answers.on_time("52 weeks").sentence


def test_the_clearing_function_in_wafers():
    table = Answers(factories.queue_curve(), rate_unit="wafers/week").wip().table
    assert table["load"].agg(["min", "max"]).tolist() == [0.6, 0.85]
    assert table["load"].round(6).value_counts().eq(2).all()
    for row in table.to_dict("records"):
        load = row["load"]
        if row["measure"] == "wip":
            assert row["unit"] == "wafers"
            assert_agrees(row, 25 * load / (1 - load))
        else:
            assert row["estimate"] == pytest.approx(load * WAFERS_A_WEEK, rel=0.01)


@pytest.mark.parametrize("study", [factories.odd_curve, factories.odd_point])
def test_products_count_their_own_wafers(study):
    table = Answers(study(), rate_unit="wafers/day").wip(load=0.8).table
    wip = table[table["measure"] == "wip"].set_index("product")
    for product, wafers in {SCRIPT: 2 * 25, FORMULA: 10, "all": 2 * 25 + 10 + 20}.items():
        assert_agrees(wip.loc[product], wafers)  # Four lots in all, by the mix.


def test_cycle_time_over_raw_process_time():
    answer = Answers(factories.queue_curve(), time_unit="min").x_factor(load=0.75)
    assert_agrees(answer.table.iloc[0], 1 / (1 - 0.75))
    assert "times the raw process time of 120 minutes" in answer.sentence


def test_an_operating_point_answers_at_its_own_load_only():
    answers = Answers(factories.odd_point())
    answer = answers.lead_time(load="80%", product=FORMULA)
    assert_agrees(answer.table.iloc[0], exact_p95(0.8))
    assert "95% of lots of =1+1 finish" in answer.sentence
    assert_agrees(answers.on_time(10).table.iloc[0], 1 - math.exp(-1))
    with pytest.raises(ct.ModelError, match="covers only 80%"):
        answers.lead_time(load=0.7)
    with pytest.raises(ct.ModelError, match="Run a curve"):
        answers.max_start(30)


def test_the_whole_factory_comes_first_then_each_product():
    curve = factories.odd_curve()
    table = Answers(curve).max_start(30).table
    assert list(table["product"]) == ["all", *curve.capacity.mix]
    assert np.allclose(table["load"], 0.8, atol=0.03)


def test_an_answer_for_all_lots_names_the_product_that_needs_more():
    answers = Answers(ct.estimate_curve("example:jackson", loads=(0.6, 0.85), precision=0.05))
    # The means of A, B and C at the plan are 8.751, 6.704 and 4.626 hours.
    said = answers.lead_time(statistic="mean").sentence
    assert figure("from # hours for C", said) == pytest.approx(4.626, rel=0.1)
    assert figure("to # hours for A", said) == pytest.approx(8.751, rel=0.1)
    said = answers.max_start(8.751, statistic="mean").sentence
    assert figure("too, start at most # lots per hour: A", said) == pytest.approx(1.344, rel=0.03)
    assert "no load promises it for A" in answers.max_start(4.3, statistic="mean").sentence


def test_an_unconverged_study_says_so_in_every_answer():
    answers = Answers(factories.starved_curve())
    for answer in (answers.lead_time(), answers.on_time(30), answers.wip(), answers.x_factor()):
        assert "did not converge" in answer.sentence
        assert not re.search(r"\b(nan|inf)\b", answer.sentence)


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ({"load": 0.9}, "covers 60% to 85%"),
        ({"load": 80}, "write 0.8 or 80%"),
        ({"load": "0,8"}, "decimal point"),
        ({"start_rate": "2000 wafers/week"}, "1,260 to 1,785 wafers per week"),
        ({"start_rate": 1680}, "check the number and its unit"),
        ({"load": 0.8, "start_rate": 0.4}, "not both"),
        ({"product": "a"}, "Did you mean 'A'"),
        ({"statistic": 0.95}, "Try p95"),
        ({"statistic": "worst"}, "such as p95"),
        ({"confidence": 95}, "0.95 or 95%"),
    ],
)
def test_a_bad_question_names_its_cure(answers, question, cause):
    with pytest.raises(ct.ModelError, match=cause):
        answers.lead_time(**question)

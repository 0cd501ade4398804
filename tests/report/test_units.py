import math

import pytest

from ctpipeline.errors import ModelError
from ctpipeline.model.capacity import analyse
from ctpipeline.report import wording
from ctpipeline.report.grid import round_loads
from ctpipeline.report.units import Units
from tests.report.factories import one_tool

# Half a lot per hour at most, of which three in four have 25 wafers and the others 5.
UNITS = Units.of(analyse(one_tool({"A": (3, 25), "B": (1, 5)})))


@pytest.mark.parametrize(
    ("text", "hours"),
    [(36, 36), ("36", 36), ("1.5d", 36), (" 1.5 Days ", 36), ("2,160 min", 36), (".5wk", 84)],
)
def test_reads_times(text, hours):
    assert UNITS.read_time(text) == pytest.approx(hours)


@pytest.mark.parametrize(
    "text",
    [0.4, "9.6/day", "9.6 lots per day", "8 wafers", "1,344 wafers/week", "1344 wafers a week"],
)
def test_reads_start_rates(text):
    assert UNITS.read_load(text) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("4,5 days", "decimal point"),
        ("0,500", "decimal point"),
        ("soon", "not a number"),
        (math.nan, "not a number"),
        (-1, "above 0"),
        ("1e999", "finite"),
        ("3 months", "not a time unit"),
        ("3m", "not a time unit"),
    ],
)
def test_refuses_what_is_not_plainly_a_time(text, cause):
    with pytest.raises(ModelError, match=cause):
        UNITS.read_time(text)


def test_refuses_a_time_as_a_rate():
    with pytest.raises(ModelError, match="wafers/week"):
        UNITS.read_load("45 days")


def test_a_product_counts_its_own_wafers():
    units = Units.of(UNITS.capacity, rate_unit="wafers/day")
    factors = [units.rate_factor(name) for name in ("A", "B", "all")]
    assert factors == pytest.approx([25 * 24, 5 * 24, 20 * 24])


@pytest.mark.parametrize(
    ("unit", "time", "shown"),
    [
        ("minute", 2, "minute"),
        ("minute", 600, "hour"),
        ("minute", 4e5, "day"),
        ("week", 900, "week"),
    ],
)
def test_long_times_are_shown_in_a_longer_unit(unit, time, shown):
    assert Units.readable(analyse(one_tool(time=time, unit=unit))).time_unit == shown


def test_promises_are_rounded_to_their_safe_side():
    assert wording.number(42.01, wording.up) == "42.1"
    assert wording.number(9399.9, wording.down) == "9,399"
    assert wording.number(0.1 + 0.2, wording.up) == "0.300"
    assert wording.load(0.87699, wording.down) == "87.6%"
    assert wording.share(1.0) == "over 99.9%"


@pytest.mark.parametrize(
    ("ends", "shown"),
    [
        ((42.14, 41.5, 42.95), "42.1 ± 0.9"),
        ((42.144, 42.11, 42.18), "42.14 ± 0.04"),
        ((10, 4.999, 20.01), "10.0 (4.99 to 20.1)"),
        ((10, 0, math.inf), "10.0 (unbounded)"),
        ((math.nan,) * 3, "n/a"),
        ((3, 3, 3), "3.00 ± 0.00"),
    ],
)
def test_an_interval_is_never_shown_narrower_than_it_is(ends, shown):
    assert wording.interval(*ends) == shown


def test_round_loads_keep_both_ends():
    assert round_loads((0.7, 0.95)) == [0.7, 0.75, 0.8, 0.85, 0.9, 0.95]
    assert round_loads((0.23, 0.99), 4) == [0.23, 0.4, 0.6, 0.8, 0.99]

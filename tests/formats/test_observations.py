import math

import pytest
from openpyxl import Workbook

from ctpipeline.formats import load_factory

COLUMN = "{file: times.csv, column: etch}"


@pytest.fixture
def model(put):
    def write(time="1", product="start_rate: 1", step=""):
        route = f"[{{tool_group: t, time: {time}, {step}}}]"
        text = f"tool_groups: [{{name: t}}]\nproducts: [{{name: A, {product}, route: {route}}}]"
        return put("fab.yaml", text)

    return write


def step_of(path):
    return load_factory(path).products[0].route[0]


@pytest.mark.parametrize(
    "text",
    [
        "lot,etch\na,1.5\nb,1250\nc,2.125\n",
        "Times, March\n\nlot; ETCH \n\na;1,5\nb;1.250,0\nc;2,125\n;\n",
        "sep=|\r\nlot|etch\r\na|1.5\r\nb|1 250\r\nc|2.125\r\n",
        'etch,other\n"1,5",1\n1250,2\n"2,125",3\n,4\n',
        "etch\n1,5\n1250\n2,125\n",
        "lot\tetch\na\t1.5\nlot\tetch\nb\t1.25E+03\nc\t2.125\n",
    ],
)
def test_a_column_reads_the_same_however_it_was_saved(put, model, text):
    put("times.csv", text)
    time = step_of(model("{distribution: empirical, file: times.csv, column: etch}")).time
    assert time.values == (1.5, 1250, 2.125)


@pytest.mark.parametrize("family", ["gamma", "lognormal", "weibull", "uniform", "triangular"])
def test_parameters_left_out_match_the_moments_of_the_data(put, model, family):
    put("times.csv", "etch\n4\n5\n6\n")
    time = step_of(model(f"{{distribution: {family}, observations: {COLUMN}}}")).time
    assert (time.mean, time.cv) == pytest.approx((5, 0.2))
    assert time.observations == (4, 5, 6)


def test_parameters_given_stand(model):
    time = step_of(model("{distribution: gamma, mean: 9, observations: [1, 3]}")).time
    assert (time.mean, time.cv) == pytest.approx((9, math.sqrt(2) / 2))
    assert step_of(model("{distribution: erlang, observations: [1, 2, 3]}")).time.shape == 4


def test_start_rate_and_scrap_follow_from_a_workbook(tmp_path, model):
    book = Workbook()
    for row in (["gap", "lost"], [1, 0], [3, 1], [None, 0], [None, 0]):
        book.active.append(row)
    book.create_sheet("last year").append(["gap"])
    book.save(tmp_path / "log.xlsx")
    path = model(
        product="lots_per_release: 3, "
        "start_rate_observations: {file: log.xlsx, sheet: sheet, column: gap}",
        step="scrap_observations: {file: log.xlsx, column: lost}",
    )
    assert load_factory(path).products[0].start_rate == 1.5
    assert step_of(path).scrap == 0.25


def test_each_bad_observation_is_named_by_its_line(put, model, refusal):
    put("times.csv", "lot,etch\na,1\nb,-2\nc,n/a\nd,1,5\nTotal,9\n")
    message = refusal(model(f"{{distribution: gamma, observations: {COLUMN}}}"))
    assert "has 4 faults" in message
    assert "times.csv, line 3: column 'etch': -2 is negative" in message
    assert "times.csv, line 4: column 'etch': 'n/a' is not a number" in message
    assert "times.csv, line 5: column 'etch': '5' stands past the last column" in message
    assert "times.csv, line 6: column 'etch': a row that starts with 'Total'" in message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ecth\n1\n2\n", "Did you mean 'ecth'?"),
        ("etch\n1\n", "too few"),
        ("etch\n2\n2\n", "all 2 give no cv"),
        ("etch,etch\n1,2\n", "twice"),
        ("lot;etch\na;1,250\nb;2\n", "may mark decimals or thousands"),
        ("lot;etch\na;12.000\nb;900\n", "may mark decimals or thousands"),
        ('lot,etch\na,1\n"b,2\nc,3\nd,4\n', "line 3: a cell does not end"),
        (None, "There is no file"),
    ],
)
def test_data_that_cannot_be_gone_by_are_refused(put, model, refusal, text, words):
    if text:
        put("times.csv", text)
    assert words in refusal(model(f"{{distribution: gamma, observations: {COLUMN}}}"))


def test_scrap_is_observed_as_zero_or_one(model, refusal):
    assert "value 2: 3 is neither 1" in refusal(model(step="scrap_observations: [0, 3]"))

import io
import shlex

import numpy as np
import pandas as pd
import pytest

import ctpipeline as ct
from benchmarks.uncertainty import line
from ctpipeline.cli.main import run
from ctpipeline.report.files import save_report
from ctpipeline.report.kinds import describe

MODEL = """
time_unit: minute
tool_groups: [{name: etch}, {name: "<b>litho"}]
products:
  - name: A
    start_rate: 0.004
    route:
      - tool_group: etch
        time: {distribution: gamma, observations: {file: data.csv, column: etch}}
      - {tool_group: "<b>litho", time: {distribution: exponential, mean: 150, observations: 40}}
"""
QUICK = "--draws 500 --max-moves 1e7 --precision 30% --direct"


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fab.yaml").write_text(MODEL)
    times = np.random.default_rng(1).gamma(4, 40, 30)
    (tmp_path / "data.csv").write_text("\n".join(["etch", *map(str, times)]))
    return lambda words: (run(shlex.split(words)), *capsys.readouterr())


def test_from_a_column_of_observations_to_tables_and_pictures(command, tmp_path):
    code, out, _ = command(
        f"uncertainty fab.yaml {QUICK} --sweep 10 100 --loads 50% 70% --format csv"
    )
    assert code == 0
    result = ct.load_study()
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), result.table())
    assert sorted(result.contributions()["observations"]) == [30, 40]

    assert "The bottleneck is open between" in describe(result).answer
    sheet = describe(result, "hours").sheets["estimates"]()
    factors = (sheet["estimate"] / result.table()["estimate"]).tolist()
    assert factors == pytest.approx([1, 1, 1 / 60, 1 / 60, 1, 60])
    save_report(result, tmp_path / "report")
    assert len(list(tmp_path.glob("report/*.png"))) == 5
    assert "<td><b>litho" not in (tmp_path / "report/report.html").read_text()


def test_the_answer_opens_with_instability_where_that_is_likely(command):
    _, out, _ = command(f"uncertainty fab.yaml {QUICK} --set A.start_rate=0.007")
    assert "most draws are unstable" in out.splitlines()[0]
    assert describe(ct.load_study()).answer.startswith("Most draws are unstable")


@pytest.mark.parametrize(
    ("cell", "message"), [("-3", "negative"), ("soon", "soon"), ("", "has 3 observations")]
)
def test_bad_observations(command, tmp_path, cell, message):
    (tmp_path / "data.csv").write_text(f"etch\n150\n{cell}\n160\n170\n")
    code, _, errors = command("uncertainty fab.yaml")
    assert code == 2
    assert message in errors


def test_a_model_with_nothing_uncertain(command):
    code, _, errors = command("uncertainty example:single-queue")
    assert code == 2
    assert "--observations" in errors


def test_many_inputs_are_ranked_with_the_rest_as_one(tmp_path):
    factory = line(0.5, [1, *np.linspace(0.1, 0.3, 20)])
    result = ct.propagate_uncertainty(
        factory, observations=200, draws=500, precision=0.5, max_moves=4_000_000
    )
    table = result.contributions()
    assert set(table["input"][:2]) == {"start rate: A", "process time: step 1, step 1 of A"}
    assert table["input"].iloc[-1] == "all others"
    assert table["share"].sum() == pytest.approx(1)
    assert save_report(result, tmp_path / "tables.xlsx").stat().st_size > 0

"""`ctpipeline studies`, `query` and `report` on a store with two studies of the M/M/1 queue."""

import io
import json
import math
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import ctpipeline as ct
from ctpipeline.cli.main import run
from ctpipeline.store.store import DEFAULT_STORE
from tests.report.factories import FORMULA, exact_p95, odd_names, one_tool

MANUAL = Path(__file__).parents[2] / "docs" / "answers.md"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store")
    ct.simulate(odd_names(), precision=0.1, store=folder)
    ct.estimate_curve(one_tool(), loads=(0.6, 0.85), percentiles=[95], precision=0.03, store=folder)
    return folder


@pytest.fixture
def command(store, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line, code=0):
        """Standard output, or standard error for a command that is to fail."""
        capsys.readouterr()
        assert run([*shlex.split(line), "--store", str(store)]) == code
        captured = capsys.readouterr()
        assert not (code and captured.out)
        return captured.err if code else captured.out

    return call


def test_studies_lists_the_newest_first(command):
    rows = json.loads(command("studies --format json"))
    assert [row["kind"] for row in rows] == ["curve", "simulate"]
    assert re.search(rf"{rows[0]['study']} .* curve +Queue +±\d", command("studies"))


def test_a_bare_query_quotes_the_latest_study_at_the_plan(command):
    (sentence,) = command("query").splitlines()
    assert sentence.startswith("At the planned load of 80%")
    quoted = float(re.search(r"quote ([\d.]+) hours", sentence)[1])
    assert quoted == pytest.approx(exact_p95(0.8), rel=0.09)


def test_a_study_is_named_by_the_start_of_its_id(command):
    point = json.loads(command("studies --format json"))[1]["study"]
    text = command(f"query {point[:6]}")
    assert re.search(r"^=1\+1 .* ± ", text, re.MULTILINE)
    table = pd.read_csv(io.StringIO(command(f"query {point} --product {FORMULA} --format csv")))
    assert list(table["product"]) == ["'=1+1"]


@pytest.mark.parametrize(
    ("flags", "column", "exact"),
    [
        ("--load 70% --time-unit days", "estimate", exact_p95(0.7) / 24),
        ("--start-rate 1470wafers/week --statistic mean", "estimate", 2 / 0.3),
        ("--limit 1day --rate-unit wafers/week", "start_rate", 2100 * (1 - exact_p95(0) / 24)),
        ("--due 600min --load 0.8", "estimate", 1 - math.exp(-1)),
        ("--wip --load 0.75", "estimate", 3),
        ("--x-factor --load 0.7 0.75", "estimate", 4),
    ],
)
def test_each_question_as_json_and_in_words(command, flags, column, exact):
    rows = json.loads(command(f"query {flags} --format json"))
    assert rows[-1][column] == pytest.approx(exact, rel=0.06)
    assert re.match(r"(At .* load of|Start at most)", command(f"query {flags}"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("query --load 0.99", "covers 60% to 85%"),
        ("query --limit 1", "At no load"),
        ("query --limit 30 --due 30", "one at a time"),
        ("query --limit 30 --load 0.8", "use --due"),
        ("query --wip --statistic p95", "--statistic does not go with --wip"),
        ("query --time-unit fortnights", "not a time unit"),
        ("query nosuch", "no study 'nosuch'"),
        ("report --output a.pdf", "cannot be written as .pdf"),
        ("report --time-unit days", "--output"),
    ],
)
def test_bad_input_exits_2_with_its_cure(command, line, cause):
    assert cause in command(line, code=2)


def test_a_query_loads_nothing_heavy(store):
    script = (
        "import sys; from ctpipeline.cli.main import run; code = run(sys.argv[1:]); "
        "print(code, {'prefect', 'dask', 'distributed', 'numba'} & set(sys.modules))"
    )
    arguments = [sys.executable, "-c", script, "query", "--limit", "30", "--store", store]
    output = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout
    assert output.splitlines()[-1] == "0 set()"


def test_report_finds_the_page_and_writes_a_lost_one_again(command):
    page = Path(command("report").strip())
    page.unlink()
    assert Path(command("report").strip()) == page
    assert "What regenerates this study" in page.read_text(encoding="utf-8")


def test_report_replaces_a_file_only_when_told_to(command):
    Path("plan.xlsx").write_text("the planner's own")
    assert "--force" in command("report -o plan.xlsx", code=2)
    assert "Cannot write" in command("report -o plan.xlsx/page.html", code=2)
    assert Path("plan.xlsx").read_text() == "the planner's own"
    command("report -o plan.xlsx --force --time-unit days")
    assert set(pd.read_excel("plan.xlsx", engine="calamine")["unit"]) == {"days"}


def test_the_manuals_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = re.findall(r"^ctpipeline (.*)$", MANUAL.read_text(encoding="utf-8"), re.MULTILINE)
    assert len(lines) > 8
    for line in lines:
        assert run(shlex.split(line, comments=True)) == 0, line


def test_the_manuals_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ct.estimate_curve("example:small-fab", loads=(0.6, 0.9), precision=0.1, store=DEFAULT_STORE)
    (example,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    exec(example, {})
    assert Path("fab.xlsx").exists()

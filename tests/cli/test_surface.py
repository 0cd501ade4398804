"""`ctpipeline surface`, `optimize`, and `query` of them, on two M/M/1 queues side by side."""

import io
import json
import math
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import ctpipeline as ct
from ctpipeline.cli.main import run
from tests.procedures.test_surface import FORK

MANUAL = Path(__file__).parents[2] / "docs" / "surfaces.md"
STUDY = "--loads 50% 70% --shares A=10%:90% --precision 4% --direct"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surface")
    ct.save_factory(FORK.factory, folder / "fork.yaml")
    line = f"surface {folder / 'fork.yaml'} {STUDY} --store {folder / 'store'}"
    assert run(shlex.split(line)) == 0
    return folder


@pytest.fixture
def command(folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)

    def call(line, code=0):
        """Standard output, or standard error for a command that is to fail."""
        capsys.readouterr()
        assert run([*shlex.split(line), "--store", "store"]) == code
        captured = capsys.readouterr()
        return " ".join(captured.err.split()) if code else captured.out

    return call


@pytest.mark.parametrize(
    ("flags", "column", "exact"),
    [
        ("--mix A=25% B=75% --load 0.6 --statistic mean", "estimate", 1 / (1 - 0.28)),
        ("--start-rate A=0.6 B=0.3", "estimate", math.log(20) / 0.4),
        ("--start-rate A=14.4/day B=0.3 --time-unit hours", "start_rate", 0.9),
        ("--mix A=0.8 B=0.2 --limit 150min --statistic mean", "start_rate", 0.6 / 0.8),
        ("--load 0.6 --due 5", "estimate", 1 - math.exp(-2)),
    ],
)
def test_a_query_of_a_surface_agrees_with_theory(command, flags, column, exact):
    (row,) = json.loads(command(f"query {flags} --product A --format json"))
    assert row[column] == pytest.approx(exact, rel=0.04)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--mix A=1", "kept to A=10%:90%"),
        ("--mix A", "name each product once"),
        ("--mix A=0.5 B=0.5 --load 0.9", "was not studied"),
        ("--start-rate A=0.9 B=0.3", "load of 0.9 on 'station1'"),
        ("--start-rate A=0.6 B=0.3 --load 0.6", "give the mix and the load"),
        ("--wip", "cycle times only"),
    ],
)
def test_a_query_outside_the_surface_is_bad_input(command, flags, message):
    assert message in command(f"query {flags}", code=2)


def test_optimize_names_what_binds_and_can_be_asked_again(command):
    text = " ".join(
        command(f"optimize fork.yaml {STUDY} --limits mean=2.5 --profit A=3 B=-1").split()
    )
    assert "What binds: mean of A and A=10%:90%" in text
    assert float(re.search(r"([\d.]+) of A", text)[1]) == pytest.approx(0.59, abs=0.02)
    table = pd.read_csv(io.StringIO(command("query --format csv"))).groupby("product").first()
    assert table["product_start_rate"]["A"] == pytest.approx(
        9 * table["product_start_rate"]["B"], rel=1e-4
    )
    assert "For the mix of A 30%, B 70%" in command("query --mix A=0.3 B=0.7")
    assert "No mix at a load" in command(f"optimize fork.yaml {STUDY} --limits mean=1", code=2)


def test_the_manuals_commands_parse():
    from ctpipeline.cli.main import build_app

    lines = re.findall(r"^ctpipeline (.*)", MANUAL.read_text().replace("\\\n", ""), re.MULTILINE)
    assert len(lines) >= 5
    for line in lines:
        build_app().parse_args(shlex.split(line, comments=True), exit_on_error=False)

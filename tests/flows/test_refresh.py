"""The refresh by its command. test_serve has it on a schedule."""

import shutil

import pandas as pd
import pytest
from filelock import FileLock

import ctpipeline as ct
from ctpipeline.cli.main import run
from ctpipeline.examples import example_file
from ctpipeline.flows.nightly_file import read_nightly
from ctpipeline.store.store import Store
from ctpipeline.store.studies import open_study
from tests.wheel import ROOT

QUEUE = "{model: queue.yaml, kind: simulate, precision: 10%}"


@pytest.fixture
def refresh(tmp_path, monkeypatch, capsys):
    """Gives the exit code and all that was printed. The files are not in the working folder."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lists").mkdir()
    shutil.copyfile(example_file("single-queue"), tmp_path / "lists/queue.yaml")

    def refresh(*studies, keep=9):
        text = f"keep: {keep}\nstudies:\n" + "".join(f"  - {each}\n" for each in studies)
        (tmp_path / "lists/nightly.yaml").write_text(text)
        return run(["refresh", "lists/nightly.yaml"]), "".join(capsys.readouterr())

    return refresh


def with_mean(mean):
    return QUEUE.replace("}", f", changes: [A.1.time.mean={mean}]}}")


def test_latest_moves_only_on_success(refresh, tmp_path):
    def latest():
        study = open_study(Store("ctpipeline-results"), "queue")
        assert pd.read_parquet("ctpipeline-results/latest/queue.parquet").equals(
            study.result.table()
        )
        return study

    assert refresh(QUEUE)[0] == 0
    first = latest()
    starved = QUEUE.replace("10%", "0.1%, max_moves: 1e6")
    for failing, words in ((starved, "did not converge"), (with_mean(2), "load")):
        code, said = refresh(failing, keep=1)
        assert (code, latest().id) == (1, first.id)
        assert words in said

    code, said = refresh(with_mean(1.1))
    assert code == 0
    assert "rose beyond the noise" in said
    assert f"follows study {first.id}" in (latest().folder / "change.md").read_text()
    assert (tmp_path / "ctpipeline-results/latest/queue.html").exists()


def test_a_bad_entry_stops_no_other(refresh):
    code, said = refresh("{name: typo, model: queue.yaml, precison: 5%}", QUEUE)
    assert code == 1
    assert "nightly.yaml, line 3: precison: there is no such key. Did you mean 'precision'?" in said
    assert ct.load_study("queue").converged


def test_old_studies_go_with_their_replications(refresh):
    by_hand = ct.simulate("example:single-queue", precision=0.1, store="ctpipeline-results")
    for mean in (1, 0.9, 0.8, 0.7):
        assert refresh(with_mean(mean), keep=2)[0] == 0
    assert len(ct.studies()) == 3
    assert ct.load_study(ct.studies().study.iloc[-1]).moves == by_hand.moves
    assert pd.read_parquet("ctpipeline-results/replications").model.nunique() == 3

    assert run(["prune", "--older-than", "1"]) == run(["prune", "--older-than=0", "--dry-run"]) == 0
    assert len(ct.studies()) == 3
    assert run(["prune", "--older-than", "0"]) == 0
    assert len(ct.studies()) == 1
    kept = pd.read_parquet("ctpipeline-results/replications")
    assert kept.moves.sum() == ct.load_study("queue").moves


def test_a_damaged_latest_study_is_made_again(refresh):
    refresh(QUEUE)
    (open_study(Store("ctpipeline-results"), "queue").folder / "result.json").write_text("{")
    code, said = refresh(QUEUE)
    assert code == 0
    assert "simulated 0 moves" in said
    assert ct.load_study("queue").converged


def test_refreshes_do_not_overlap(refresh):
    with FileLock(Store.create("ctpipeline-results").folder / ".ctpipeline-refresh"):
        code, said = refresh(QUEUE)
    assert code == 1
    assert "Another refresh" in said
    assert ct.studies().empty


def test_the_shipped_file_is_sound():
    nightly = read_nightly(ROOT / "deployments/nightly.yaml")
    assert [entry.inputs().request.kind for entry in nightly.entries] == ["curve", "simulate"]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("cron: 0 2 * *\ntimezone: UTC", "line 3: cron: .* is no schedule"),
        ("cron: 0 2 31 2 *\ntimezone: UTC", "line 3: cron: .* is no schedule"),
        ("cron: * * * * *", "line 3: .* needs quotes"),
        ("cron: 0 2 * * *", "line 3: cron: it needs a time zone"),
        ("timezone: Europe/Berlim", "line 3: .* Did you mean 'Europe/Berlin'"),
        ("keep: 0", "line 3: keep: .* 1 or more"),
        ("kep: 3", "line 3: .* Did you mean 'keep'"),
        ("keep: 3\nkeep: 4", "line 3: keep: it is given twice"),
        ("cluster: {workers: -1}", "line 3: workers"),
        ("- model: other/FAB.json", "line 3: name: 'FAB' is also on line 2"),
        ("- {model: a.yaml, name: ../up}", "line 3: .* cannot name a study"),
        ("- fab.yaml", "line 1: studies: list one or more"),
    ],
)
def test_a_fault_of_the_file_names_its_line(tmp_path, lines, message):
    (tmp_path / "nightly.yaml").write_text(f"studies:\n- model: fab.yaml\n{lines}\n")
    with pytest.raises(ct.ModelError, match=f"nightly.yaml, {message}"):
        read_nightly(tmp_path / "nightly.yaml")

"""The manual's examples run, and its links hold. `tests/cli` runs those of queries and surfaces."""

import re
import shlex
from pathlib import Path

import pytest

import ctpipeline as ct
from ctpipeline.cli.main import run
from ctpipeline.flows.nightly_file import read_nightly

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    assert found
    return found


def test_the_tutorial_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("cell.yaml").write_text(blocks("docs/tutorial.md", "yaml")[0], "utf-8")
    for line in "".join(blocks("docs/tutorial.md", "sh")).splitlines():
        assert run(shlex.split(line, comments=True)[1:]) == 0, line
    assert "Start at most" in capsys.readouterr().out
    assert Path("third-etcher.html").exists()
    assert ct.capacity("cell.yaml").start_rate == pytest.approx(2 * 100 / 104 / (1.5 + 0.99 * 1.2))


@pytest.mark.parametrize(
    ("page", "result"),
    [
        ("README.md", "curve"),
        ("docs/python.md", "curve"),
        ("docs/comparisons.md", "change"),
        ("docs/uncertainty.md", "spread"),
    ],
)
def test_the_python_examples_run(page, result):
    for example in blocks(page, "python"):
        names = {}
        exec(example, names)
        assert names[result].converged


def test_a_store_can_be_read_as_its_page_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    point = ct.simulate("example:single-queue", precision=0.2, store="ctpipeline-results")
    *first, last = blocks("docs/store.md", "python")[0].splitlines()
    exec("\n".join(first), names := {})
    assert eval(last, names).equals(point.table())


def test_the_yaml_examples_are_read(tmp_path):
    for page in ("model", "operations"):
        (tmp_path / f"{page}.yaml").write_text(blocks(f"docs/{page}.md", "yaml")[0], "utf-8")
    assert ct.capacity(tmp_path / "model.yaml").bottleneck == "etch"
    entries = read_nightly(tmp_path / "operations.yaml").entries
    assert [entry.request().kind for entry in entries] == ["curve", "simulate"]


def test_the_python_reference_has_every_public_name():
    page = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in ct.__all__ if f"`{name}" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []

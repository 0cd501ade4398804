"""The examples of the README, the tutorial and the Python reference run, and links hold."""

import re
import shlex
from pathlib import Path

import pytest

import ctpipeline as ct
from ctpipeline.cli.main import run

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


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(page):
    for example in blocks(page, "python"):
        names = {}
        exec(example, names)
        assert names["curve"].converged


def test_the_python_reference_has_every_public_name():
    page = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in ct.__all__ if f"`{name}" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []

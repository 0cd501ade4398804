"""A result in a terminal, in Markdown, in a notebook and in files."""

import io
import re
from html.parser import HTMLParser

import openpyxl
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from PIL import Image
from rich.console import Console

import ctpipeline as ct
from ctpipeline.procedures.result import Result
from ctpipeline.report import markdown, notebook, terminal
from ctpipeline.report.document import Table
from ctpipeline.report.files import save_report, write_report
from tests.report import factories
from tests.report.factories import FORMULA, ODD_TOOL, SCRIPT

ODD_RESULTS = [factories.odd_curve, factories.odd_point, lambda: ct.capacity(factories.odd_names())]


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def printed(result, width):
    console = Console(file=io.StringIO(), width=width)
    console.print(terminal.render(result))
    return console.file.getvalue()


@pytest.mark.parametrize("result", ODD_RESULTS)
def test_a_terminal_obeys_no_name(result):
    text = printed(result(), 300)
    assert "[red]*a|b*" in text
    assert "\x1b" not in text


def test_a_large_factory_fits_a_terminal():
    text = printed(factories.large_curve(), 80)
    assert len(text.splitlines()) < 80
    assert "The first 8 of 105 rows" in text
    assert "in hours" in text
    for number in range(21):
        assert re.search(rf"^SuperHotLot_{number}( +[\d.]+ ± [\d.]+){{4}}$", text, re.MULTILINE)


def test_headings_wrap_before_names_do():
    table = Table(
        "",
        ["Tool group", *["Queue per visit, in hours"] * 6],
        [["Diffusion_FE_101", *["12.5"] * 6]],
    )
    console = Console(file=io.StringIO(), width=70)
    console.print(terminal.render_table(table))
    assert re.search(r"^Diffusion_FE_101( +12.5){6}$", console.file.getvalue(), re.MULTILINE)


def test_a_terminal_shows_the_estimates_and_where_the_time_goes():
    point = factories.odd_point()
    text = printed(point, 300)
    p95 = point.table(statistics=["p95"], products=["all"])["estimate"].iloc[0]
    assert re.search(rf"^all .* {p95:.1f} ± ", text, re.MULTILINE)
    # The M/M/1 queue waits for the share of its cycle time that its load is.
    assert 78 <= int(re.search(r"(\d+)% of its cycle time", text)[1]) <= 82


def test_every_medium_carries_the_warnings():
    curve = factories.starved_curve().model_copy(update={"notes": ("A choice was made.",)})
    for text in (printed(curve, 1000), markdown.summary(curve), notebook.html(curve)):
        assert curve.warnings[0][:20] in text
        assert "A choice was made." in text
        assert "did not converge" in text


@pytest.mark.parametrize("result", ODD_RESULTS)
def test_names_stay_text_in_markdown(result):
    page = Parsed(MarkdownIt().enable("table").render(markdown.summary(result())))
    assert {SCRIPT, FORMULA, ODD_TOOL} <= set(page.texts)
    assert any(text.startswith("[red]*a|b*") for text in page.texts)
    assert not page.tags & {"script", "img", "em", "a"}


@pytest.mark.parametrize("result", ODD_RESULTS)
def test_a_notebook_gets_a_picture_and_no_script(result):
    page = Parsed(notebook.html(result()))
    assert {SCRIPT, ODD_TOOL} <= set(page.texts)
    assert {"img", "table"} <= page.tags
    assert "script" not in page.tags


def test_a_workbook_holds_numbers_in_their_units_and_no_formula(tmp_path):
    curve = factories.odd_curve()
    path = save_report(curve, tmp_path / "fab.xlsx", time_unit="days", rate_unit="wafers/week")
    cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet.rows for cell in row]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}
    table = pd.read_excel(path, engine="calamine").set_index(["product", "load", "statistic"])
    row = table.loc[FORMULA, 0.8, "p95"]
    hours = curve.table(loads=[0.8], statistics=["p95"], products=[FORMULA]).iloc[0]
    assert (row["upper"], row["unit"]) == (pytest.approx(hours["upper"] / 24), "days")
    assert row["start_rate"] == pytest.approx(0.4 * 20 * 168)


def test_a_csv_file_starts_no_formula(tmp_path):
    table = pd.read_csv(save_report(factories.odd_point(), tmp_path / "fab.csv"))
    assert {"'=1+1", SCRIPT} <= set(table["product"])


def test_a_folder_gets_everything_under_safe_names(tmp_path):
    folder = save_report(factories.odd_point(), tmp_path / "all")
    files = [path.relative_to(folder) for path in tmp_path.rglob("*") if path.is_file()]
    assert {file.suffix for file in files} == {".html", ".xlsx", ".csv", ".png"}
    assert all(re.fullmatch(r"[a-z0-9-]+\.[a-z]+", str(file)) for file in files)


def test_a_study_gets_its_chart_with_the_curves_drawn(tmp_path):
    files = write_report(factories.queue_curve(), tmp_path, None)
    colours = {colour for _, colour in Image.open(files.chart).convert("RGB").getcolors(10**6)}
    assert {(0x00, 0x72, 0xB2), (0xD5, 0x5E, 0x00), (0x00, 0x9E, 0x73)} <= colours
    assert set(tmp_path.iterdir()) == {files.chart, files.page}


def test_a_kind_without_a_module_shows_its_table(tmp_path):
    class Count(Result):
        def table(self):
            return pd.DataFrame({"subject": ["tool"], "estimate": [12.5]})

    capacity = ct.capacity(factories.one_tool())
    result = Count(capacity=capacity, moves=1, converged=True, precision=0.01)
    assert re.search(r"tool +12\.5", printed(result, 80))
    files = write_report(result, tmp_path, None)
    assert files.chart is None
    assert "12.5" in files.page.read_text(encoding="utf-8")


def test_an_unknown_ending_is_refused(tmp_path):
    with pytest.raises(ct.ModelError, match=r"\.html, \.xlsx"):
        save_report(factories.odd_point(), tmp_path / "fab.pdf")
    assert not list(tmp_path.iterdir())

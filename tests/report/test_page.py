"""The page, in a real browser with the network off."""

import shutil

import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import ctpipeline as ct
from ctpipeline.report.answers import Answers
from ctpipeline.report.files import save_report, write_report
from ctpipeline.report.provenance import Allocation, Iteration, Provenance
from tests.report import factories
from tests.report.factories import FORMULA, SCRIPT


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report. Whatever it logs, throws or fetches fails the test."""
    context = browser.new_context(offline=True)
    page, complaints = context.new_page(), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    requests = []
    page.on("request", lambda request: requests.append(request.url))

    def open_report(path):
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield open_report
    context.close()
    assert not complaints
    assert len([url for url in requests if not url.startswith(("data:", "blob:"))]) == 1


@pytest.mark.parametrize(
    "result",
    [factories.odd_curve, factories.odd_point, lambda: ct.capacity(factories.odd_names())],
)
def test_each_kind_opens_with_its_charts_and_its_names_as_text(opened, tmp_path, result):
    page = opened(save_report(result(), tmp_path / "report.html"))
    assert page.evaluate("window.injected") is None
    assert SCRIPT in page.title()
    assert {SCRIPT, FORMULA} <= set(page.locator("td").all_inner_texts())
    assert page.locator(".chart svg").count() == page.locator("figure").count() > 0
    expect(page.locator("p").first).to_contain_text("load of 80%")


def test_the_reader_chooses_a_product_and_reads_a_value_off_the_curve(opened, tmp_path):
    curve = factories.odd_curve()
    page = opened(save_report(curve, tmp_path / "report.html"))
    figure = page.locator("figure").first
    figure.locator("select").select_option(SCRIPT)
    expect(figure.locator("svg")).to_contain_text(f"Product {SCRIPT}")
    expect(figure.locator(".mark-area path")).to_have_count(3)
    points = curve.points().query("product == @SCRIPT and statistic in ['mean', 'p50', 'p95']")
    circles = figure.locator(".mark-symbol.role-mark path[fill=white]")
    expect(circles).to_have_count(len(points))
    max(circles.all(), key=lambda circle: -circle.bounding_box()["y"]).hover()
    expect(page.locator("#vg-tooltip-element")).to_contain_text(f"{points['estimate'].max():.1f} ±")
    assert page.evaluate("window.injected") is None


def test_tables_and_charts_download_from_the_page(opened, tmp_path):
    page = opened(save_report(factories.odd_curve(), tmp_path / "report.html"))

    def download(text):
        with page.expect_download() as event:
            page.get_by_text(text).first.click()
        return event.value.path()

    from_csv = pd.read_csv(download("estimates.csv"))
    from_workbook = pd.read_excel(download("tables.xlsx"), engine="openpyxl")
    assert len(from_csv) > 100
    pd.testing.assert_series_equal(from_csv["estimate"], from_workbook["estimate"])
    assert Image.open(download("Save as PNG")).width > 1000


def test_the_page_tells_how_the_study_converged_and_what_regenerates_it(opened, tmp_path):
    effort = [Allocation(load=load, replications=1234, moves=5000) for load in (0.6, 0.95)]
    provenance = Provenance(
        seed=7,
        model_digest="abc123",
        command=f"ctpipeline curve '{SCRIPT}.yaml'",
        iterations=[
            Iteration(moves=moves, precision=precision, target=0.001, allocation=effort)
            for moves, precision in [(100, float("inf")), (2000, 0.5), (10_000, 0.25)]
        ],
    )
    curve = factories.starved_curve()
    page = opened(write_report(curve, tmp_path, provenance).page)
    expect(page.locator("header")).to_contain_text(curve.warnings[0])
    for text in (provenance.command, "abc123", "1,234", "25.00%", "Precision as the study went on"):
        expect(page.locator("main")).to_contain_text(text, use_inner_text=True)


@pytest.mark.filterwarnings("ignore::ctpipeline.StudyWarning")
@pytest.mark.parametrize("study", [ct.simulate, ct.estimate_curve])
def test_an_estimate_without_a_bound_is_not_shown_as_sure(opened, tmp_path, study):
    result = study(factories.one_tool(), max_moves=100)
    page = opened(save_report(result, tmp_path / "report.html"))
    expect(page.locator(".answer")).to_contain_text("too little was simulated")
    expect(page.locator(".answer")).not_to_contain_text("quote")
    expect(page.locator(".chart").first).to_contain_text("no upper bound")
    assert "too little" in Answers(result).on_time(30).sentence


def test_a_large_factory_fits_the_width_of_paper_and_folds_its_long_table(opened, tmp_path):
    page = opened(save_report(factories.large_curve(), tmp_path / "report.html"))
    groups = page.locator("table", has_text="Tool groups at").locator("tbody tr:visible")
    expect(groups).to_have_count(15)
    page.get_by_text("Show all 105 rows").click()
    expect(groups).to_have_count(105)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})  # A4 within its margins.
    assert page.evaluate("document.documentElement.scrollWidth") <= 680

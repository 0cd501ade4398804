"""Prefect's UI in Chromium. Each test leaves its screenshots in its temporary folder."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import ctpipeline as ct
from tests.flows.processes import BUDGET, dask_workers, is_alive, stored_files, until

PATIENCE = 120_000


@pytest.fixture(scope="module")
def page(served):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        # Drawn in software, the animated graph of a run would take a whole core.
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-3d-apis"])
        page = browser.new_page(viewport={"width": 1400, "height": 1200})
        page.set_default_timeout(PATIENCE)
        page.goto(served.address)
        page.locator("input[type=password]").fill(served.password)
        page.get_by_role("button", name="Login").click()
        page.get_by_role("link", name="Deployments").first.wait_for()
        yield page
        browser.close()


@pytest.fixture
def open_form(page, served, tmp_path):
    def open_form(kind):
        page.goto(served.address)
        page.get_by_role("link", name="Deployments", exact=True).first.click()
        page.get_by_role("link", name=kind, exact=True).first.click()
        page.get_by_role("button", name="Run", exact=True).click()
        page.get_by_text("Custom run").click()
        page.get_by_role("textbox", name="Model").fill("example:single-queue")
        page.get_by_label("Results folder").fill(str(tmp_path / "ctpipeline-results"))
        page.get_by_role("spinbutton", name="Workers").fill("1")

    return open_form


def submit(page):
    with page.expect_response("**/create_flow_run") as answer:
        page.get_by_role("button", name="Submit").click()
    assert answer.value.ok, answer.value.text()
    return answer.value.json()


def open_run(page, served, run):
    page.goto(f"{served.address}/v2/runs/flow-run/{run['id']}")


def see(locator):
    expect(locator.first).to_be_visible(timeout=PATIENCE)


def test_a_curve_from_the_form_to_its_chart(page, open_form, served, tmp_path):
    open_form("curve")
    see(page.get_by_text("The lowest and the highest load"))
    page.locator("input[value='0.95']").fill("0.8")
    page.get_by_role("spinbutton", name="Precision").fill("0.04")
    page.screenshot(path=tmp_path / "form.png")
    run = submit(page)
    assert served.reached(run)["state_type"] == "COMPLETED", served.log(run, "")
    served.log(run, through="simulated")

    open_run(page, served, run)
    for words in ("curve of single-queue", "Starting Dask workers", "target ±4%"):
        see(page.get_by_text(words))
    see(page.get_by_text("Completed", exact=True))
    page.screenshot(path=tmp_path / "run.png")
    page.get_by_role("tab", name="Artifacts").click()
    see(page.get_by_role("link", name="Estimates and 95% intervals"))
    page.get_by_role("link", name="Chart").click()
    chart = page.locator("img[src^='data:image/png']")
    see(chart)
    until(lambda: chart.evaluate("image => image.complete"))
    assert chart.evaluate("image => image.naturalWidth") > 500
    page.screenshot(path=tmp_path / "chart.png")

    direct = ct.estimate_curve("example:single-queue", loads=(0.7, 0.8), precision=0.04)
    assert ct.load_study(store=tmp_path / "ctpipeline-results").table().equals(direct.table())


def test_a_bad_parameter_fails_the_run_in_our_words(page, open_form, served, tmp_path):
    open_form("simulate")
    page.get_by_role("spinbutton", name="Load").fill("85")
    page.screenshot(path=tmp_path / "form.png")
    run = served.reached(submit(page))
    assert run["state_type"] == "FAILED"
    assert "For 85%, write 0.85" in run["state"]["message"]
    assert "Traceback" not in served.log(run, through="Finished in state Failed")
    open_run(page, served, run)
    see(page.get_by_text("For 85%, write 0.85"))
    page.screenshot(path=tmp_path / "run.png")


def test_cancel(page, open_form, served, assert_resumes, tmp_path):
    open_form("simulate")
    page.get_by_role("spinbutton", name="Precision").fill("0.0001")
    page.get_by_role("spinbutton", name="Max moves").fill(str(BUDGET))
    run = submit(page)
    served.process.until(lambda: stored_files(tmp_path))
    # Held still, the study cannot end before a slow browser has found the button.
    (worker,) = dask_workers(served.process)
    worker.suspend()
    try:
        of_run = [worker.parent(), *worker.parent().children()]
        open_run(page, served, run)
        page.get_by_role("button", name="Open menu").first.click()
        page.get_by_role("menuitem", name="Cancel").click()
        page.get_by_role("alertdialog").get_by_role("button", name="Cancel Flow Run").click()
        served.reached(run, "CANCELLING")
    finally:
        if is_alive(worker):
            worker.resume()
    assert served.reached(run)["state_type"] == "CANCELLED"
    page.reload()
    see(page.get_by_text("Cancelled", exact=True))
    page.screenshot(path=tmp_path / "run.png")
    until(lambda: not any(map(is_alive, of_run)))
    assert_resumes()

"""A comparison's page, in a real browser."""

import ctpipeline as ct
from ctpipeline.formats.overrides import apply_overrides
from ctpipeline.report.files import save_report
from tests.report.factories import FORMULA, SCRIPT, odd_names
from tests.report.test_page import browser, opened  # noqa: F401


def test_the_page_says_what_changed_and_keeps_names_as_text(opened, tmp_path):  # noqa: F811
    other = apply_overrides(odd_names(), [f'"{FORMULA}".priority=1'])
    save_report(ct.compare(odd_names(), other, precision=0.05), tmp_path / "report.html")
    page = opened(tmp_path / "report.html")
    text = page.inner_text("body")
    assert f"{FORMULA}.priority from 0 to 1" in text
    assert f"of {FORMULA}, but lengthens the mean, p50, p85 and p95 of {SCRIPT}" in text
    assert page.evaluate("window.injected") is None

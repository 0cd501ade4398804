"""A result in a notebook."""

from __future__ import annotations

from ctpipeline.model.capacity import Capacity
from ctpipeline.procedures.result import Result
from ctpipeline.report import exports
from ctpipeline.report.kinds import describe
from ctpipeline.report.page import data_url, templates


def html(result: Result | Capacity) -> str:
    """The answer, the main chart and the main tables. It has no script, so any viewer shows it."""
    document = describe(result)
    cover = document.cover
    picture = data_url("image/svg+xml", exports.svg(cover).encode()) if cover else None
    return templates().get_template("notebook.html").render(document=document, picture=picture)

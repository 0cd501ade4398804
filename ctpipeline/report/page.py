"""A report as one HTML file that needs no network."""

from __future__ import annotations

import base64
import re
from dataclasses import replace
from functools import cache

import vl_convert
from jinja2 import Environment, PackageLoader, StrictUndefined

from ctpipeline.report import exports
from ctpipeline.report.charts import themed
from ctpipeline.report.document import Document

_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@cache
def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # Vega-Lite draws some keys in the order in which they are given.
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def page(document: Document) -> str:
    document = replace(document, sheets={n: cache(build) for n, build in document.sheets.items()})
    downloads = {"tables.xlsx": data_url(_WORKBOOK, exports.workbook(document))}
    for name, build in document.sheets.items():
        downloads[f"{name}.csv"] = data_url("text/csv", exports.csv_file(build()))
    return (
        templates()
        .get_template("page.html")
        .render(
            document=document,
            downloads=downloads,
            spec=lambda chart: themed(chart.draw(), chart.title),
            slug=lambda title: re.sub(r"\W+", "-", title.casefold()).strip("-"),
            vega=_vega(),
        )
    )


def data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


@cache
def _vega() -> str:
    """Vega, Vega-Lite and Vega-Embed, in the versions that draw the PNG."""
    return vl_convert.javascript_bundle()

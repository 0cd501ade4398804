"""A report as one HTML file that needs no network."""

from __future__ import annotations

import base64
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import PurePath

import vl_convert
from jinja2 import Environment, PackageLoader, StrictUndefined
from platformdirs import user_cache_path

from ctpipeline.report import exports
from ctpipeline.report.atomic import write
from ctpipeline.report.document import Document

_MEDIA_TYPES = {
    ".csv": "text/csv",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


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
    downloads = {
        name: data_url(_MEDIA_TYPES[PurePath(name).suffix], content)
        for name, content in exports.table_files(document).items()
    }
    template = templates().get_template("page.html")
    return template.render(document=document, downloads=downloads, exports=exports, vega=_vega())


def data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


@cache
def _vega() -> str:
    """Vega, Vega-Lite and Vega-Embed, in the versions that draw the PNG. Bundling takes seconds."""
    kept = user_cache_path("ctpipeline") / f"vega-{metadata.version('vl-convert-python')}.js"
    with suppress(OSError, UnicodeError):
        if bundle := kept.read_text(encoding="utf-8"):
            return bundle
    bundle = vl_convert.javascript_bundle()  # type: ignore[call-arg]  # The stub lacks the default.
    with suppress(OSError):
        write(kept, bundle.encode())
    return bundle

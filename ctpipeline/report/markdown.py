"""A result in Markdown."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable

from ctpipeline.model.capacity import Capacity
from ctpipeline.procedures.result import Result
from ctpipeline.report.document import Document, Table
from ctpipeline.report.kinds import describe
from ctpipeline.report.wording import printable

# An underscore inside a word is no markup. The second line is where addresses turn into links.
_MARKUP = re.compile(
    r"[\\`*\[\]|#~$]|(?<![a-z0-9])_|_(?![a-z0-9])"
    r"|@|:(?=//)|(?<=www)\.",
    re.IGNORECASE,
)


def summary(
    result: Result | Capacity, time_unit: str | None = None, rate_unit: str | None = None
) -> str:
    """The answer, the warnings and the main tables."""
    return of_document(describe(result, time_unit, rate_unit))


def of_document(document: Document) -> str:
    blocks = [
        f"# {escape(document.title)}",
        f"**{escape(document.answer)}**",
        *(f"> **Warning:** {escape(warning)}" for warning in document.warnings),
        "\n".join(f"- {escape(name)}: {escape(value)}" for name, value in document.facts.items()),
    ]
    for section in document.brief_sections():
        blocks += [*map(_table, section.tables), escape(section.text)]
    blocks += (f"Note: {escape(note)}" for note in document.notes)
    return "\n\n".join(filter(None, blocks)) + "\n"


def escape(text: str) -> str:
    """One line of Markdown that shows this text as it is."""
    line = " ".join(printable(text).split())
    return html.escape(_MARKUP.sub(r"\\\g<0>", line), quote=False)


def _table(table: Table) -> str:
    rule = [":--" if position < table.names else "--:" for position in range(len(table.header))]
    lines = "\n".join(map(_row, [table.header, rule, *table.rows]))
    return f"## {escape(table.title)}\n\n{lines}\n\n{escape(table.note)}".rstrip()


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(map(escape, cells))} |"

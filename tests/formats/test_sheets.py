import zipfile

import pytest
from openpyxl import load_workbook

from ctpipeline.errors import StudyWarning
from ctpipeline.formats import limits, load_factory, save_factory
from ctpipeline.formats.notation import parse_notation
from tests.formats.test_round_trip import named

TABLES = {
    "factory": "name,time_unit\nCell,hour\n",
    "tool_groups": "name,tools\netch,2\n007,1\n",
    "products": "name,start_rate\nA,0.5\n",
    "routes": 'product,tool_group,time,scrap\nA,etch,"gamma(1.5, 0.5)",\nA,007,0.4,0.01\n',
    "outages": "tool_group,between,duration,interrupts\netch,exponential(100),4.5,false\n",
}
SAME_AS_YAML = """\
    name: Cell
    tool_groups:
      - name: etch
        tools: 2
        outages: [{between: {distribution: exponential, mean: 100}, duration: 4.5, interrupts: no}]
      - name: 007
    products:
      - name: A
        start_rate: 0.5
        route:
          - {tool_group: etch, time: {distribution: gamma, mean: 1.5, cv: 0.5}}
          - {tool_group: 007, time: 0.4, scrap: 0.01}
    """


@pytest.fixture
def folder(put):
    def write(**changed):
        tables = {**TABLES, **changed}
        return [put(f"fab/{name}.csv", text) for name, text in tables.items() if text][-1].parent

    return write


@pytest.fixture
def clean(put):
    return load_factory(put("fab.yaml", SAME_AS_YAML))


@pytest.fixture
def edited(tmp_path, clean):
    """The clean model's workbook with some cells changed."""

    def write(cells, merge=None):
        save_factory(clean, path := tmp_path / "fab.xlsx")
        book = load_workbook(path)
        for place, value in cells.items():
            sheet, cell = place.split("!")
            (book[sheet] if sheet in book else book.create_sheet(sheet))[cell] = value
        if merge:
            book["routes"].merge_cells(merge)
        book.save(path)
        return path

    return write


@pytest.mark.parametrize(
    "routes",
    [
        TABLES["routes"],
        "Our routes;;\n\n Product ;TOOL GROUP;Time;Scrap;Notes\n"
        'a;ETCH ;"Gamma(mean=1,5; cv=0,5)";;slow\n;;;\nA;007;0,4;1%;\n',
        "time\tscrap\tproduct\ttool_group\t#\n"
        "gamma(mean=1,5, cv=0,5)\t\tA\tetch\t1\n.4\t1e-2\tA\t007\t2",
    ],
)
def test_tables_as_people_type_them(folder, clean, routes):
    assert load_factory(folder(routes=routes)) == clean


def test_all_faults_come_at_once_by_sheet_and_row(edited, refusal):
    cells = {
        "tool_groups!B1": "tols",
        "products!B2": "#DIV/0!",
        "routes!B2": "ecth",
        "routes!C3": -1,
        "routes!B3": None,
        "outages!A2": "oven",
        "tool_groups!B3": "=1+1",
    }
    message = refusal(edited(cells))
    for words in (
        "has 7 faults",
        "sheet tool_groups, row 1: unknown column 'tols'. Did you mean 'tools'?",
        "sheet tool_groups, row 3: tools: it holds a formula without a result",
        "sheet products, row 2: start_rate: it holds the spreadsheet's error #DIV/0!",
        "sheet routes, row 2: product 'A', step 1, tool_group: there is no tool group 'ecth'",
        "sheet routes, row 3: product 'A', step 2, time: -1 is out of range",
        "sheet routes, row 3: tool_group is empty",
        "sheet outages, row 2: there is no tool group 'oven'",
    ):
        assert words in message


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"outages": None, "outtages": TABLES["outages"]}, "Call it outages to have it read"),
        ({"routes": None}, "the table routes is missing"),
        ({"factory": "name\nCell\n"}, "time_unit is missing"),
        ({"outages": "\n"}, "it needs a header"),
        ({"tool_groups": TABLES["tool_groups"] + "Total,3\n"}, "line 4: a row that starts with"),
        ({"products": "name,start_rate\nA,0,5\n"}, "past the last column"),
        ({"products": "name,start_rate\nA,1\nB,1\n"}, "product 'B' has no steps"),
        ({"routes": "product,role,tool_group,time\nA,alternative,etch,1\n"}, "no step above"),
        ({"routes": "A,etch,1\nproduct,tool_group,time\nA,etch,1\n"}, "above the header"),
    ],
)
def test_nothing_is_passed_over(folder, refusal, changed, words):
    assert words in refusal(folder(**changed))


def test_a_sheet_of_the_user_s_own_is_mentioned(edited, clean):
    with pytest.warns(StudyWarning, match="sheet costs is no part of the model"):
        assert load_factory(edited({"costs!A1": 5, "#mine!A1": 5})) == clean


def test_a_cell_merged_downwards_stands_for_each_row(edited, clean):
    assert load_factory(edited({}, merge="A2:A3")) == clean


def test_a_formula_like_name_is_text_to_a_spreadsheet(tmp_path):
    save_factory(named(["=1+1"]), tmp_path / "fab.xlsx")
    cells = [c for sheet in load_workbook(tmp_path / "fab.xlsx") for row in sheet for c in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    save_factory(named(["=1+1"]), tmp_path / "fab")
    assert (tmp_path / "fab" / "products.csv").read_text().splitlines()[1].startswith("'=1+1,")


@pytest.mark.parametrize(
    ("piece", "times", "words"),
    [
        (b" " * limits.MEGABYTE, 129, "128 MB when unzipped"),
        (b"<c/>" * 100_000, 61, "1,000,000 cells"),
        (b'<mergeCell ref="A1:XFD1048576"/>', 1, "1,000,000 cells"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]>', 1, "XML entities"),
    ],
    ids=["bytes", "cells", "merged", "entities"],
)
def test_a_workbook_that_would_swell_is_refused(edited, refusal, piece, times, words):
    with (
        zipfile.ZipFile(path := edited({}), "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet99.xml", "w") as sheet,
    ):
        for _ in range(times):
            sheet.write(piece)
    assert words in refusal(path)


def test_a_damaged_workbook_is_refused(put, refusal):
    assert "is not an .xlsx workbook" in refusal(put("fab.xlsx", "name,tools"))


@pytest.mark.parametrize("text", ["empirical(1,5, 2,5)", "exponential(1,5)", "gamma(1", "f(1)"])
def test_unclear_notation_is_refused(text):
    with pytest.raises(ValueError, match=r"semicolons|Write it like|no distribution"):
        parse_notation(text)


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))
    return path


def test_a_strict_workbook_is_refused_by_name(edited, refusal):
    usual = b"schemas.openxmlformats.org/spreadsheetml/2006/main"
    strict = rewritten(edited({}), usual, b"purl.oclc.org/ooxml/spreadsheetml/main")
    assert "Strict Open XML" in refusal(strict)


def test_a_line_end_pasted_into_a_cell_is_no_part_of_a_name(edited, clean):
    assert load_factory(rewritten(edited({}), b">Cell<", b">Cell_x000D_\n<")) == clean

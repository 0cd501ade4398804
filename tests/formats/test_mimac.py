import pytest

from ctpipeline.formats import load_factory
from ctpipeline.formats.keys import to_data
from ctpipeline.model.capacity import analyse

STEP = [10, 10, 25, 10, 15, *[10] * 6, 5, 5, 10, 10, 10, 15, *[10] * 7, 15]
WIDTHS = {
    "pr": STEP,
    "rw": STEP,
    "ts": [10, 25, 5, 10, 10, 10, *[25, 5, 15, 10, 15] * 5],
    "os": [15, 25, 5, *[25, 15, 10] * 3],
    "vr": [10, 10, 25, 10, 10],
}
RECORDS = {
    "pr": """\
        F|010|expose|LITHO|CREW|18|36|72|144|180|360||||90|720|G1|0.01|0.02|0.03|0.04|R|010|45|CREW
        F|020|bake|OVEN|||||||1440|24|96|OX
        F|020|or here|LITHO||||||144|720|1|48
        F|030|cool|||||||360
        """,
    "rw": "R|1|strip|OVEN||||||180",
    "ts": "LITHO|stepper|3|1.0|0.25|0.5|fail|0|14400|720|CREW|none|0|0|0||clean|1|50|360\nOVEN||1",
    "os": "CREW|shift|2|lunch|360|45",
    "vr": "F|P1|memory|48|24",
}
MEANING = """\
    name: set
    time_unit: day
    tool_groups:
      - name: LITHO
        tools: 3
        attendance: {load: 1, unload: 0.25, process: 0.5}
        outages:
          - {name: fail, between: exponential(10), duration: exponential(0.5), interrupts: no,
             operator_group: CREW}
          - {name: clean, clock: runs, between: exponential(50), duration: exponential(0.25),
             interrupts: no}
      - {name: OVEN, attendance: {load: 0, unload: 0, process: 0}}
    operator_groups:
      - name: CREW
        operators: 2
        breaks: [{name: lunch, between: exponential(0.25), duration: exponential(0.03125)}]
    routes:
      - name: F
        steps:
          - {name: 010, tool_group: LITHO, operator_group: CREW, load_time: 0.0125,
             unload_time: 0.025, time_per_wafer: 0.05, wafer_travel: 0.1, time: 0.375,
             step_setup_time: 0.0625, setup_time: 0.5, setup: G1, scrap: 0.01, wafer_scrap: 0.02,
             rework: {probability: 0.03, wafer_probability: 0.04, route: R, resume_at: 010},
             travel: 0.03125, travel_operator_group: CREW}
          - name: 020
            tool_group: OVEN
            time: 1
            batch: {min: 24, max: 96, id: OX}
            alternatives: [{tool_group: LITHO, time: 0.5, time_per_lot: 0.1, batch: {max: 48}}]
          - {name: 030, time: 0.25}
      - {name: R, steps: [{name: 1, tool_group: OVEN, time: 0.125}]}
    products: [{name: P1, start_rate: 2, release: constant, lot_size: 24, route: F}]
    """


@pytest.fixture
def data_set(put):
    def write(old="", new="", align=str.ljust):
        for suffix, text in RECORDS.items():
            rows = (line.strip().split("|") for line in text.replace(old, new).splitlines())
            lines = ("".join(map(align, cells, WIDTHS[suffix])).rstrip() for cells in rows)
            path = put(f"set/set.{suffix}", "")
            path.write_bytes(("\r\n".join(lines) + "\r\n\x1a").encode())
        return path.parent

    return write


@pytest.mark.parametrize("align", [str.ljust, str.rjust])
def test_each_field_means_what_the_specification_says(put, data_set, align):
    meaning = load_factory(put("meaning.yaml", MEANING))
    assert to_data(load_factory(data_set(align=align))) == to_data(meaning)


def test_one_file_picks_its_set_from_a_folder_of_several(put, data_set, refusal):
    alone = load_factory(folder := data_set())
    put("set/other.pr", "x")
    assert "several MIMAC sets" in refusal(folder)
    assert load_factory(folder / "set.ts") == alone
    assert "lacks other.ts and other.vr" in refusal(folder / "other.pr")


def test_operators_may_be_named_like_a_tool_set(data_set):
    factory = load_factory(data_set("CREW", "OVEN"))
    assert factory.operator_groups[0].name == "OVEN operators"
    assert factory.routes[0].steps[0].operator_group == "OVEN operators"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("bake|OVEN", "bake|OVN", "set.pr, line 2: route 'F', step '020', tool_group: there is no"),
        ("|1440|", "|14x0|", "set.pr, line 2: per batch: '14x0' is not a number"),
        ("|0.01|", "|1.5|", "1.5% is written 0.015"),
        ("|G1|", "||", "a group setup needs a setup group"),
        ("|24|96|", "|24||", "a batch needs a maximum batch size"),
        ("|1|48", "|1|48|||||0.5", "line 3: alternatives that differ in scrap"),
        ("clean|1", "clean|2", "set.ts, line 1: outage 3 type '2' is not simulated"),
        ("shift", "a\tb", "a tab hides"),
        ("F|P1", "G|P1", "set.vr, line 1: product 'P1', route: there is no route 'G'"),
    ],
)
def test_faults_are_named_by_file_line_and_field(data_set, refusal, old, new, words):
    assert words in refusal(data_set(old, new))


def test_set_7_has_its_known_capacity(shared):
    factory = load_factory(shared / "fabs" / "mimac_set7")
    capacity = analyse(factory)
    assert (len(factory.routes[0].steps), len(factory.tool_groups)) == (172, 24)
    assert capacity.raw_process_time["SET_7"] * 24 == pytest.approx(549.3)
    assert (round(capacity.start_rate, 5), round(capacity.load, 4)) == (0.62836, 0.9014)
    assert capacity.bottleneck == "PHGCA"

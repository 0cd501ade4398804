import contextlib
import copy
import json
import re

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from ctpipeline.errors import ModelError, StudyWarning
from ctpipeline.examples import example_names
from ctpipeline.formats import limits, load_factory
from ctpipeline.formats.keys import to_data
from ctpipeline.model.capacity import analyse
from tests.formats.test_round_trip import EVERY_KEY

MODEL = """\
tool_groups:
  - name: Ätzen
    tools: 2
products:
  - name: A
    start_rate: 0.5
    route:
      - {tool_group: Ätzen, time: 1.5}
"""


def test_the_examples_are_stable_at_their_plan():
    assert example_names() == ["jackson", "single-queue", "small-fab"]
    assert all(0.7 < analyse(load_factory(f"example:{n}")).load < 0.9 for n in example_names())


def test_the_jackson_example_has_the_known_means():
    factory = load_factory("example:jackson")
    used = analyse(factory).utilization
    means = [sum(s.time.mean / (1 - used[s.tool_group]) for s in p.route) for p in factory.products]
    assert means == pytest.approx([8.751, 6.704, 4.626], abs=1e-3)


def test_all_faults_come_at_once_with_their_lines(put, refusal):
    text = """\
        time_unit: hours and days
        tool_groups:
          - name: etch
            tols: 2
          - name: etch
            tools: 0
            tools: 1
        products:
          - name: A
            start_rate: .nan
            route:
              - {tool_group: ecth, time: -1}
              - {tool_group: etch, time: {distribution: gamma, mean: 1}}
              - {tool_group: etch, time: 1, scrap: 5}
              - {tool_group: etch}
          - name: B
            start_rate: 1
            route: []
        """
    heading, *faults = refusal(put("fab.yaml", text)).splitlines()
    expected = [
        "line 1: time_unit: 'hours and days' is not known. Use one of: second,",
        "line 4: tool group 'etch', tols: unknown key. Did you mean 'tools'?",
        "line 5: tool group 'etch', name: the name 'etch' appears twice.",
        "line 6: tool group 'etch', tools: 0 is out of range. It must be 1 or more.",
        "line 7: tools is given twice, first on line 6.",
        "line 10: product 'A', start_rate: '.nan' is not a number.",
        "line 12: product 'A', step 1, time: -1 is out of range.",
        "line 12: product 'A', step 1, tool_group: there is no tool group 'ecth'. Did you",
        "line 13: product 'A', step 2, time: cv is missing.",
        "line 14: product 'A', step 3, scrap: 5 is out of range. It must be below 1: 5% is",
        "line 15: product 'A', step 4: a step needs a time",
        "line 18: product 'B', route: it is empty.",
    ]
    assert heading.endswith("fab.yaml has 12 faults:")
    for fault, words in zip(faults, expected, strict=True):
        assert f"fab.yaml, {words}" in fault


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("start_rate", "strat_rate", "line 6: product 'A', strat_rate: unknown key"),
        ("time: 1.5", "time: 1, queue_limit: {time: 2}", "until is missing"),
        ("1.5", "1,5", "write decimals with a point"),
        ("1.5", "90 min", "without a unit"),
        ("1.5", "true", "not a number"),
        ("1.5", "1e999", "not a finite number"),
        ("1.5", "{mean: 1}", "add the key distribution"),
        ("1.5", "{distribution: expo, mean: 1}", "'expo' is not known"),
        ("1.5", "{distribution: uniform, low: 2, high: 1}", "swap them"),
        ("0.5", "1,250", "Write 1250 or 1,2500"),
        ("tools: 2", "tools: 2.5", "not a whole number"),
        ("    tools", "\ttools", "line 3: .*not tabs"),
        ("1.5}", "1.5", "line 9: .*starts on line 8"),
        ("1.5", "!!python/object/apply:os.getcwd []", "line 8: a model is plain data"),
        ("1.5", "*nothing", "not defined above"),
        ("1.5", "&loop [*loop]", "not defined above"),
        ("1.5", "\x07", "line 8: there is a control character"),
        ("products", "---\nproducts", "second document"),
        (MODEL, "", "holds no model"),
    ],
)
def test_one_slip_is_one_clear_fault(put, refusal, old, new, words):
    message = refusal(put("fab.yaml", MODEL.replace(old, new)))
    assert re.search(words, message)
    assert "\n" not in message


@pytest.mark.parametrize("name", ["NO", "1e3", "007", "1.10", "null", "2024-01-01", "0x1F"])
def test_names_stay_text(put, name):
    factory = load_factory(put("fab.yaml", MODEL.replace("Ätzen", name)))
    assert factory.tool_groups[0].name == factory.products[0].route[0].tool_group == name


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        *(("", "", name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("\n", "\r\n", "utf-8"),
        ("\n", "\r", "utf-8"),
        ("name: Ä", "name: A\u0308", "utf-8"),
        ("start_rate: 0.5", "Start Rate: 0,5", "utf-8"),
        ("0.5", "5e-1", "utf-8"),
        ("tools: 2", "<<: {tools: 2}\n    dispatch: FIFO\n    outages:", "utf-8"),
        (MODEL, f"```yaml\n{MODEL}```\n", "utf-8"),
    ],
)
def test_other_ways_to_save_it_read_the_same(put, old, new, encoding):
    variant = put("variant.yaml", MODEL.replace(old, new), encoding)
    assert load_factory(variant) == load_factory(put("clean.yaml", MODEL))


def test_a_code_page_is_read_with_a_warning_and_a_stray_byte_is_refused(put, refusal):
    with pytest.warns(StudyWarning, match="line 2: not UTF-8"):
        assert load_factory(put("fab.yaml", MODEL, "cp1252")).tool_groups[0].name == "Ätzen"
    path = put("fab.yaml", "")
    path.write_bytes(MODEL.encode().replace(b"name: A", b"name: \xe9"))
    assert "line 5: a byte does not fit" in refusal(path)


def test_json_faults_have_lines_too(put, refusal):
    data = {"tool_groups": [{"name": "😀", "tools": -1}], "products": []}
    message = refusal(put("fab.json", json.dumps(data, indent="\t")))
    assert "line 5: tool group '😀', tools: -1 is out of range" in message
    assert "line 8: products: it is empty" in message


def test_limits_hold_for_aliases_nesting_and_size(put, refusal):
    laughs = "".join(f"k{n + 1}: &k{n + 1} [{f'*k{n}, ' * 10}]\n" for n in range(12))
    assert "1,000,000 values" in refusal(put("a.yaml", f"k0: &k0 x\n{laughs}"))
    ladder = "".join(f"k{n + 1}: &k{n + 1} [*k{n}]\n" for n in range(100))
    assert "nested past" in refusal(put("a.yaml", f"k0: &k0 x\n{ladder}"))
    assert "nested past" in refusal(put("a.json", "[" * 100_000))
    with put("a.yaml", "").open("wb") as file:
        file.truncate(limits.MODEL_BYTES + 1)
    assert "limit of 32 MB" in refusal(file.name)


def test_a_wrong_source_leads_to_a_right_one(tmp_path, put, refusal):
    assert "holds no model" in refusal(tmp_path)
    put("fab.yaml", MODEL)
    assert "Did you mean 'fab.yaml'?" in refusal(tmp_path / "fab.yml")
    assert "Did you mean 'small-fab'?" in refusal("example:smallfab")
    assert "Save it as .xlsx" in refusal(put("fab.xls", "x"))
    assert "not the path of a model" in refusal(None)


def slots(data):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from slots(data[key])


SAMPLE = to_data(load_factory(EVERY_KEY))
JUNK = [None, "", "x", "x(", "[1]", "gamma(1)", -1, 0, 1e300, True, [], [[]], [None], {}, {"a": 1}]


@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 400), st.sampled_from(JUNK)), min_size=1, max_size=3))
def test_no_value_anywhere_gives_more_than_a_model_error(tmp_path_factory, damage):
    data = copy.deepcopy(SAMPLE)
    places = list(slots(data))
    for index, junk in damage:
        owner, key = places[index % len(places)]
        owner[key] = junk
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(json.dumps(data))
    with contextlib.suppress(ModelError):
        assert load_factory(path).digest


@pytest.mark.parametrize("escape", ["0011ffff", "ffffffff"])
def test_an_impossible_escape_is_refused_without_libyaml_too(put, refusal, monkeypatch, escape):
    monkeypatch.setattr("ctpipeline.formats.yaml_file._LOADER", yaml.BaseLoader)
    assert "stands for no character" in refusal(put("fab.yaml", f'name: "\\U{escape}"'))

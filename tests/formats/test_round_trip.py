from pathlib import Path

import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ctpipeline.errors import ModelError
from ctpipeline.formats import limits, load_factory, save_factory
from ctpipeline.formats.keys import DISTRIBUTIONS, Kind, keys_of, to_data
from ctpipeline.model.checks import ALL
from ctpipeline.model.factory import Factory

EVERY_KEY = Path(__file__).with_name("every_key.yaml")
FORMS = ["model.yaml", "model.json", "model.xlsx", "tables"]


def keys_in(data):
    if isinstance(data, dict):
        return set(data).union(*map(keys_in, data.values()))
    return set().union(*map(keys_in, data)) if isinstance(data, list) else set()


def test_the_sample_has_every_key():
    parts, known = [Factory, *DISTRIBUTIONS.values()], set()
    for part in parts:
        known |= set(keys_of(part))
        nested = (k.part for k in keys_of(part).values() if k.kind in (Kind.PART, Kind.PARTS))
        parts += [each for each in nested if each not in parts]
    assert keys_in(to_data(load_factory(EVERY_KEY))) == known


def test_the_reader_agrees_with_a_plain_yaml_parser():
    assert load_factory(EVERY_KEY) == Factory.model_validate(yaml.safe_load(EVERY_KEY.read_text()))


@pytest.mark.parametrize("form", FORMS)
def test_every_key_comes_back(tmp_path, form):
    factory = load_factory(EVERY_KEY)
    save_factory(factory, tmp_path / form)
    again = load_factory(tmp_path / form)
    assert again == factory
    assert again.digest == factory.digest


@pytest.mark.parametrize("form", FORMS)
def test_a_full_size_fab_comes_back(tmp_path, hvlm, form):
    save_factory(hvlm, tmp_path / form)
    assert load_factory(tmp_path / form) == hvlm


def test_other_tools_can_read_our_yaml_and_we_theirs(tmp_path):
    factory = load_factory(EVERY_KEY)
    save_factory(factory, path := tmp_path / "model.yaml")
    assert yaml.safe_load(path.read_text()) == {"format": 1, **to_data(factory)}
    path.write_text(yaml.safe_dump(factory.model_dump(mode="json")))
    assert load_factory(path) == factory


NAMES = st.text(min_size=1, max_size=6).filter(lambda name: name != ALL)
AWKWARD = [
    *("NO", "1e3", "007", "null", "~", "=1+1", "-5", "@a", "'=a", '"q"', " a ", "a: b", "#1"),
    *("(none)", "Total", "name", "a,b;c", "<script>", "_x0041_", "a\nb", "e\u0301", "😀", "1,234"),
    *("#DIV/0!", "TRUE", "\x85", "a\u2028b", "\\ud83d\\ude00", "```"),
]


def named(names, time=1.0):
    return Factory.model_validate(
        {
            "name": names[0],
            "tool_groups": [{"name": name, "location": name} for name in names],
            "routes": [{"name": n, "steps": [{"tool_group": n, "time": time}]} for n in names],
            "products": [{"name": name, "start_rate": 1, "route": name} for name in names],
        }
    )


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=15)
@given(
    names=st.lists(NAMES, min_size=1, max_size=6, unique=True),
    time=st.floats(0, 1e30),
)
@example(names=AWKWARD, time=1.234)
def test_any_name_and_number_come_back(tmp_path_factory, form, names, time):
    path = tmp_path_factory.mktemp("model") / form
    save_factory(named(names, time), path)
    assert load_factory(path) == named(names, time)


def test_a_step_takes_one_line_and_defaults_none(tmp_path):
    save_factory(load_factory("example:single-queue"), path := tmp_path / "model.yaml")
    assert path.read_text().splitlines()[3:] == [
        "tool_groups:",
        "  - name: tool",
        "products:",
        "  - name: A",
        "    start_rate: 0.8",
        "    route:",
        "      - {tool_group: tool, time: {distribution: exponential, mean: 1}}",
    ]


def test_a_failed_write_keeps_the_old_file(tmp_path):
    save_factory(old := named(["a"]), path := tmp_path / "model.xlsx")
    with pytest.raises(ModelError, match="too long"):
        save_factory(named(["a" * 40_000]), path)
    assert load_factory(path) == old
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["model.toml", "file.yaml/model.yaml"])
def test_a_place_that_cannot_be_written_is_named(tmp_path, put, name):
    put("file.yaml", "")
    with pytest.raises(ModelError, match=f"Cannot write .*{name}"):
        save_factory(named(["a"]), tmp_path / name)


def test_a_folder_keeps_nothing_of_an_earlier_model_and_all_of_the_users(tmp_path, put):
    mine = put("data.csv", "etch\n1\n2\n").read_text()
    with pytest.warns(UserWarning, match="no part of the model"):
        for source in (EVERY_KEY, "example:jackson"):
            save_factory(factory := load_factory(source), tmp_path)
            assert load_factory(tmp_path) == factory
    assert (tmp_path / "data.csv").read_text() == mine


def test_a_stranger_s_table_is_not_overwritten(tmp_path, put):
    put("products.csv", "sku,price\n1,2\n")
    with pytest.raises(ModelError, match="another folder"):
        save_factory(named(["a"]), tmp_path)


def measured(steps, values=3):
    """With a list of observations of its own at every step."""
    times = ([step + 0.5 * n for n in range(values + step % 2)] for step in range(steps))
    route = [{"tool_group": "t", "time": {"distribution": "empirical", "values": v}} for v in times]
    product = {"name": "A", "start_rate": 1, "route": route}
    return Factory.model_validate({"tool_groups": [{"name": "t"}], "products": [product]})


@pytest.mark.parametrize("form", ["model.xlsx", "tables"])
def test_a_fab_with_observations_at_every_step_comes_back(tmp_path, form):
    save_factory(measured(1_100), tmp_path / form)
    assert load_factory(tmp_path / form) == measured(1_100)


@pytest.mark.parametrize(
    ("form", "limit"),
    [
        ("model.yaml", "VALUES"),
        ("model.json", "VALUES"),
        ("model.json", "MODEL_BYTES"),
        ("model.xlsx", "VALUES"),
        ("model.xlsx", "COLUMNS"),
        ("tables", "ROWS"),
    ],
)
def test_what_could_not_be_read_again_is_not_written(tmp_path, monkeypatch, form, limit):
    monkeypatch.setattr(limits, limit, 20)
    with pytest.raises(ModelError, match=r"over the limit|at most"):
        save_factory(measured(21, values=20), tmp_path / form)
    assert not list(tmp_path.iterdir())

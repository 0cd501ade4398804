import pytest

from ctpipeline.formats import load_factory, save_factory, versions
from tests.formats.test_round_trip import FORMS, named

MODEL = "tool_groups: [{name: t}]\nproducts: [{name: A, start_rate: 1, route: [{time: 1}]}]\n"


@pytest.mark.parametrize("form", FORMS)
def test_a_file_of_a_later_version_is_refused_by_name(tmp_path, monkeypatch, refusal, form):
    with monkeypatch.context() as later:
        later.setattr(versions, "FORMAT", 7)
        save_factory(named(["a"]), tmp_path / form)
    assert "has format 7, and this ctpipeline knows formats up to" in refusal(tmp_path / form)


def test_what_a_later_version_changed_is_not_listed_as_faults(put, refusal):
    tables = put("fab/factory.csv", "Format,shifts\n7,3\n").parent
    for source in (put("fab.yaml", "format: 7\nstations: []\n"), tables):
        assert refusal(source).endswith("Upgrade ctpipeline.")
        assert "\n" not in refusal(source)


def test_the_first_format_need_not_be_stated(put):
    assert load_factory(put("a.yaml", MODEL)) == load_factory(put("b.yaml", f"format: 1\n{MODEL}"))


@pytest.mark.parametrize("value", ["yaml", "0", "1.5", "[1]"])
def test_a_format_is_a_whole_number(put, refusal, value):
    assert "line 3: format: " in refusal(put("fab.yaml", f"{MODEL}format: {value}"))

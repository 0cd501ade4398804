import json
import re
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from ctpipeline.examples import example_file, example_names
from ctpipeline.formats.keys import to_data
from ctpipeline.formats.schema import model_schema
from tests.formats.test_round_trip import EVERY_KEY

DOCS = Path(__file__).parents[2] / "docs"
VALIDATOR = Draft202012Validator(model_schema())


def test_the_published_schema_is_current():
    Draft202012Validator.check_schema(model_schema())
    assert json.loads((DOCS / "model.schema.json").read_text()) == model_schema(), (
        "run: python -m ctpipeline.formats.schema > docs/model.schema.json"
    )


@pytest.mark.parametrize("path", [EVERY_KEY, *map(example_file, example_names())], ids=str)
def test_it_accepts_the_examples(path):
    VALIDATOR.validate(yaml.safe_load(path.read_text()))


def test_it_accepts_a_real_fab(hvlm):
    VALIDATOR.validate(to_data(hvlm))


@pytest.mark.parametrize(
    ("step", "is_valid"),
    [
        ("time: {distribution: empirical, file: a.csv, column: b}", True),
        ("time: {distribution: gamma, observations: {file: a.xlsx, sheet: s, column: b}}", True),
        ("time: {distribution: gamma, mean: 1}", False),
        ("time: {distribution: gamma, mean: -1, cv: 1}", False),
        ("time: -1", False),
        ("time: 1, scrap: 1", False),
        ("time: 1, scarp: 0.1", False),
        ("scrap: 0.1", False),
    ],
)
def test_it_tells_good_steps_from_bad(step, is_valid):
    product = f"{{name: A, start_rate: 1, route: [{{{step}}}]}}"
    text = f"{{tool_groups: [{{name: t}}], products: [{product}]}}"
    assert VALIDATOR.is_valid(yaml.safe_load(text)) == is_valid


def test_the_reference_names_every_key():
    schema = model_schema()
    keys = {
        key for part in (schema, *schema["$defs"].values()) for key in part.get("properties", ())
    }
    assert keys - set(re.findall(r"`([\w$]+)`", (DOCS / "model.md").read_text())) == set()

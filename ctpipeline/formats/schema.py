"""The JSON Schema of the model file. `python -m ctpipeline.formats.schema` prints it."""

from __future__ import annotations

import json
from typing import Any

from ctpipeline.formats.keys import DISTRIBUTIONS, Key, Kind, keys_of
from ctpipeline.formats.versions import FORMAT, FORMAT_KEY
from ctpipeline.model.factory import Factory
from ctpipeline.model.fields import Part
from ctpipeline.model.products import Operation, Product

Schema = dict[str, Any]

_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_TYPES = {Kind.TEXT: "string", Kind.NUMBER: "number", Kind.WHOLE: "integer", Kind.FLAG: "boolean"}
_NAME = {"type": "string", "minLength": 1}
_COLUMN = {"file": _NAME, "sheet": _NAME, "column": _NAME}


def model_schema() -> Schema:
    """The file's form. Pydantic's own schema lacks what only the reader knows, such as columns."""
    definitions: Schema = {
        "Time": {
            "description": "A constant, or a distribution.",
            "anyOf": [
                {"type": "number", "minimum": 0},
                *(_reference(part.__name__) for part in DISTRIBUTIONS.values()),
                {"type": "string", "pattern": f"^({'|'.join(DISTRIBUTIONS)})\\(.*\\)$"},
            ],
        },
        "Numbers": {
            "description": "A list, or a column of a CSV file or a workbook beside the model.",
            "anyOf": [
                {"type": "array", "items": {"type": "number", "minimum": 0}, "minItems": 1},
                _object(_COLUMN, ["file", "column"]),
            ],
        },
    }
    for part in DISTRIBUTIONS.values():
        definitions[part.__name__] = _part(part, definitions)
    root = _part(Factory, definitions)
    root["properties"]["format"] = {
        "description": FORMAT_KEY.description,
        "enum": list(range(1, FORMAT + 1)),
    }
    root["properties"]["$schema"] = {"type": "string"}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "ctpipeline model",
        **root,
        "$defs": definitions,
    }


def _reference(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _object(properties: Schema, required: list[str]) -> Schema:
    return {
        "type": "object",
        "properties": dict(properties),
        "required": required,
        "additionalProperties": False,
    }


def _part(part: type[Part], definitions: Schema) -> Schema:
    keys = keys_of(part)
    properties = {}
    for name, key in keys.items():
        value = _value(key, definitions)
        for constraint in part.model_fields[name].metadata:
            value |= {
                word: getattr(constraint, b)
                for b, word in _BOUNDS.items()
                if hasattr(constraint, b)
            }
        if isinstance(key.default, str | int | float):
            value["default"] = key.default
        properties[name] = {"description": key.description, **value} if key.description else value
    required = [name for name, key in keys.items() if key.required or name == "distribution"]
    ways: list[list[str]] = []
    if "observations" in keys:
        required, ways = required[:1], [required[1:], ["observations"]]
        if "values" in keys:
            properties |= _COLUMN
            ways.append(["file", "column"])
    elif part is Product:
        required.remove("start_rate")
        ways = [["start_rate"], ["start_rate_observations"]]
    elif issubclass(part, Operation):
        ways = [["time"], ["time_per_wafer"], ["time_per_lot"]]
    schema = {"description": part.__doc__} if part.__doc__ else {}
    either = {"anyOf": [{"required": way} for way in ways]} if ways else {}
    return {**schema, **_object(properties, required), **either}


def _value(key: Key, definitions: Schema) -> Schema:
    if key.kind in (Kind.PART, Kind.PARTS, Kind.ROUTE):
        name = key.part.__name__
        if name not in definitions:
            definitions[name] = {}  # Steps hold rework, which holds steps.
            definitions[name] = _part(key.part, definitions)
        if key.kind is Kind.PART:
            return _reference(name)
        parts = {"type": "array", "items": _reference(name), "minItems": int(key.required)}
        return parts if key.kind is Kind.PARTS else {"anyOf": [_NAME, {**parts, "minItems": 1}]}
    others: dict[Kind, Schema] = {
        Kind.CHOICE: {"enum": list(key.choices)},
        Kind.TIME: _reference("Time"),
        Kind.RELEASE: {"anyOf": [{"enum": list(key.choices)}, _reference("Time")]},
        Kind.NUMBERS: _reference("Numbers"),
        Kind.OBSERVATIONS: {"anyOf": [{"type": "integer", "minimum": 1}, _reference("Numbers")]},
    }
    return others.get(key.kind) or {"type": _TYPES[key.kind]}


if __name__ == "__main__":
    print(json.dumps(model_schema(), indent=2))

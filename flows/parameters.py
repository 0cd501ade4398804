"""The parameters that the flows share, with the labels and the help that Prefect's forms show."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field, GetJsonSchemaHandler
from pydantic_core import CoreSchema

from ctpipeline.tasks.cluster import Cluster

EXAMPLE = "example:small-fab"
THIS_MACHINE = Cluster()

ModelPath = Annotated[
    str,
    Field(
        json_schema_extra={"title": "Model"},
        description="A model's file or folder on the machine that runs the study, or example:NAME.",
    ),
]
Changes = Annotated[
    Sequence[str],
    Field(
        json_schema_extra={"title": "Changes"},
        description="Changes to the model for this study only, such as etch.tools+=1.",
    ),
]
StoreFolder = Annotated[
    str,
    Field(
        json_schema_extra={"title": "Results folder"},
        description="Where the study is kept. What that folder already holds is reused.",
    ),
]

_RARELY_CHANGED = ("max_moves", "seed")


class _PlainForm:
    def __get_pydantic_json_schema__(
        self, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        reference = handler(schema)
        _tidy(handler.resolve_ref_schema(reference))
        return reference


def _section(title: str) -> Any:
    """For a parameter that is a model."""
    field = Field(json_schema_extra={"title": title})
    field.metadata.append(_PlainForm())
    return field


Where = Annotated[Cluster, _section("Where to simulate")]
ASKED = _section("What to estimate")


def _tidy(part: dict[str, Any]) -> None:
    fields = part.get("properties", {})
    for position, name in enumerate(sorted(fields, key=_RARELY_CHANGED.__contains__)):
        field = fields[name]
        field["position"] = position
        if field.get("title", "").istitle():
            field["title"] = field["title"].capitalize()
        # An empty box then stands for None, in place of a switch between "float" and "None".
        match field.get("anyOf"):
            case [given, {"type": "null"}] if field.get("default") is None:
                del field["anyOf"]
                field.pop("default", None)
                field.update(given)

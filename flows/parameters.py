"""The parameters that the flows share, with the labels and the help that Prefect's forms show."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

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
        description="Changes to the model for this study only, each written as for --set.",
    ),
]
StoreFolder = Annotated[
    str,
    Field(
        json_schema_extra={"title": "Results folder"},
        description="Where the study is kept. What that folder already holds is reused.",
    ),
]
Where = Annotated[Cluster, Field(json_schema_extra={"title": "Where to simulate"})]
ASKED = Field(json_schema_extra={"title": "What to estimate"})

"""The flow for a comparison."""

from typing import Annotated

from pydantic import Field

from ctpipeline.errors import ModelError
from ctpipeline.flows import parameters as form
from ctpipeline.flows.loop import run_study, study_flow
from ctpipeline.procedures.comparison.request import CompareRequest
from ctpipeline.store.store import DEFAULT_STORE

DEFAULTS = CompareRequest()

OtherPath = Annotated[
    str,
    Field(
        json_schema_extra={"title": "Other model"},
        description="The one to compare it with, to which the changes apply. Left empty: the same.",
    ),
]


@study_flow
def compare(
    model: form.ModelPath = form.EXAMPLE,
    other: OtherPath = "",
    study: Annotated[CompareRequest, form.ASKED] = DEFAULTS,
    changes: form.Changes = (),
    store: form.StoreFolder = DEFAULT_STORE,
    cluster: form.Where = form.THIS_MACHINE,
) -> str:
    """What a change does to cycle times."""
    if not (other or changes):
        raise ModelError(
            "There is nothing to compare with. Name another model, or a change such as "
            "etch.tools+=1."
        )
    return run_study(CompareRequest, study, [model, other or model], changes, store, cluster)

"""The flow for input uncertainty."""

from typing import Annotated

from ctpipeline.flows import parameters as form
from ctpipeline.flows.loop import run_study, study_flow
from ctpipeline.procedures.uncertainty.request import UncertaintyRequest
from ctpipeline.store.store import DEFAULT_STORE

DEFAULTS = UncertaintyRequest()


@study_flow
def uncertainty(
    model: form.ModelPath = form.EXAMPLE,
    study: Annotated[UncertaintyRequest, form.ASKED] = DEFAULTS,
    changes: form.Changes = (),
    store: form.StoreFolder = DEFAULT_STORE,
    cluster: form.Where = form.THIS_MACHINE,
) -> str:
    """How far limited data leave the answers open, and what to measure next."""
    return run_study(UncertaintyRequest, study, [model], changes, store, cluster)

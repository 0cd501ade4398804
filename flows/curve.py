"""The flow for percentile curves."""

from typing import Annotated

from ctpipeline.flows import parameters as form
from ctpipeline.flows.loop import run_study, study_flow
from ctpipeline.procedures.curve.request import CurveRequest
from ctpipeline.store.store import DEFAULT_STORE

DEFAULTS = CurveRequest()


@study_flow
def curve(
    model: form.ModelPath = form.EXAMPLE,
    study: Annotated[CurveRequest, form.ASKED] = DEFAULTS,
    changes: form.Changes = (),
    store: form.StoreFolder = DEFAULT_STORE,
    cluster: form.Where = form.THIS_MACHINE,
) -> str:
    """Cycle-time percentiles over a range of loads."""
    return run_study(CurveRequest, study, [model], changes, store, cluster)

"""The flow for one operating point."""

from typing import Annotated

from ctpipeline.flows import parameters as form
from ctpipeline.flows.loop import run_study, study_flow
from ctpipeline.procedures.operating_point.request import SimulateRequest
from ctpipeline.store.store import DEFAULT_STORE

DEFAULTS = SimulateRequest()


@study_flow
def simulate(
    model: form.ModelPath = form.EXAMPLE,
    study: Annotated[SimulateRequest, form.ASKED] = DEFAULTS,
    changes: form.Changes = (),
    store: form.StoreFolder = DEFAULT_STORE,
    cluster: form.Where = form.THIS_MACHINE,
) -> str:
    """Cycle times at one load."""
    return run_study(SimulateRequest, study, [model], changes, store, cluster)

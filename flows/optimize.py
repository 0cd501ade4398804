"""The flow for the best start rates."""

from typing import Annotated

from ctpipeline.flows import parameters as form
from ctpipeline.flows.loop import run_study, study_flow
from ctpipeline.procedures.optimum.request import OptimizeRequest
from ctpipeline.store.store import DEFAULT_STORE

DEFAULTS = OptimizeRequest()


@study_flow
def optimize(
    model: form.ModelPath = form.EXAMPLE,
    study: Annotated[OptimizeRequest, form.ASKED] = DEFAULTS,
    changes: form.Changes = (),
    store: form.StoreFolder = DEFAULT_STORE,
    cluster: form.Where = form.THIS_MACHINE,
) -> str:
    """The start rates that give the most profit or throughput under limits on cycle time."""
    return run_study(OptimizeRequest, study, [model], changes, store, cluster)

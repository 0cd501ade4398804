"""The flow for surfaces over load and product mix."""

from typing import Annotated

from ctpipeline.flows import parameters as form
from ctpipeline.flows.loop import run_study, study_flow
from ctpipeline.procedures.surface.request import SurfaceRequest
from ctpipeline.store.store import DEFAULT_STORE

DEFAULTS = SurfaceRequest()


@study_flow
def surface(
    model: form.ModelPath = form.EXAMPLE,
    study: Annotated[SurfaceRequest, form.ASKED] = DEFAULTS,
    changes: form.Changes = (),
    store: form.StoreFolder = DEFAULT_STORE,
    cluster: form.Where = form.THIS_MACHINE,
) -> str:
    """Cycle times over a range of loads and of product mixes."""
    return run_study(SurfaceRequest, study, [model], changes, store, cluster)

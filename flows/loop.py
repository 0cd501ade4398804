"""The Prefect driver: what the flow of every kind of study is made of."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path, PurePath
from pkgutil import resolve_name
from typing import Any, ParamSpec, TypeVar, cast

# Imported after Prefect, Dask's logs would flood the terminal.
import distributed  # noqa: F401
from prefect import Flow, flow
from prefect.runtime import flow_run

from ctpipeline.errors import ModelError
from ctpipeline.procedures.request import Request
from ctpipeline.runner.inputs import Inputs
from ctpipeline.runner.run import Run
from ctpipeline.runner.status import watching
from ctpipeline.store.store import DEFAULT_STORE, Store
from ctpipeline.store.studies import Study
from ctpipeline.tasks import stages
from ctpipeline.tasks.artifacts import ProgressArtifact
from ctpipeline.tasks.cluster import Cluster
from ctpipeline.tasks.connection import connect
from ctpipeline.tasks.logs import logging_to_run, warnings_to_run

P = ParamSpec("P")
M = TypeVar("M", Request, Cluster)


def study_flow(function: Callable[P, str]) -> Flow[P, str]:
    """Makes a flow of a function that hands its parameters to `run_study`."""
    # `run_study` checks the parameters, so that a bad one fails the run in our own words.
    as_flow = flow(flow_run_name=_run_name, validate_parameters=False, persist_result=False)
    return as_flow(function)


def run_study(
    request_type: type[Request],
    study: Request | dict[str, Any],
    models: Sequence[str],
    changes: Sequence[str],
    store: str,
    cluster: Cluster | dict[str, Any],
) -> str:
    """Call it inside a flow. It returns the study's folder in the store."""
    with logging_to_run():
        request = _checked("study", request_type, study)
        workers = _checked("cluster", Cluster, cluster)
        listed = [changes] if isinstance(changes, str) else changes or ()
        with warnings_to_run():
            inputs = Inputs(request, models, [change for change in listed if change])
        return str(drive(Run(inputs, store or DEFAULT_STORE, lambda: connect(workers))).folder)


def flow_of(kind: str) -> Flow[..., str]:
    return cast("Flow[..., str]", resolve_name(f"ctpipeline.flows.{kind}:{kind}"))


def run_flow(inputs: Inputs, store: Store, cluster: Cluster) -> Study:
    """Runs the flow of a study's kind, which reads the models again."""
    folder = flow_of(inputs.request.kind)(
        *inputs.models,
        study=inputs.request,
        changes=inputs.changes,
        store=str(store.folder),
        cluster=cluster,
    )
    return Study(Path(folder))


def drive(run: Run) -> Study:
    """Takes any kind of study to its end. `runner.direct` has the same loop, without tasks."""
    with run, watching(ProgressArtifact()):
        while stages.pilot(run):
            stages.simulate(run)
        while True:
            stages.fit(run)
            if stages.check(run) or not stages.plan(run):
                break
            stages.simulate(run)
        stages.conclude(run)
    assert run.study is not None, "a flow always has a store"
    return run.study


def _checked(name: str, model: type[M], value: object) -> M:
    """A form sends a dictionary, and Python may pass the model itself."""
    if isinstance(value, model):
        return value
    if not isinstance(value, dict):
        raise ModelError(f"{name}: give its fields by name, not {value!r}.")
    # A field that was cleared in the form stands for its default.
    return model.checked(**{field: each for field, each in value.items() if each != ""})


def _run_name() -> str:
    model = str(flow_run.parameters.get("model", "")).removeprefix("example:")
    name = f"{flow_run.flow_name} of {PurePath(model).name or 'no model'}"
    return name + (", changed" if flow_run.parameters.get("changes") else "")

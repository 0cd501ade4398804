"""The deployments that `serve` offers: one for each kind of study, and the nightly refresh."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from prefect import Flow, get_client
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from ctpipeline.flows.loop import flow_of
from ctpipeline.flows.nightly_file import Nightly
from ctpipeline.flows.refresh import refresh
from ctpipeline.kinds import KINDS
from ctpipeline.store.store import Store

_NIGHTLY = "nightly-refresh"
# Marks the schedule that the nightly file owns. Any other was made in the UI, and is left alone.
_FROM_FILE = "nightly-file"


def deployments(store: Store, nightly: Nightly | None) -> list[RunnerDeployment]:
    parameters = {"store": str(store.folder)}
    studies = [_deployment(flow_of(kind), kind, parameters) for kind in KINDS]
    if nightly:
        parameters = {**parameters, "file": str(nightly.file)}
    one_at_a_time = ConcurrencyLimitConfig(
        limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
    )
    return [*studies, _deployment(refresh, _NIGHTLY, parameters, nightly, one_at_a_time)]


def remembered_nightly() -> str | None:
    """The file that the refresh was last registered with."""
    known = _registered(refresh, _NIGHTLY)
    return known.parameters.get("file") if known else None


def close_abandoned_runs() -> None:
    """For a server that has only just started: what it takes for running was cut off."""
    under_way = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
    message = "The server was stopped during this run. Run it again: it resumes from its store."
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(under_way)):
            client.set_flow_run_state(run.id, Crashed(message=message), force=True)


def _deployment(
    flow: Flow[..., Any],
    name: str,
    parameters: dict[str, Any],
    nightly: Nightly | None = None,
    limit: ConcurrencyLimitConfig | None = None,
) -> RunnerDeployment:
    """What users have set in the UI outlasts a restart: schedules, pauses and defaults."""
    known = _registered(flow, name)
    return RunnerDeployment.from_flow(
        flow,
        name,
        schedules=_schedules(known, nightly),
        paused=bool(known and known.paused),
        parameters={**(known.parameters if known else {}), **parameters},
        concurrency_limit=limit,
        # The flow checks them, in our own words, and takes 85% for 0.85.
        enforce_parameter_schema=False,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _schedules(known: DeploymentResponse | None, nightly: Nightly | None) -> list[Any]:
    schedules = {
        # Prefect updates schedules in place only if each has a slug.
        each.slug or str(each.id): DeploymentScheduleCreate(
            schedule=each.schedule,
            active=each.active,
            parameters=each.parameters,
            slug=each.slug or str(each.id),
        )
        for each in (known.schedules if known else ())
    }
    if nightly:
        before = schedules.pop(_FROM_FILE, None)
        if nightly.cron:
            schedules[_FROM_FILE] = DeploymentScheduleCreate(
                schedule=CronSchedule(cron=nightly.cron, timezone=nightly.timezone),
                active=before.active if before else True,
                slug=_FROM_FILE,
            )
    return list(schedules.values())


def _registered(flow: Flow[..., Any], name: str) -> DeploymentResponse | None:
    with get_client(sync_client=True) as client, suppress(ObjectNotFound):
        return client.read_deployment_by_name(f"{flow.name}/{name}")
    return None

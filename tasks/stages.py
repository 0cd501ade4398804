"""The stages of a study, as Prefect tasks. The simulation fans out plain Dask futures."""

from __future__ import annotations

from typing import Any

from prefect import State, task
from prefect.cache_policies import NO_CACHE

from ctpipeline.errors import Error
from ctpipeline.runner.run import Run
from ctpipeline.tasks.artifacts import publish

# A cached or persisted result would make the loop read an earlier iteration's.
_stage = task(cache_policy=NO_CACHE, persist_result=False)


def _may_pass(_task: Any, _run: Any, state: State[Any]) -> bool:
    """Our own errors have a cause that a second try does not remove."""
    return not isinstance(state.data, Error)


@_stage
def pilot(run: Run) -> bool:
    return run.pilot()


@task(
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=2,
    retry_delay_seconds=2,
    retry_condition_fn=_may_pass,
)
def simulate(run: Run) -> None:
    run.simulate()


@_stage
def fit(run: Run) -> None:
    run.fit()


@_stage
def check(run: Run) -> bool:
    return run.check()


@_stage
def plan(run: Run) -> bool:
    return run.plan()


@_stage
def conclude(run: Run) -> None:
    publish(run.conclude(), run)

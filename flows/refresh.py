"""The flow for the nightly refresh. Each study that must be run is a subflow."""

from functools import partial
from pathlib import Path
from typing import Annotated

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import flow_run
from pydantic import Field

from ctpipeline.flows import DEFAULT_NIGHTLY
from ctpipeline.flows import parameters as form
from ctpipeline.flows.loop import run_flow
from ctpipeline.flows.nightly_file import read_nightly
from ctpipeline.flows.refreshing import Outcome, raise_failures, refresh_all
from ctpipeline.report import markdown
from ctpipeline.store.store import DEFAULT_STORE, Store
from ctpipeline.tasks.logs import logging_to_run

NightlyFile = Annotated[
    str,
    Field(
        json_schema_extra={"title": "List of studies"},
        description="The nightly file, on the machine that runs the refresh.",
    ),
]


def _run_name() -> str:
    return f"refresh of {Path(str(flow_run.parameters.get('file', ''))).name}"


@flow(flow_run_name=_run_name, persist_result=False)
def refresh(
    file: NightlyFile = DEFAULT_NIGHTLY, store: form.StoreFolder = DEFAULT_STORE
) -> list[Outcome]:
    """Reads each listed model again, simulates what changed, and reports how its curve moved."""
    logger, outcomes = get_run_logger(), []
    with logging_to_run():
        nightly, opened = read_nightly(file), Store.create(store)
        run_study = partial(run_flow, store=opened, cluster=nightly.cluster)
        for outcome in refresh_all(nightly, opened, run_study):
            outcomes.append(outcome)
            (logger.error if outcome.failed else logger.info)("%s", outcome)
            if outcome.change:
                text = markdown.of_document(outcome.change)
                create_markdown_artifact(text, description=markdown.escape(outcome.change.title))
    lines = (f"- **{markdown.escape(o.name)}**: {markdown.escape(o.verdict)}" for o in outcomes)
    create_markdown_artifact("\n".join(lines), key="nightly-refresh", description="All studies")
    raise_failures(outcomes)
    return outcomes

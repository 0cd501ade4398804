"""`ctpipeline refresh`."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from ctpipeline.flows import DEFAULT_NIGHTLY
from ctpipeline.store.store import DEFAULT_STORE, Store

if TYPE_CHECKING:
    from ctpipeline.flows.refreshing import Outcome
    from ctpipeline.runner.inputs import Inputs
    from ctpipeline.store.studies import Study
    from ctpipeline.tasks.cluster import Cluster


def refresh(file: str = DEFAULT_NIGHTLY, /, *, store: str = DEFAULT_STORE) -> None:
    """Bring the studies of a nightly file up to date, now and without Prefect.

    It simulates only what changed, and says how each curve moved.

    Args:
        file: The list of studies.
        store: The folder that keeps the studies.
    """
    from ctpipeline.flows.nightly_file import read_nightly
    from ctpipeline.flows.refreshing import raise_failures, refresh_all

    nightly, opened = read_nightly(file), Store.create(store)
    outcomes = []
    for outcome in refresh_all(nightly, opened, partial(_run, opened, nightly.cluster)):
        outcomes.append(outcome)
        if not outcome.failed:
            _show(outcome)
    raise_failures(outcomes)


def _run(store: Store, cluster: Cluster, inputs: Inputs) -> Study:
    from ctpipeline.cli.progress import showing_progress
    from ctpipeline.cli.studying import run_direct

    with showing_progress():
        return run_direct(inputs, store, cluster)


def _show(outcome: Outcome) -> None:
    from ctpipeline.cli.messages import plain
    from ctpipeline.report import terminal

    console = terminal.console()
    console.print(plain(str(outcome)))
    for section in outcome.change.sections if outcome.change else ():
        console.print("", *map(terminal.render_table, section.tables), "")

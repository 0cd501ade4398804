"""Brings the studies of a nightly file up to date, with either driver. It loads no Prefect."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from filelock import FileLock, Timeout

from ctpipeline.errors import Error, ModelError
from ctpipeline.flows.movement import movement
from ctpipeline.flows.movement_report import describe
from ctpipeline.flows.nightly_file import Entry, Nightly
from ctpipeline.report import markdown
from ctpipeline.report.document import Document
from ctpipeline.report.provenance import current_versions
from ctpipeline.runner.inputs import Inputs
from ctpipeline.store import latest
from ctpipeline.store.pruning import prune
from ctpipeline.store.store import Store
from ctpipeline.store.studies import Study, latest_of, list_studies

log = logging.getLogger(__name__)

RunStudy = Callable[[Inputs], Study]


@dataclass(frozen=True)
class Outcome:
    name: str
    verdict: str
    failed: bool = False
    change: Document | None = None

    def __str__(self) -> str:
        return f"{self.name}: {self.verdict}"


def refresh_all(nightly: Nightly, store: Store, run_study: RunStudy) -> Iterator[Outcome]:
    """One outcome per study, as each is known. A failure stops no other study."""
    with _alone(store):
        for entry in nightly.entries:
            try:
                outcome = _refresh(entry, store, run_study)
                if nightly.keep and not outcome.failed:
                    _prune(store, entry.name, nightly.keep)
            except Error as error:
                outcome = Outcome(entry.name, f"Failed. {error}", failed=True)
            except Exception as error:
                log.exception("The refresh of %s met an unexpected error.", entry.name)
                outcome = Outcome(entry.name, f"Failed. {error!r}", failed=True)
            yield outcome


def raise_failures(outcomes: Sequence[Outcome]) -> None:
    if failed := [each for each in outcomes if each.failed]:
        count = f"{len(failed)} of {len(outcomes)} studies could not be refreshed."
        raise Error("\n".join([count, *map(str, failed)]))


def _refresh(entry: Entry, store: Store, run_study: RunStudy) -> Outcome:
    inputs, before = entry.inputs(), _readable(latest_of(store, entry.name))
    if before and _is_current(before, inputs):
        return Outcome(entry.name, f"Unchanged since study {before.id}. Nothing was simulated.")
    study = run_study(inputs)
    if not study.result.converged:
        latest.record(store, entry.name, study.folder, succeeded=False)
        raise Error(
            f"Study {study.id} did not converge, so it is not the latest. "
            + " ".join(study.result.warnings)
        )
    change = _report_change(entry.name, store, before, study) if before else None
    latest.record(store, entry.name, study.folder, succeeded=True)
    if change:
        verdict = change.answer
    elif before:
        verdict = f"It replaces study {before.id}, with which it cannot be compared."
    else:
        verdict = "The first study of this name."
    return Outcome(entry.name, f"{verdict} {study.overview.effort}", change=change)


def _readable(study: Study | None) -> Study | None:
    try:
        if study:
            _ = study.request, study.result, study.provenance
    except ModelError as error:
        log.warning("%s", error)
        return None
    return study


def _is_current(study: Study, inputs: Inputs) -> bool:
    return (
        [(model.name, model.digest) for model in study.overview.models]
        == [(factory.name, factory.digest) for factory in inputs.factories]
        and study.request.model_dump() == inputs.request.model_dump()
        and study.request.kind == inputs.request.kind
        and study.provenance.versions == current_versions()
    )


def _report_change(name: str, store: Store, before: Study, after: Study) -> Document | None:
    if not (moved := movement(before.result, after.result)):
        return None
    causes = {
        "the model": before.overview.models != after.overview.models,
        "what is asked": before.request.model_dump() != after.request.model_dump(),
        "the software": before.provenance.versions != after.provenance.versions,
    }
    note = (
        f"Study {after.id} follows study {before.id} of "
        f"{before.overview.finished:%Y-%m-%d %H:%M} UTC. What changed: "
        f"{' and '.join(cause for cause, holds in causes.items() if holds)}."
    )
    document = describe(name, moved, [note])
    with store.writing():
        store.replace(after.folder / "change.md", markdown.of_document(document).encode())
        store.replace(after.folder / "change.parquet", moved.cells.to_parquet(index=False))
    return document


def _prune(store: Store, name: str, keep: int) -> None:
    old = latest.lineage(store, name).studies[keep:]
    if removed := prune(store, (each for each in list_studies(store) if each.folder.name in old)):
        log.info("%s: removed the old studies %s.", name, ", ".join(each.id for each in removed))


@contextmanager
def _alone(store: Store) -> Iterator[None]:
    """A deployment's limit does not bind a refresh that was started in another way."""
    lock = FileLock(store.folder / ".ctpipeline-refresh", blocking=False)
    with store.explained(), suppress(Timeout):
        lock.acquire()
    if not lock.is_locked:
        raise Error(f"Another refresh of the store {store.folder} is under way. Let it finish.")
    try:
        yield
    finally:
        lock.release()

"""Removes old studies, and the replications that only they used."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ctpipeline.errors import ModelError
from ctpipeline.store import latest
from ctpipeline.store.store import Store
from ctpipeline.store.studies import Study, list_studies


def removable(store: Store, studies: Iterable[Study]) -> list[Study]:
    """Those that no name leads to."""
    named = {latest.lineage(store, name).latest for name in latest.names(store)}
    return [study for study in studies if study.folder.name not in named]


def prune(store: Store, studies: Iterable[Study]) -> list[Study]:
    """Removes those that are removable, and returns them.

    Replications of a model that has no finished study stay: a stopped study resumes from them.
    """
    with store.writing():
        removed = [study for study in removable(store, studies) if study.folder.exists()]
        if not removed:
            return []
        unused = _partitions(store, removed)
        for study in removed:
            store.remove(study.folder)
        for partition in unused - _partitions(store, list_studies(store)):
            store.remove(partition)
            with suppress(OSError):  # They hold other seeds or engines.
                partition.parent.rmdir()
                partition.parent.parent.rmdir()
    return removed


def _partitions(store: Store, studies: Iterable[Study]) -> set[Path]:
    used: set[Path] = set()
    for study in studies:
        with suppress(ModelError):
            engine, seed = study.provenance.versions["engine"], study.provenance.seed
            used.update(store.partition(m.digest, engine, seed) for m in study.overview.models)
    # A study's files name them, and must not be able to name anything else.
    return used & set(store.folder.glob("replications/model=*/engine=*/seed=*"))

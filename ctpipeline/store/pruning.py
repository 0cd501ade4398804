"""Removes old studies, and the models and replications that only they used."""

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
        models = {digest for study in removed for digest in _models(study)}
        partitions = {each for study in removed for each in _partitions(store, study)}
        for study in removed:
            store.remove(study.folder)
        # Only what is in the store: a study's files must not be able to name anything else.
        partitions &= set(store.folder.glob("replications/model=*/engine=*/seed=*"))
        files = set(map(store.model_file, models)) & set(store.folder.glob("models/*.json"))
        for study in list_studies(store):
            if shared := models & _models(study):
                files -= set(map(store.model_file, shared))
                partitions -= _partitions(store, study)
        for partition in partitions:
            store.remove(partition)
            with suppress(OSError):  # They hold other seeds or engines.
                partition.parent.rmdir()
                partition.parent.parent.rmdir()
        for file in files:
            file.unlink()
    return removed


def _models(study: Study) -> set[str]:
    with suppress(ModelError):
        return {model.digest for model in study.overview.models}
    return set()


def _partitions(store: Store, study: Study) -> set[Path]:
    with suppress(ModelError, KeyError):
        engine, seed = study.provenance.versions["engine"], study.provenance.seed
        return {store.partition(digest, engine, seed) for digest in _models(study)}
    return set()

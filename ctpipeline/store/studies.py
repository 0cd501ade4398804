"""Finished studies: a folder each, which appears whole or not at all."""

from __future__ import annotations

import logging
import re
import secrets
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import BaseModel, Field

from ctpipeline.arrays import Record
from ctpipeline.errors import ModelError, suggest
from ctpipeline.kinds import KINDS
from ctpipeline.store import latest
from ctpipeline.store.migrations import current_format, migrated, refuse_newer
from ctpipeline.store.store import Store

if TYPE_CHECKING:
    import pandas as pd

    from ctpipeline.model.factory import Factory
    from ctpipeline.procedures.request import Request
    from ctpipeline.procedures.result import Result
    from ctpipeline.report.provenance import Provenance

log = logging.getLogger(__name__)

LATEST = "latest"
# No digits, so that a spreadsheet never takes an id for a number; no vowels, so none is a word.
_ID_LETTERS = "bcdfghjkmnpqrstvwxz"
# The name alone tells a study's age and id, so finding one reads no file.
_FOLDER_NAME = re.compile(r"\d{8}-\d{6}\.\d{6}-.+-[a-z]+")

T = TypeVar("T", bound=BaseModel)


class StudiedModel(Record):
    name: str
    digest: str


class _Stamp(Record):
    """The part of study.json that is the same in every format."""

    format: int = Field(default=1, ge=1)
    kind: str


class Overview(_Stamp):
    """What a list of studies shows."""

    id: str
    models: tuple[StudiedModel, ...]
    finished: datetime
    converged: bool
    precision: float
    moves: int
    """The study's whole evidence."""
    simulated_moves: int
    """The part of `moves` that the store did not yet hold."""

    @property
    def effort(self) -> str:
        reused = self.moves - self.simulated_moves
        return (
            f"Study {self.id} simulated {self.simulated_moves:,} moves "
            f"and reused {reused:,} from the store."
        )


class Study:
    """Each part is read when it is first asked for."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.id = folder.name.rpartition("-")[2]

    @property
    def finished(self) -> datetime:
        """To the second, and known even if its files are damaged."""
        return datetime.strptime(f"{self.folder.name[:15]}Z", "%Y%m%d-%H%M%S%z")

    @cached_property
    def overview(self) -> Overview:
        return self._read("study.json", Overview)

    @cached_property
    def request(self) -> Request:
        return self._read("request.json", self._request_type)

    @cached_property
    def result(self) -> Result:
        """It holds what was measured, and works out each answer when it is asked."""
        result = self._read("result.json", self._request_type.result_type)
        if not self._is_of_this_software():
            from ctpipeline.store.drift import warn_of_drift

            warn_of_drift(result, self.folder / "estimates.parquet")
        return result

    @cached_property
    def provenance(self) -> Provenance:
        """With the study's iterations."""
        from ctpipeline.report.provenance import Provenance

        return self._read("provenance.json", Provenance)

    def _is_of_this_software(self) -> bool:
        from ctpipeline.report.provenance import current_versions

        with suppress(ModelError):
            return self.provenance.versions == current_versions()
        return False

    @cached_property
    def _stamp(self) -> _Stamp:
        with _reading(self.folder / "study.json") as content:
            stamp = _Stamp.model_validate_json(content)
        refuse_newer(f"Study {self.id}", stamp.format)
        return stamp

    @property
    def _request_type(self) -> type[Request]:
        if (kind := self.overview.kind) not in KINDS:
            raise ModelError(
                f"Study {self.id} is of the kind {kind!r}, which this ctpipeline does not know. "
                "Upgrade ctpipeline."
            )
        return KINDS[kind].request_type

    def _read(self, file: str, record: type[T]) -> T:
        stamp = self._stamp
        with _reading(self.folder / file) as content:
            # A key that no field takes would otherwise be dropped, and a default used in its place.
            current = migrated(content, stamp.format, stamp.kind, file)
            return record.model_validate_json(current, extra="forbid")


@contextmanager
def _reading(path: Path) -> Iterator[bytes]:
    try:
        yield path.read_bytes()
    except (OSError, ValueError, LookupError, TypeError, zlib.error) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is damaged"
        raise ModelError(
            f"Cannot read {path}: {cause}. Run the study again: it reuses its replications."
        ) from error


def new_id() -> str:
    return "".join(secrets.choice(_ID_LETTERS) for _ in range(8))


def add_study(
    store: Store,
    request: Request,
    factories: Sequence[Factory],
    result: Result,
    provenance: Provenance,
    simulated_moves: int,
) -> Study:
    overview = Overview(
        format=current_format(),
        id=provenance.study,
        kind=request.kind,
        models=tuple(StudiedModel(name=each.name, digest=each.digest) for each in factories),
        finished=provenance.finished,
        converged=result.converged,
        precision=result.precision,
        moves=result.moves,
        simulated_moves=simulated_moves,
    )
    files = {
        "study.json": overview.model_dump_json(indent=1).encode(),
        "request.json": request.model_dump_json(indent=1).encode(),
        "provenance.json": provenance.model_dump_json(indent=1).encode(),
        "result.json": result.model_dump_json().encode(),
        "estimates.parquet": result.table().to_parquet(index=False),
    }
    name = f"{overview.finished:%Y%m%d-%H%M%S.%f}-{overview.kind}-{overview.id}"
    folder = store.folder / "studies" / name
    with store.writing():
        for factory in factories:  # It may have been pruned while the study ran.
            store.keep_model(factory)
        with store.staged(folder) as draft:
            draft.mkdir()
            for file, content in files.items():
                (draft / file).write_bytes(content)
    return Study(folder)


def list_studies(store: Store) -> list[Study]:
    """The newest first."""
    folder = store.folder / "studies"
    names = [path.name for path in folder.iterdir()] if folder.is_dir() else []
    return [Study(folder / n) for n in sorted(names, reverse=True) if _FOLDER_NAME.fullmatch(n)]


def latest_of(store: Store, name: str) -> Study | None:
    """The last study of this name that a refresh completed, unless it has been deleted."""
    wanted = latest.lineage(store, name).latest
    return next((each for each in list_studies(store) if each.folder.name == wanted), None)


def open_study(store: Store, name: str = LATEST) -> Study:
    """By its id, the start of its id, its folder, its name in a refresh, or "latest"."""
    studies = list_studies(store)
    if not studies:
        raise ModelError(
            f"The store {store.folder} holds no finished study. Run one first, or name another "
            "store with --store."
        )
    if name == LATEST:
        return studies[0]
    names = latest.names(store)
    if name in names:
        if study := latest_of(store, name):
            return study
        raise ModelError(
            f"The store {store.folder} has no good study of {name!r}: no refresh of it has "
            "succeeded, or its study was deleted. Run `ctpipeline refresh`."
        )
    wanted = Path(name).name
    matches = [s for s in studies if s.folder.name == wanted or s.id.startswith(name.casefold())]
    if not matches:
        known = [LATEST, *names, *(study.id for study in studies)]
        raise ModelError(f"The store {store.folder} has no study {name!r}. {suggest(name, known)}")
    if len(matches) > 1:
        some = ", ".join(study.id for study in matches[:5])
        raise ModelError(
            f"{len(matches)} studies start with {name!r}, such as {some}. Give more of the id."
        )
    return matches[0]


def studies_table(store: Store) -> pd.DataFrame:
    """One row per study, the newest first. One that cannot be read is left out, with a warning."""
    import pandas as pd

    rows: list[tuple[Any, ...]] = []
    for study in list_studies(store):
        try:
            o = study.overview
        except ModelError as error:
            log.warning("%s", error)
        else:
            model = o.models[0].name
            rows.append((o.id, o.finished, o.kind, model, o.converged, o.precision, o.moves))
    columns = ["study", "finished", "kind", "model", "converged", "precision", "moves"]
    return pd.DataFrame(rows, columns=columns)

"""Finished studies: a folder each, which appears whole or not at all."""

from __future__ import annotations

import logging
import re
import secrets
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ctpipeline.arrays import Record
from ctpipeline.errors import ModelError, suggest
from ctpipeline.kinds import KINDS
from ctpipeline.store import latest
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

T = TypeVar("T")


class StudiedModel(Record):
    name: str
    digest: str


class Overview(Record):
    """What a list of studies shows."""

    id: str
    kind: str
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
        return self._read("study.json", Overview.model_validate_json)

    @cached_property
    def request(self) -> Request:
        return self._read("request.json", self._request_type.model_validate_json)

    @cached_property
    def result(self) -> Result:
        return self._read("result.json", self._request_type.result_type.model_validate_json)

    @cached_property
    def provenance(self) -> Provenance:
        """With the study's iterations."""
        from ctpipeline.report.provenance import Provenance

        return self._read("provenance.json", Provenance.model_validate_json)

    @cached_property
    def factories(self) -> tuple[Factory, ...]:
        """The models as they were simulated."""
        from ctpipeline.model.factory import Factory

        store = Store(self.folder.parents[1])
        return tuple(
            self._read(store.model_file(model.digest), Factory.model_validate_json).model_copy(
                update={"name": model.name}
            )
            for model in self.overview.models
        )

    @property
    def _request_type(self) -> type[Request]:
        if (kind := self.overview.kind) not in KINDS:
            raise ModelError(
                f"Study {self.id} is of the kind {kind!r}, which this ctpipeline does not know. "
                "Upgrade ctpipeline."
            )
        return KINDS[kind].request_type

    def _read(self, name: str | Path, parse: Callable[[bytes], T]) -> T:
        path = self.folder / name
        try:
            return parse(path.read_bytes())
        except (OSError, ValueError) as error:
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
    with store.writing(), store.staged(folder) as draft:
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
    folder = latest.lineage(store, name).latest
    return next((each for each in list_studies(store) if each.folder.name == folder), None)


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

"""Names that lead to the latest good study of a nightly refresh."""

from __future__ import annotations

import re
from pathlib import Path

from ctpipeline.arrays import Record
from ctpipeline.errors import ModelError
from ctpipeline.store.store import Store

NAME = re.compile(r"\w[\w-]{0,79}")


class Lineage(Record):
    """Studies by the names of their folders."""

    latest: str = ""
    """The last that succeeded."""
    studies: tuple[str, ...] = ()
    """All that were run under this name, the newest first."""


def names(store: Store) -> list[str]:
    found = (path.stem for path in (store.folder / "latest").glob("*.json"))
    return sorted(filter(NAME.fullmatch, found))


def lineage(store: Store, name: str) -> Lineage:
    path = _file(store, name, ".json")
    try:
        return Lineage.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return Lineage()
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is damaged"
        raise ModelError(
            f"Cannot read {path}: {cause}. Delete that file, and the next refresh writes it again."
        ) from error


def record(store: Store, name: str, study: Path, *, succeeded: bool) -> None:
    """Adds a study's folder to a name. If it succeeded, the name leads to it from now on."""
    with store.writing():
        before = lineage(store, name)
        if succeeded:
            for part in (study / "estimates.parquet", study / "report.html"):
                copy = _file(store, name, part.suffix)
                if part.exists():
                    store.replace(copy, part.read_bytes())
                else:
                    copy.unlink(missing_ok=True)
        present = (each for each in before.studies if study.with_name(each).exists())
        after = Lineage(
            latest=study.name if succeeded else before.latest, studies=(study.name, *present)
        )
        store.replace(_file(store, name, ".json"), after.model_dump_json(indent=1).encode())


def _file(store: Store, name: str, ending: str) -> Path:
    return store.folder / "latest" / f"{name}{ending}"

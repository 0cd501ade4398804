"""The store's folder, and the one way to write to it."""

from __future__ import annotations

import json
import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Self

from filelock import FileLock, Timeout

from ctpipeline.errors import Error, ModelError
from ctpipeline.store.migrations import current_format, refuse_newer

if TYPE_CHECKING:
    from ctpipeline.model.factory import Factory

log = logging.getLogger(__name__)

DEFAULT_STORE = "ctpipeline-results"
_MARKER = "ctpipeline-store.json"
_QUIET_SECONDS = 10.0


class Store:
    """A folder that any number of studies may read and write at once."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        """Opens a store that exists."""
        self.folder = Path(folder).expanduser().absolute()
        marker = self.folder / _MARKER
        try:
            self._format = int(json.loads(marker.read_bytes())["format"])
        except (FileNotFoundError, NotADirectoryError):
            raise ModelError(
                f"There is no store at {self.folder}. Run a study first, or name the folder that "
                "holds your results with --store."
            ) from None
        except OSError as error:
            raise ModelError(f"Cannot read the store {self.folder}: {error.strerror}.") from None
        except (ValueError, KeyError, TypeError):
            raise ModelError(
                f"{marker} is damaged. Delete that file, and the next study writes it again."
            ) from None
        refuse_newer(f"The store {self.folder}", self._format)

    @classmethod
    def create(cls, folder: str | os.PathLike[str]) -> Self:
        """Opens a store for writing, and makes it first if it is not there."""
        path = Path(folder).expanduser().absolute()
        try:
            path.mkdir(parents=True, exist_ok=True)
            with _lock(path):
                # A higher number keeps out earlier versions, which would misread what we add.
                if not (path / _MARKER).exists() or cls(path)._format < current_format():
                    with _staged(path, path / _MARKER) as draft:
                        draft.write_text(json.dumps({"format": current_format()}))
        except OSError as error:
            cause = "it is a file" if path.is_file() else error.strerror
            raise ModelError(
                f"Cannot keep results in {path}: {cause}. Name a folder that you can write to."
            ) from None
        return cls(path)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Keeps other writers out, and puts a failure to write in plain words."""
        with self.explained(), _lock(self.folder):
            yield

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else str(error)
            raise Error(
                f"Cannot write to the store {self.folder}: {cause}. What it holds is intact. "
                "Make room or mend its permissions, then run the study again to resume it."
            ) from error

    @contextmanager
    def staged(self, target: Path) -> Iterator[Path]:
        """Where to draft a file or folder that then becomes `target`, whole. Needs `writing`."""
        with _staged(self.folder, target) as draft:
            yield draft

    def replace(self, target: Path, content: bytes) -> None:
        """A reader sees the old file or the new one. Needs `writing`."""
        with self.staged(target) as draft:
            draft.write_bytes(content)

    def remove(self, folder: Path) -> None:
        """A reader sees all of the folder or none. Needs `writing`."""
        with _drafts(self.folder) as drafts:
            folder.replace(drafts / "removed")

    def add_model(self, factory: Factory) -> None:
        """As a model file, which any command takes."""
        with self.writing():
            self.keep_model(factory)

    def keep_model(self, factory: Factory) -> None:
        """As `add_model`. Needs `writing`."""
        from ctpipeline.formats.versions import FORMAT

        if not (target := self.model_file(factory.digest)).exists():
            data = {"format": FORMAT, **factory.model_dump(mode="json", exclude_defaults=True)}
            self.replace(target, json.dumps(data, indent=1).encode())

    def model_file(self, digest: str) -> Path:
        return self.folder / "models" / f"{digest}.json"

    def partition(self, digest: str, engine: str, seed: int) -> Path:
        return self.folder / f"replications/model={digest}/engine={engine}/seed={seed}"


@contextmanager
def _lock(folder: Path) -> Iterator[None]:
    # The operating system releases it when its holder dies. On a drive without such locks filelock
    # goes by the file's presence, and cannot know of a death on another machine.
    lock = FileLock(folder / ".ctpipeline-lock")
    try:
        held = lock.acquire(timeout=_QUIET_SECONDS)
    except Timeout:
        log.warning(
            "Waiting for another process to finish writing to the store. If there is none, on any "
            "machine, delete %s.",
            lock.lock_file,
        )
        held = lock.acquire()
    with held:
        yield


@contextmanager
def _drafts(folder: Path) -> Iterator[Path]:
    # Only the lock's holder drafts, so what is found here was left by a writer that was killed.
    drafts = folder / ".ctpipeline-draft"
    shutil.rmtree(drafts, ignore_errors=True)
    drafts.mkdir(exist_ok=True)
    try:
        yield drafts
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


@contextmanager
def _staged(folder: Path, target: Path) -> Iterator[Path]:
    with _drafts(folder) as drafts:
        draft = drafts / "draft"
        yield draft
        for path in draft.iterdir() if draft.is_dir() else [draft]:
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(target)

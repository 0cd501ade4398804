"""The cache of replications, as one study sees it."""

from __future__ import annotations

import logging
import uuid
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ctpipeline.engine.point import Point
from ctpipeline.engine.summary import Summary
from ctpipeline.engine.version import engine_version
from ctpipeline.model.factory import Factory
from ctpipeline.store import rows
from ctpipeline.store.store import Store

log = logging.getLogger(__name__)

Key = tuple[str, int]
"""A point's key and an index."""


class Replications:
    """It reads only the partitions of the study's own models, engine and seed.

    Points of a factory that the study derived, such as a draw of uncertain inputs, go with its
    first model, so that thousands of them share a few files.
    """

    def __init__(self, store: Store, factories: Sequence[Factory], seed: int) -> None:
        self._store = store
        self._partitions = {
            factory.digest: store.partition(factory.digest, engine_version(), seed)
            for factory in factories
        }
        self._first = self._partitions[factories[0].digest]
        self._files: dict[Path, list[Key]] = {}
        self._places: dict[Key, Path] = {}

    def find(self, wanted: Iterable[Key]) -> dict[Key, Summary]:
        """Those that the store holds."""
        self._refresh()
        by_file: dict[Path, set[Key]] = defaultdict(set)
        for key in wanted:
            if key in self._places:
                by_file[self._places[key]].add(key)
        found = {}
        for path, keys in by_file.items():
            if (table := self._read(path)) is not None:
                chosen = table.filter(pa.array([key in keys for key in _keys(table)]))
                for point, summary in rows.from_table(chosen):
                    found[point, summary.index] = summary
        return found

    def add(self, replications: Iterable[tuple[Point, Summary]]) -> None:
        """Writes one file per model, without what another study has stored in the meantime."""
        with self._store.writing():
            self._refresh()
            by_partition = defaultdict(list)
            for point, summary in replications:
                if (point.key, summary.index) not in self._places:
                    partition = self._partitions.get(point.factory.digest, self._first)
                    by_partition[partition].append((point, summary))
            for partition, new in by_partition.items():
                path = partition / f"{uuid.uuid4().hex}.parquet"
                with self._store.staged(path) as draft, draft.open("wb") as file:
                    table = rows.to_table(new)
                    pq.write_table(table, file, compression="zstd", write_page_checksum=True)
                self._remember(path, [(point.key, summary.index) for point, summary in new])

    def _refresh(self) -> None:
        present = {path for each in self._partitions.values() for path in each.glob("*.parquet")}
        for path in self._files.keys() - present:
            self._forget(path)
        for path in present - self._files.keys():
            if (table := self._read(path, ["point", "replication"])) is not None:
                self._remember(path, list(dict.fromkeys(_keys(table))))

    def _remember(self, path: Path, keys: list[Key]) -> None:
        self._files[path] = keys
        self._places.update(dict.fromkeys(keys, path))

    def _forget(self, path: Path) -> None:
        for key in self._files.pop(path, ()):
            self._places.pop(key, None)

    def _read(self, path: Path, columns: list[str] | None = None) -> pa.Table | None:
        columns = columns or rows.SCHEMA.names
        try:
            with pq.ParquetFile(path, page_checksum_verification=True) as file:
                table = file.read(columns, use_threads=False)
            return table.select(columns)
        except (OSError, ValueError, KeyError) as error:
            self._forget(path)
            # Arrow reports bad content without an errno. With one the file may well be sound, as
            # it may with Arrow's other errors, such as a lack of memory.
            if getattr(error, "errno", None) is None:
                self._set_aside(path)
            return None

    def _set_aside(self, path: Path) -> None:
        """Left in place, a damaged file would stop every other reader of the dataset."""
        target = self._store.folder / "damaged" / f"{path.name}.damaged"
        with self._store.explained():
            target.parent.mkdir(exist_ok=True)
            try:
                path.replace(target)
            except FileNotFoundError:
                return
        log.warning(
            "%s is damaged, and was moved to %s. What it held is simulated again where needed.",
            path,
            target.parent,
        )


def _keys(table: pa.Table) -> Iterable[Key]:
    return zip(table["point"].to_pylist(), table["replication"].to_pylist(), strict=True)

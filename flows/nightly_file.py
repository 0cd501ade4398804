"""The file that lists the studies to refresh, and when. This module loads no Prefect."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

import yaml
from cronsim import CronSim, CronSimError

from ctpipeline.errors import ModelError, suggest
from ctpipeline.formats.files import read_text
from ctpipeline.formats.records import Place, Record
from ctpipeline.kinds import KINDS
from ctpipeline.procedures.request import Request
from ctpipeline.runner.inputs import Inputs
from ctpipeline.store.latest import NAME
from ctpipeline.store.studies import LATEST
from ctpipeline.tasks.cluster import Cluster

_KEYS = ("cron", "timezone", "keep", "cluster", "studies")
_ENTRY_KEYS = ("name", "kind", "model", "changes")
_EXAMPLE = "example:"


@dataclass(frozen=True)
class Entry:
    """One study of the list. It is checked when it is used, so that its faults stop no other."""

    name: str
    given: Record
    folder: Path

    def request(self) -> Request:
        kind = str(self.given.get("kind", "curve"))
        if kind not in KINDS:
            raise _fault(self.given, "kind", f"there is no kind {kind!r}. {suggest(kind, KINDS)}")
        request_type = KINDS[kind].request_type
        fields = request_type.model_fields
        _refuse_unknown(self.given, [*_ENTRY_KEYS, *fields, *["other"] * (kind == "compare")])
        with _at(self.given.place):
            return request_type.checked(**{k: v for k, v in self.given.items() if k in fields})

    def inputs(self) -> Inputs:
        """Reads the model as it is now."""
        request = self.request()
        if "model" not in self.given:
            raise _fault(self.given, "model", "it is missing. Add the path of a model's file.")
        models = [self.given["model"]]
        if request.kind == "compare":
            models.append(self.given.get("other", models[0]))
        changes = self.given.get("changes") or []
        listed = changes if isinstance(changes, list) else [changes]
        paths = [_beside(self.folder, str(model)) for model in models]
        return Inputs(request, paths, list(map(str, listed)))


@dataclass(frozen=True)
class Nightly:
    file: Path
    cron: str | None
    timezone: str
    keep: int | None
    """How many studies of each name. None keeps them all."""
    cluster: Cluster
    entries: tuple[Entry, ...]


def read_nightly(file: str | os.PathLike[str]) -> Nightly:
    path = Path(os.path.expanduser(file)).absolute()  # noqa: PTH111 (Path's own can raise)
    root = _parse(path)
    _refuse_unknown(root, _KEYS)
    keep = root.get("keep")
    if keep is not None and not (type(keep) is int and keep >= 1):
        raise _fault(root, "keep", "give how many studies of each name to keep: 1 or more.")
    return Nightly(
        path,
        _cron(root),
        _timezone(root),
        keep,
        _cluster(root, path.parent),
        _entries(root, path.parent),
    )


def _cron(root: Record) -> str | None:
    if (cron := root.get("cron")) is None:
        return None
    with suppress(CronSimError, StopIteration):
        if len(fields := str(cron).split()) == 5:
            next(CronSim(str(cron), datetime.now(UTC)))
            return " ".join(fields)
    raise _fault(
        root,
        "cron",
        f"{cron!r} is no schedule. Give the minute, hour, day, month and weekday, in quotes: "
        '"0 2 * * *" is every night at two.',
    )


def _timezone(root: Record) -> str:
    if "timezone" not in root:
        if root.get("cron") is None:
            return "UTC"
        raise _fault(root, "cron", "it needs a time zone. Add one, as in timezone: Europe/Berlin.")
    zone, known = str(root["timezone"]), available_timezones()
    if zone not in known:
        hint = suggest(zone, known)
        cure = hint if hint.startswith("Did") else "Write it as in Europe/Berlin, or UTC."
        raise _fault(root, "timezone", f"there is no time zone {zone!r}. {cure}")
    return zone


def _cluster(root: Record, folder: Path) -> Cluster:
    given = root.get("cluster")
    if given is None:
        return Cluster()
    if not isinstance(given, Record):
        raise _fault(root, "cluster", "give its fields by name, as in cluster: {workers: 4}.")
    _refuse_unknown(given, list(Cluster.model_fields))
    files = {k: _beside(folder, str(v)) for k, v in given.items() if k.startswith("tls_") and v}
    with _at(root.place_of("cluster")):
        return Cluster.checked(**{**given, **files})


def _entries(root: Record, folder: Path) -> tuple[Entry, ...]:
    listed = root.get("studies")
    if not (listed and isinstance(listed, list) and all(isinstance(e, Record) for e in listed)):
        raise _fault(root, "studies", 'list one or more, each as in "- model: fab.yaml".')
    entries: dict[str, Entry] = {}
    for given in listed:
        stem = Path(str(given.get("model", "")).removeprefix(_EXAMPLE)).stem
        name = str(given.get("name", re.sub(r"[^\w-]+", "-", stem).strip("-")))
        if not NAME.fullmatch(name) or name == LATEST:
            cure = f"Give it a model, and a name of letters, digits, - and _ other than {LATEST}."
            raise _fault(given, "name", f"{name!r} cannot name a study. {cure}")
        if other := entries.get(name.casefold()):
            cure = "Give each its own name."
            raise _fault(
                given, "name", f"{name!r} is also on line {other.given.place.line}. {cure}"
            )
        entries[name.casefold()] = Entry(name, given, folder)
    return tuple(entries.values())


def _beside(folder: Path, path: str) -> str:
    return path if path.startswith((_EXAMPLE, "~")) else str(folder / path)


def _refuse_unknown(given: Record, known: list[str] | tuple[str, ...]) -> None:
    for key in given:
        if key not in known:
            raise _fault(given, key, f"there is no such key. {suggest(key, known)}")


def _fault(given: Record, key: str, message: str) -> ModelError:
    return ModelError(f"{given.place_of(key)}: {key}: {message}")


@contextmanager
def _at(place: Place) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None


def _parse(path: Path) -> Record:
    place = Place(str(path))

    class Loader(yaml.SafeLoader):
        pass

    def with_lines(loader: Loader, node: yaml.MappingNode) -> Record:
        record = Record(place.at(node.start_mark.line + 1))
        for key, _ in node.value:
            if (name := str(key.value)) in record.lines:
                raise _fault(record, name, "it is given twice. Keep one.")
            record.lines[name] = key.start_mark.line + 1
        record.update({str(k): v for k, v in loader.construct_mapping(node, deep=True).items()})
        return record

    Loader.add_constructor("tag:yaml.org,2002:map", with_lines)
    # PyYAML takes 2e8 for text.
    exponent = re.compile(r"\d+(\.\d*)?[eE][-+]?\d+$")
    Loader.add_implicit_resolver("tag:yaml.org,2002:float", exponent, list("0123456789"))
    try:
        root: Any = yaml.load(read_text(path), Loader)
    except OSError as error:
        raise ModelError(f"Cannot read {path}: {error.strerror}.") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise ModelError(
            f"{place.at(mark.line + 1 if mark else 0)}: {getattr(error, 'problem', error)}. "
            "Check the indentation and brackets. A cron schedule needs quotes."
        ) from None
    if not isinstance(root, Record):
        raise ModelError(f"{path} lists no studies. It needs the keys cron, timezone and studies.")
    return root

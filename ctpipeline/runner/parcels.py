"""Chunks for workers in other processes, which share no disk with the driver.

A parcel names its models, and a worker keeps those it has seen. One that lacks a model says so,
and the chunk is sent again with it. That needs no list of workers, so they may come and go.
"""

from __future__ import annotations

import io
import pickle
import socket
import threading
from collections import OrderedDict
from typing import Any

from ctpipeline.engine.version import engine_version
from ctpipeline.errors import Error
from ctpipeline.model.factory import Factory
from ctpipeline.runner.chunks import Batch, Chunk, simulate_chunk

_ModelKey = tuple[str, str]

_MODELS_KEPT = 16
_models: OrderedDict[_ModelKey, Factory] = OrderedDict()
_lock = threading.Lock()


def _key(factory: Factory) -> _ModelKey:
    return factory.digest, factory.name


def _is_kept(value: object) -> bool:
    """A user's simulator is not, since its code may have changed under the same name."""
    return type(value) is Factory


class Packer:
    """The driver's side. A model travels with the first chunk that uses it."""

    def __init__(self) -> None:
        self._sent: set[_ModelKey] = set()

    def pack(self, chunk: Chunk, *, with_models: bool = False) -> tuple[str, bytes, bytes]:
        """The arguments of `simulate_parcel`."""
        used = {_key(p.factory): p.factory for p, _ in chunk if _is_kept(p.factory)}
        models = {key: each for key, each in used.items() if with_models or key not in self._sent}
        self._sent.update(models)
        buffer = io.BytesIO()
        _NamingPickler(buffer).dump(chunk)
        return engine_version(), pickle.dumps(models), buffer.getvalue()


def simulate_parcel(version: str, models: bytes, chunk: bytes) -> Batch | None:
    """The worker's side. None if it lacks a model."""
    if version != engine_version():
        raise Error(
            f"A worker on {socket.gethostname()} has engine version {engine_version()}, and this "
            f"study has {version}, so their numbers would not agree. Install the same ctpipeline "
            "on every worker, and restart them."
        )
    with _lock:
        for key, factory in pickle.loads(models).items():
            _models.setdefault(key, factory)
        try:
            replications = _ModelUnpickler(io.BytesIO(chunk)).load()
        except _UnknownModel:
            return None
        finally:
            while len(_models) > _MODELS_KEPT:
                _models.popitem(last=False)
    return simulate_chunk(replications)


class _UnknownModel(Exception):
    pass


class _NamingPickler(pickle.Pickler):
    def persistent_id(self, obj: Any) -> _ModelKey | None:
        return _key(obj) if _is_kept(obj) else None


class _ModelUnpickler(pickle.Unpickler):
    def persistent_load(self, key: _ModelKey) -> Factory:
        if key not in _models:
            raise _UnknownModel
        _models.move_to_end(key)
        return _models[key]

"""What a study starts from, read and checked before anything slow begins."""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Iterator, Sequence
from typing import Any

from ctpipeline.formats import load_factory
from ctpipeline.formats.overrides import apply_overrides
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.comparison.request import CompareRequest
from ctpipeline.procedures.request import Request
from ctpipeline.runner.blas import one_blas_thread
from ctpipeline.store.store import Store

Model = Factory | str | os.PathLike[str]
"""A factory, or anything that `load_factory` takes."""


def read_model(model: Model, changes: Sequence[str] = ()) -> Factory:
    factory = model if isinstance(model, Factory) else load_factory(model)
    return apply_overrides(factory, list(changes)) if changes else factory


class Inputs:
    """A request, its models, and the procedure that they make.

    `changes` apply to the last model, so that a comparison can set one against its changed self.
    """

    def __init__(
        self, request: Request, models: Sequence[Model], changes: Sequence[str] = ()
    ) -> None:
        self.models, self.changes = tuple(models), tuple(changes)
        others = [read_model(model) for model in models[:-1]]
        unchanged = others[0] if others and models[0] == models[-1] else read_model(models[-1])
        changed = read_model(unchanged, changes)
        self.factories = (*others, changed)
        self.request = request
        if isinstance(request, CompareRequest):
            self.request = request.minding(unchanged, changed)
        with one_blas_thread():
            self.procedure = self.request.procedure(*self.factories)

    def command(self, store: Store) -> str:
        """The command line that gives the same numbers."""
        words = ["ctpipeline", self.request.kind]
        for model, factory in zip(self.models, self.factories, strict=True):
            is_named = isinstance(model, str | os.PathLike)
            words.append(str(model if is_named else store.model_file(factory.digest)))
        for change in self.changes:
            words += ["--set", change]
        asked = self.request.model_dump(mode="json", exclude={"seed"}, exclude_defaults=True)
        for name, value in {**asked, "seed": self.request.seed}.items():
            words += _flag(name.replace("_", "-"), value)
        return shlex.join(words)


def _flag(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, bool):
        yield f"--{name}" if value else f"--no-{name}"
    elif isinstance(value, dict):
        yield from (f"--{name}", *(f"{key}={_word(each)}" for key, each in value.items()))
    elif value is not None:
        yield from (f"--{name}", *map(_word, value if isinstance(value, list) else [value]))


def _word(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")

"""What a study starts from, read and checked before anything slow begins."""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Iterator, Sequence
from typing import Any

from ctpipeline.errors import ModelError
from ctpipeline.external.procedure import Audited
from ctpipeline.external.simulator import Simulator
from ctpipeline.external.stand_in import StandIn
from ctpipeline.formats import load_factory
from ctpipeline.formats.overrides import apply_overrides
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.comparison.request import CompareRequest
from ctpipeline.procedures.procedure import Procedure
from ctpipeline.procedures.request import Request
from ctpipeline.runner.blas import one_blas_thread
from ctpipeline.store.store import Store

Model = Factory | Simulator | str | os.PathLike[str]
"""A factory, anything that `load_factory` takes, or for some studies a simulator."""

# The kinds of study that need nothing but cycle times at one mix, and their functions.
_WITH_SIMULATOR = {"curve": "estimate_curve", "simulate": "simulate"}
# A simulator's move is a whole lot, so the usual budget could last for weeks.
_SIMULATOR_MAX_MOVES = 100_000_000


def read_model(model: Model, changes: Sequence[str] = ()) -> Factory:
    if isinstance(model, Simulator):
        raise ModelError(
            f"Only {' and '.join(_WITH_SIMULATOR.values())} take a Simulator. This needs a model "
            "with its tool groups and routes."
        )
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
        self.request = request
        self.factories: tuple[Factory, ...] = ()
        with one_blas_thread():
            if isinstance(models[0], Simulator) and request.kind in _WITH_SIMULATOR:
                self.procedure = self._of_simulator(models[0])
            else:
                self.procedure = self._of_models()

    def _of_models(self) -> Procedure[Any, Any]:
        *firsts, last = self.models
        others = [read_model(model) for model in firsts]
        unchanged = others[0] if firsts == [last] else read_model(last)
        self.factories = (*others, read_model(unchanged, self.changes))
        if isinstance(self.request, CompareRequest):
            self.request = self.request.minding(unchanged, self.factories[-1])
        return self.request.procedure(*self.factories)

    def _of_simulator(self, simulator: Simulator) -> Procedure[Any, Any]:
        stand_in = StandIn.of(simulator)
        self.factories = (stand_in,)
        if "max_moves" not in self.request.model_fields_set:
            self.request = self.request.model_copy(update={"max_moves": _SIMULATOR_MAX_MOVES})
        return Audited(self.request, stand_in)

    def command(self, store: Store) -> str:
        """The command line that gives the same numbers. For a simulator, the Python call."""
        asked = self.request.model_dump(mode="json", exclude={"seed"}, exclude_defaults=True)
        asked["seed"] = self.request.seed
        if isinstance(self.models[0], Simulator):
            arguments = ", ".join(f"{name}={value!r}" for name, value in asked.items())
            return f"ct.{_WITH_SIMULATOR[self.request.kind]}({self.models[0]!r}, {arguments})"
        words = ["ctpipeline", self.request.kind]
        for model, factory in zip(self.models, self.factories, strict=True):
            is_named = isinstance(model, str | os.PathLike)
            words.append(str(model if is_named else store.model_file(factory.digest)))
        for change in self.changes:
            words += ["--set", change]
        for name, value in asked.items():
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

"""How a user describes a simulator."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any

from pydantic import Field, ValidationError

from ctpipeline.errors import ModelError
from ctpipeline.external.command import Command
from ctpipeline.external.function import Function
from ctpipeline.model.checks import ALL
from ctpipeline.model.factory import TimeUnit
from ctpipeline.model.fields import Count, Name, Part, Positive


class Facts(Part):
    """What the user states of a simulator. Together they identify its runs in a store."""

    name: Name
    version: Annotated[Name, Field(coerce_numbers_to_str=True)]
    capacity: Positive
    start_rates: Annotated[dict[Name, Positive], Field(min_length=1)]
    time_unit: TimeUnit
    raw_process_time: dict[Name, Positive]
    lot_size: Count


class Simulator:
    """Your own simulator, which `estimate_curve` and `simulate` take in place of a factory.

    Args:
        run: A function of `(start_rates, seed, run_length)` that returns a row of
            `(product, released, cycle_time)` for each lot that finished. Or a command, as a list
            of words, that reads the same three as JSON and prints those rows as CSV.
        name: What reports call it.
        version: Change it whenever the simulator changes, or a store will reuse the old runs.
        capacity: The most lots that it can start per time unit, of all products at their mix.
        start_rates: The plan, as each product's lots per time unit. It gives the mix.
        time_unit: That of every time and rate.
        raw_process_time: Of each product, if you know it.
        lot_size: Wafers in a lot, for answers in wafers.
        timeout: The seconds after which one run is given up.
    """

    def __init__(
        self,
        run: Callable[[dict[str, float], int, float], Any] | Sequence[str | os.PathLike[str]],
        *,
        name: str,
        version: str,
        capacity: float,
        start_rates: Mapping[str, float],
        time_unit: str = "hour",
        raw_process_time: Mapping[str, float] | None = None,
        lot_size: int = 1,
        timeout: float = 3600,
    ) -> None:
        self._facts = _checked(
            name=name,
            version=version,
            capacity=capacity,
            start_rates=start_rates,
            time_unit=time_unit,
            raw_process_time={} if raw_process_time is None else raw_process_time,
            lot_size=lot_size,
        )
        if not (isinstance(timeout, int | float) and timeout > 0):
            raise ModelError(f"timeout: give a number of seconds above 0, not {timeout!r}.")
        self._code = Function(run, timeout) if callable(run) else Command(_words(run), timeout)

    def __repr__(self) -> str:
        return f"<Simulator {self._facts.name!r}, version {self._facts.version}>"


def _checked(**given: Any) -> Facts:
    try:
        facts = Facts(**given)
    except ValidationError as error:
        faults = (
            f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}, not {fault['input']!r}."
            for fault in error.errors()
        )
        raise ModelError("\n".join(faults)) from None
    if ALL in facts.start_rates:
        raise ModelError(f"start_rates: {ALL!r} stands for the whole factory. Rename that product.")
    if facts.raw_process_time and facts.raw_process_time.keys() != facts.start_rates.keys():
        raise ModelError(
            f"raw_process_time: give one for each of {', '.join(facts.start_rates)}, or none."
        )
    return facts


def _words(command: object) -> tuple[str, ...]:
    words = command if isinstance(command, list | tuple) else ()
    if not (words and all(isinstance(word, str | os.PathLike) for word in words)):
        raise ModelError(
            "run: give a function, or a command as a list of words such as "
            f"['java', '-jar', 'fab.jar'], not {command!r}."
        )
    return tuple(map(os.fspath, words))

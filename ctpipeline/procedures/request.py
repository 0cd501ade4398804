"""What a user asks of a study, apart from the model. One type serves Python, flags and forms."""

from __future__ import annotations

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
)

from ctpipeline.errors import ModelError, OverCapacityError
from ctpipeline.model.factory import Factory
from ctpipeline.procedures.procedure import Procedure
from ctpipeline.procedures.result import Result


def parse_share(value: Any) -> Any:
    """Reads "85%" as 0.85, and leaves everything else to the field."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return round(float(value.strip().removesuffix("%")) / 100, 12)
    return value


class _OverCapacity(ValueError):
    pass


def _check_load(load: float) -> float:
    if not 0 < load < 1:
        hint = (
            f"For {load:g}%, write {load / 100:g} or {load:g}%." if 5 <= load < 100 else "Try 0.9."
        )
        raise (_OverCapacity if load >= 1 else ValueError)(
            f"a load is the start rate over the capacity, and must lie between 0 and 1, "
            f"which {load:g} does not. {hint}"
        )
    return load


def _check_range(loads: tuple[float, float]) -> tuple[float, float]:
    if loads[0] >= loads[1]:
        raise ValueError("give the lowest load, then a higher one. For one load, use simulate.")
    return loads


def _strip_percentile(value: Any) -> Any:
    return value.strip().removeprefix("p").removesuffix("%") if isinstance(value, str) else value


def _check_percentile(percentile: float) -> float:
    if 0 < percentile < 1:
        raise ValueError(
            f"percentiles run from 1 to 99.99. Write {100 * percentile:g}, not {percentile:g}."
        )
    if not 1 <= percentile <= 99.99:
        raise ValueError(f"percentiles run from 1 to 99.99, and {percentile:g} does not. Try 95.")
    return percentile


def _check_precision(precision: float) -> float:
    if not 0 < precision < 1:
        raise ValueError(
            f"it is the interval's half-width over the estimate, and must lie between 0 and 1, "
            f"which {precision:g} does not. For 2%, write 0.02 or 2%."
        )
    return precision


def _as_sorted_set(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted(set(values)))


Load = Annotated[float, BeforeValidator(parse_share), AfterValidator(_check_load)]
LoadRange = Annotated[tuple[Load, Load], AfterValidator(_check_range)]
Percentile = Annotated[float, BeforeValidator(_strip_percentile), AfterValidator(_check_percentile)]
Percentiles = Annotated[tuple[Percentile, ...], AfterValidator(_as_sorted_set)]
Precision = Annotated[float, BeforeValidator(parse_share), AfterValidator(_check_precision)]

DEFAULT_MAX_MOVES = 5_000_000_000


class Request(BaseModel):
    """What every kind of study takes."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    kind: ClassVar[str]
    """The study's name, as on the command line."""
    result_type: ClassVar[type[Result]]

    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """The same seed gives the same numbers."""
    max_moves: Annotated[int, Field(gt=0)] = DEFAULT_MAX_MOVES
    """The budget, in simulated lot-steps."""

    @classmethod
    def checked(cls, **arguments: Any) -> Self:
        """From a user's arguments, where None stands for the default. Raises `ModelError`."""
        try:
            return cls(**{name: value for name, value in arguments.items() if value is not None})
        except ValidationError as error:
            faults = (
                f"{fault['loc'][0]}: {fault['msg'].removeprefix('Value error, ')}"
                if fault["loc"]
                else fault["msg"].removeprefix("Value error, ")
                for fault in error.errors()
            )
            causes = [fault.get("ctx", {}).get("error") for fault in error.errors()]
            too_high = any(isinstance(cause, _OverCapacity) for cause in causes)
            message = "\n".join(dict.fromkeys(faults))
            raise (OverCapacityError if too_high else ModelError)(message) from None

    @abstractmethod
    def procedure(self, factory: Factory) -> Procedure[Any, Any]:
        """The study of this factory. It raises at once what is known without simulating."""

"""The kinds of value that a model is made of."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Part(BaseModel):
    """An immutable piece of a model that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


def _refuse_yes_and_no(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("write a number here, not true or false")
    return value


_NUMBER = BeforeValidator(_refuse_yes_and_no)

Name = Annotated[str, Field(min_length=1)]
Number = Annotated[float, _NUMBER]
Whole = Annotated[int, Field(ge=-(10**9), le=10**9), _NUMBER]
Count = Annotated[int, Field(ge=1, le=10**6), _NUMBER]
NonNegative = Annotated[float, Field(ge=0), _NUMBER]
Positive = Annotated[float, Field(gt=0), _NUMBER]
Share = Annotated[float, Field(ge=0, le=1), _NUMBER]
Chance = Annotated[float, Field(ge=0, lt=1), _NUMBER]

# How much data lies behind an input: how many observations, or the observations themselves.
Observations = Annotated[int, Field(ge=1), _NUMBER] | tuple[NonNegative, ...]

"""The whole model."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ctpipeline.errors import ModelProblems
from ctpipeline.model.checks import find_problems
from ctpipeline.model.fields import Part
from ctpipeline.model.products import NamedRoute, Product, Route, Step
from ctpipeline.model.resources import OperatorGroup, ToolGroup, Transport

TimeUnit = Literal["second", "minute", "hour", "day", "week"]

SECONDS: Mapping[TimeUnit, int] = {
    "second": 1,
    "minute": 60,
    "hour": 3_600,
    "day": 86_400,
    "week": 604_800,
}


class Factory(Part):
    """A factory and its plan. Every time and rate is in `time_unit`."""

    name: str = "Factory"
    time_unit: TimeUnit = "hour"
    tool_groups: Annotated[tuple[ToolGroup, ...], Field(min_length=1)]
    operator_groups: tuple[OperatorGroup, ...] = ()
    transports: tuple[Transport, ...] = ()
    routes: tuple[NamedRoute, ...] = ()
    products: Annotated[tuple[Product, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        if problems := list(find_problems(self)):
            raise ModelProblems(problems)
        return self

    def steps(self, route: Route) -> tuple[Step, ...]:
        """The steps of a route, be it named or written out."""
        if isinstance(route, str):
            return next(named.steps for named in self.routes if named.name == route)
        return route

    @cached_property
    def digest(self) -> str:
        """Identifies the model by its content. Its name is no part of that."""
        # Without defaults, a key that a later version adds leaves old digests as they are.
        content = self.model_dump_json(exclude={"name"}, exclude_defaults=True)
        return hashlib.sha256(content.encode()).hexdigest()[:20]

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A changed copy. Unlike pydantic's own, it is validated, and has its own digest."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return self.model_validate({**fields, **(update or {})})

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return (
            f"<Factory {self.name!r}: {len(self.products)} products, "
            f"{len(self.tool_groups)} tool groups>"
        )

    __str__ = __repr__

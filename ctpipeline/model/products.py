"""What is made, and by which steps."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from ctpipeline.model.distributions import Distribution
from ctpipeline.model.fields import (
    Chance,
    Count,
    Name,
    NonNegative,
    Number,
    Observations,
    Part,
    Positive,
    Share,
    Whole,
)


class Batch(Part):
    """Lots run together: a batch starts at `min` wafers, and is filled up to `max`."""

    min: Count = 1
    max: Count
    id: Name | None = None
    """Steps with one id may share a batch. Left out: only lots at this step of this route."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min ({self.min}) is above max ({self.max}); swap them")
        return self


class Operation(Part):
    """One way to do a step: where, by whom, and for how long."""

    tool_group: Name | None = None
    """Left out: the lot needs no tool, so the step is a pure delay."""
    time: Distribution | None = None
    """For one run: a lot, or a whole batch."""
    time_per_wafer: Distribution | None = None
    """Drawn once for a run, and multiplied by its wafers."""
    time_per_lot: Distribution | None = None
    """Drawn once for a batch, and multiplied by its lots."""
    wafer_interval: Positive | None = None
    """Wafers follow each other into the tool at this interval, so that they overlap."""
    lot_interval: Positive | None = None
    """The tool can take the next lot after this time, while this one finishes."""
    wafer_travel: NonNegative = 0.0
    """Time that the lot spends at the tool without holding it."""
    load_time: NonNegative | None = None
    """In place of the tool group's."""
    unload_time: NonNegative | None = None
    """In place of the tool group's."""
    batch: Batch | None = None
    setup: Name | None = None
    """The state that the tool must be in."""
    setup_time: Distribution | None = None
    """The time to get into that state, in place of the tool group's `setups`."""
    step_setup_time: Distribution | None = None
    """Spent whenever the tool's last run was for another step."""
    operator_group: Name | None = None

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        if self.time is None and self.time_per_wafer is None and self.time_per_lot is None:
            raise ValueError("a step needs a time or a time_per_wafer; write time: 0 for none")
        return self


class Rework(Part):
    """Decided after a step, and after its scrap."""

    probability: Chance = 0.0
    """That the whole lot is reworked."""
    wafer_probability: Chance = 0.0
    """Otherwise, that each wafer is. The rest of the lot waits for them."""
    route: Route | None = None
    """Extra steps that come first."""
    resume_at: Name | None = None
    """The step of the main route that follows. Left out: the same step again."""


class QueueLimit(Part):
    """The most time that should pass between the end of a step and the start of a later one."""

    until: Name
    time: Positive


class Step(Operation):
    """One entry of a route."""

    name: Name | None = None
    """Needed only where another key refers to this step."""
    alternatives: tuple[Operation, ...] = ()
    """Other tool groups that can do the step. The first free tool takes the lot."""
    sampling: Share = 1.0
    """The share of lots that take this step."""
    scrap: Chance = 0.0
    """The chance that the lot is lost after this step."""
    scrap_observations: Observations | None = None
    """How many lots were observed, or 1 for each that was scrapped and 0 for each that was not."""
    wafer_scrap: Chance = 0.0
    """Otherwise, the chance that each wafer is lost."""
    rework: Rework | None = None
    same_tool_at: Name | None = None
    """A later step at which the lot must use the same tool again."""
    queue_limit: QueueLimit | None = None
    """Violations are counted, not prevented."""
    travel: Distribution | None = None
    """The time to get to the next step."""
    travel_operator_group: Name | None = None

    @property
    def operations(self) -> tuple[Operation, ...]:
        return (self, *self.alternatives)


def _text_or_other(value: Any) -> str:
    return "<text>" if isinstance(value, str) else "<other>"


Steps = Annotated[tuple[Step, ...], Field(min_length=1)]

# The steps themselves, or the name of an entry of the factory's `routes`.
Route = Annotated[
    Annotated[Name, Tag("<text>")] | Annotated[Steps, Tag("<other>")], Discriminator(_text_or_other)
]
Release = Annotated[
    Annotated[Literal["poisson", "constant"], Tag("<text>")]
    | Annotated[Distribution, Tag("<other>")],
    Discriminator(_text_or_other),
]


class NamedRoute(Part):
    """A route that several products, or several reworks, share."""

    name: Name
    steps: Steps


class InitialLot(Part):
    """A lot in the factory at time zero. Its own cycle time never counts."""

    step: Name
    wafers: Count | None = None
    """Left out: the product's lot size."""
    due: Number = 0.0


class Product(Part):
    """Lots of one kind."""

    name: Name
    start_rate: NonNegative
    """Planned lots per time unit. The products' rates together give the mix."""
    start_rate_observations: Observations | None = None
    """How many gaps between starts were observed, or the gaps themselves."""
    release: Release = "poisson"
    """How starts are spaced. A distribution gives the shape of the gaps, not their mean."""
    lots_per_release: Count = 1
    priority: Whole = 0
    """A higher priority always goes first, without pre-emption."""
    lot_size: Count = 1
    """Wafers in a new lot."""
    due_after: Positive | None = None
    """The time from a lot's start to its due date."""
    family: Name | None = None
    """Products of one family keep their proportions when the mix is varied."""
    route: Route
    initial_wip: tuple[InitialLot, ...] = ()


Rework.model_rebuild()

"""What does the work: tool groups and operator groups, and what keeps them from it."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import model_validator

from ctpipeline.model.distributions import Distribution
from ctpipeline.model.fields import Count, Name, NonNegative, Part, Share

Clock = Literal["calendar", "busy", "wafers", "runs"]
Dispatch = Literal[
    "fifo", "lifo", "shortest_process_time", "earliest_due_date", "critical_ratio", "random"
]


class Absence(Part):
    """A time off that recurs, on a clock of its own for each tool or operator."""

    name: str = ""
    between: Distribution
    """From the end of one to the start of the next."""
    duration: Distribution

    @model_validator(mode="after")
    def _lets_time_pass(self) -> Self:
        if self.between.mean <= 0:
            raise ValueError("between must be above 0; leave out what never happens")
        return self

    @property
    def calendar_share(self) -> float:
        """The share of all time that it takes, whatever the load."""
        return self.duration.mean / (self.between.mean + self.duration.mean)


class Outage(Absence):
    """A failure or a maintenance."""

    clock: Clock = "calendar"
    """What `between` counts: all time, time spent processing, wafers, or runs."""
    interrupts: bool = True
    """Whether it suspends the running lot, or waits for the run to end."""
    start_to_start: bool = False
    """Count `between` from the start of the last one, as a maintenance calendar does."""
    first: Distribution | None = None
    """When the first is due, on the same clock. Left out: spread over the tools."""
    staggered: bool = False
    """Tool k of N has its first at k/N of `first`."""
    operator_group: Name | None = None
    """Who must attend it from start to end."""

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        if self.start_to_start and self.clock != "calendar":
            raise ValueError("start_to_start is for the calendar clock only; remove it")
        if self.staggered and self.first is None:
            raise ValueError("staggered needs first, the time of the last tool's first outage")
        return self

    @property
    def calendar_share(self) -> float:
        if self.clock != "calendar":
            return 0.0
        if self.start_to_start:
            return self.duration.mean / self.between.mean
        return super().calendar_share

    @property
    def cycle(self) -> float:
        """The mean distance on its clock from the start of one to the start of the next."""
        stands_still = self.start_to_start or self.clock != "calendar"
        return self.between.mean + (0.0 if stands_still else self.duration.mean)

    @property
    def period(self) -> float:
        """Its cycle, if a run may as well begin at any point of that. Otherwise 0.

        Nothing in the cycle may be random. Nor may a meter interrupt: it would then strike at
        another point of a run than the model says.
        """
        if self.clock != "calendar":
            is_regular = not self.interrupts
        else:
            is_regular = self.start_to_start or self.duration.cv == 0
        return self.cycle if is_regular and self.between.cv == 0 else 0.0


class Setup(Part):
    """A change of a tool's state."""

    state: Name
    """The state that the tool is put in."""
    after: Name | None = None
    """The state that it was in. Left out: any state that has no entry of its own."""
    time: Distribution
    min_run: Count = 1
    """How many lots the tool then runs before it changes again."""


class Attendance(Part):
    """The share of each part of a run for which the step's operator is needed."""

    load: Share = 1.0
    process: Share = 1.0
    unload: Share = 1.0


class ToolGroup(Part):
    """Identical tools that serve one queue."""

    name: Name
    tools: Count = 1
    dispatch: Dispatch = "fifo"
    """The order among lots of one priority."""
    least_setup: bool = False
    """Before `dispatch`, a free tool prefers the lots with the shortest time under `setups`."""
    wake_least_setup: bool = False
    """An arriving lot takes the idle tool that needs the least setup, not the longest idle."""
    load_time: NonNegative = 0.0
    unload_time: NonNegative = 0.0
    cascading: bool = False
    """Load, unload and setup overlap another lot's processing."""
    location: Name | None = None
    """Where it stands, for `transports`."""
    attendance: Attendance = Attendance()
    setups: tuple[Setup, ...] = ()
    outages: tuple[Outage, ...] = ()


class OperatorGroup(Part):
    """Operators who can stand in for each other."""

    name: Name
    operators: Count = 1
    breaks: tuple[Absence, ...] = ()
    """A break waits for the task in hand."""

    def availability(self, tool_groups: tuple[ToolGroup, ...]) -> float:
        """The share of time that breaks and calendar repairs leave."""
        repairs = sum(
            group.tools * outage.calendar_share
            for group in tool_groups
            for outage in group.outages
            if outage.operator_group == self.name
        )
        return 1 - sum(each.calendar_share for each in self.breaks) - repairs / self.operators


class Transport(Part):
    """The time from a tool group in one location to the next one, which may be in the same."""

    origin: Name
    destination: Name
    time: Distribution

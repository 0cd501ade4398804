"""The state of a simulation. Rows refer to each other by index, with `NONE` for none.

Fields that every move touches come first, so that they share a cache line.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from ctpipeline.engine.kernel.tables import NONE, Code, Index, Seed, Table, codes

(
    CONSTANT,
    UNIFORM,
    EXPONENTIAL,
    ERLANG,
    GAMMA,
    LOGNORMAL,
    WEIBULL,
    HYPEREXPONENTIAL,
    TRIANGULAR,
    EMPIRICAL,
) = codes(10)
(
    RUN_END,
    ARRIVAL,
    RELEASE,
    DELAY_END,
    OUTAGE_DUE,
    OUTAGE_END,
    OPERATOR_CAME,
    TASK_END,
    DEPARTURE,
    TRACE,
    ALARM,
) = codes(11)
FIFO, LIFO, SHORTEST_PROCESS_TIME, EARLIEST_DUE_DATE, CRITICAL_RATIO, RANDOM = codes(6)
CALENDAR, BUSY_TIME, WAFERS, RUNS = codes(4)
IDLE, BUSY, DOWN, BLOCKED = codes(4)
GOING, ALARM_RANG, NEEDS_ROOM, ALL_LEFT = codes(4)


@dataclass(slots=True)
class Time:
    """A distribution. `randomness.draw` says what the parameters are for each kind."""

    kind: Code
    first: float
    second: float = 0.0
    third: float = 0.0


@dataclass(slots=True)
class Event:
    """Each lot, tool, clock and product owns one, so the calendar never allocates."""

    id: Index
    owner: Index
    kind: Code
    next: Index = NONE
    time: float = -inf
    order: int = 0


@dataclass(slots=True)
class Task:
    """The wait of the event with the same index for an operator."""

    priority: float = 0.0
    asked: float = 0.0
    attended: float = 0.0
    """How long the operator stays."""
    delay: float = 0.0
    """From the operator's coming to the event."""


@dataclass(slots=True)
class Step:
    """A step of a route, or one of its alternatives, which has only the operation's fields."""

    key: Seed
    group: Index = NONE
    time: Index = NONE
    time_per_wafer: Index = NONE
    next: Index = NONE
    location: Index = 0
    lanes: Index = NONE
    """The first of its lanes, of which there is one per priority."""
    sampling: float = 1.0
    wafer_interval: float = 0.0
    lot_interval: float = 0.0
    load: float = 0.0
    """Like `unload`, only where it holds the tool."""
    unload: float = 0.0
    tail: float = 0.0
    """The load and unload that do not."""
    wafer_travel: float = 0.0
    identity: Index = 0
    """The same for the same step of a route that is laid out for several lot sizes."""
    simple: bool = False
    """Any idle tool of the group may take a lot at once."""
    eventful: bool = False
    """It has scrap, rework or travel, or starts a queue limit."""
    unusual: bool = False
    """It has a batch, a time per lot, a setup, an operator or a note."""

    time_per_lot: Index = NONE
    family: Index = NONE
    """Of the lots that may share a batch."""
    batch_max: Index = 0
    state: Index = 0
    """The setup that it needs. 0 is none."""
    setup_time: Index = NONE
    step_setup_time: Index = NONE
    crew: Index = NONE
    position: Index = 0
    rework: Index = NONE
    travel: Index = NONE
    travel_crew: Index = NONE
    tool_note: Index = NONE
    """Which of a lot's notes may name the tool that it must use here."""
    tool_lanes: Index = NONE
    """As `lanes`, for lots that must use the group's first tool; the other tools' follow."""
    same_tool_at: Index = NONE
    limit_note: Index = NONE
    """Which of a lot's notes may give the time by which it should start here."""
    limit_until: Index = NONE
    limit: float = 0.0
    scrap: float = 0.0
    wafer_scrap: float = 0.0
    lot_rework: float = 0.0
    wafer_rework: float = 0.0


@dataclass(slots=True)
class Lot:
    id: Index
    step: Index = NONE
    """Where it is, or is going. `NONE` is the exit."""
    seed: Seed = 0
    arrived: float = 0.0
    key: float = 0.0
    """Its place in a lane: the least goes first."""
    order: int = 0
    next: Index = NONE
    """In a lane, a batch, the arrivals or the free list."""
    other: Index = NONE
    """Its second child where a lane is a heap."""
    wafers: Index = 0
    rank: Index = 0
    """Of its priority among the factory's: 0 is the highest."""
    product: Index = 0
    held_back: Index = NONE
    """A row for the wafers that wait, at its `step`, for these to be reworked."""
    released: float = 0.0
    due: float = 0.0
    travel: float = 0.0
    travel_crew: Index = NONE


@dataclass(slots=True)
class Note:
    """Something that a lot remembers for a later step."""

    step: Index = NONE
    origin: Index = NONE
    """The step that started a queue limit."""
    value: float = 0.0


@dataclass(slots=True)
class Lane:
    """Waiting lots that differ in nothing but their order, so that only the first is looked at."""

    group: Index
    rank: Index
    source: Index
    """The lane that holds the lots: this one, unless this is an alternative's."""
    head: Index = NONE
    tail: Index = NONE
    next: Index = NONE
    """Among the lanes that have lots for this group, or for this tool."""
    previous: Index = NONE
    tool: Index = NONE
    state: Index = 0
    family: Index = NONE
    alternative: Index = NONE
    """The row of `steps` that says how a lot is processed, where that is not the lot's own."""
    sibling: Index = NONE
    """The lane of the step's next alternative."""
    remaining: float = 1.0
    """Raw process time to the exit, for the critical ratio."""


@dataclass(slots=True)
class Family:
    minimum: int
    wafers: int = 0


@dataclass(slots=True)
class Change:
    """A cell of a tool group's table of setups."""

    time: Index = NONE
    min_run: Index = 0
    mean_time: float = 0.0


@dataclass(slots=True)
class Group:
    """A tool group. An operator group is one too: its tools are operators, its queue `tasks`."""

    first_tool: Index
    tools: Index
    first_idle: Index = NONE
    """The longest idle."""
    last_idle: Index = NONE
    lanes: Index = NONE
    rule: Code = FIFO
    is_crew: bool = False
    least_setup: bool = False
    wake_least_setup: bool = False
    has_min_runs: bool = False
    cascading: bool = False
    levels_wear: bool = False
    """Its tools take turns at outages on a meter. Uneven wear would undo that over the years."""
    wafers: float = 0.0
    waiting: int = 0
    visits: int = 0
    queue_time: float = 0.0
    busy: float = 0.0
    """With setups."""
    setup: float = 0.0
    down: float = 0.0
    blocked: float = 0.0
    limit_checks: int = 0
    limit_violations: int = 0
    changes: Index = NONE
    """Where its table of setups starts: a row for each state that a tool is in."""
    states: Index = 1
    tasks: Index = NONE
    last_task: Index = NONE
    load_share: float = 1.0
    process_share: float = 1.0
    unload_share: float = 1.0


@dataclass(slots=True)
class Tool:
    """Its event has its index."""

    id: Index
    group: Index
    lot: Index = NONE
    """The first of those that it runs."""
    step: Index = NONE
    next_idle: Index = NONE
    previous_idle: Index = NONE
    lanes: Index = NONE
    """Of the lots that must use this very tool."""
    owed: Index = 0
    """Outages that are due and have not begun."""
    activity: Code = IDLE
    parked: bool = False
    """Its event came up during an outage, and is off the calendar."""
    unloads: bool = False
    """An operator must come again before the run ends."""
    state: Index = 0
    since: float = 0.0
    until: float = 0.0
    """When the stretch of work in hand ends. Its event may be earlier, after an outage."""
    rest: float = 0.0
    """Work that follows that stretch."""
    tail: float = 0.0
    clear: float = 0.0
    """When the last lot that it let go is out of it. Until then it counts as busy."""
    open: float = 0.0
    """Since when it has had room to set up for another lot, if it cascades."""
    busy_time: float = 0.0
    """This and the next two are its meters. They include the run in hand."""
    wafers: float = 0.0
    runs: float = 0.0
    busy_time_due: float = inf
    """This and the next two are the readings at which an outage is next due."""
    wafers_due: float = inf
    runs_due: float = inf
    run_time: float = 0.0
    run_wafers: float = 0.0
    last_step: Index = NONE
    run_left: int = 0
    """Lots to go in its minimum run."""
    suspended: float = 0.0
    """What was left of the stretch when an outage interrupted it."""
    striking: Index = NONE
    """The clock whose outage ends the stretch."""
    first_clock: Index = 0
    clocks: Index = 0


@dataclass(slots=True)
class Clock:
    """One kind of outage on one tool."""

    id: Index
    tool: Index
    event: Index
    kind: Code
    interrupts: bool
    start_to_start: bool
    between: Index
    duration: Index
    first: Index
    crew: Index
    first_share: float
    period: float
    """Of an outage that comes at regular readings. Otherwise 0."""
    seed: Seed
    head_start: float = 0.0
    """How far such a clock has run before time zero."""
    due: float = inf
    began: float = 0.0
    owed: int = 0
    deferred: int = 0
    """How many of those are due only at the end of the run in hand."""


@dataclass(slots=True)
class Product:
    key: Seed
    event: Index
    first_step: Index
    gap: Index
    lots_per_release: Index
    wafers: Index
    rank: Index
    due_after: float
    shift: float
    first_bin: int
    periodic: bool
    gap_scale: float = 0.0
    """0 where none is started."""
    started: int = 0
    wip: int = 0
    since: float = 0.0
    wip_area: float = 0.0
    completions: int = 0
    scrapped: int = 0
    lots: int = 0
    sum1: float = 0.0
    sum2: float = 0.0
    sum3: float = 0.0
    sum4: float = 0.0
    minimum: float = inf
    maximum: float = -inf


@dataclass(slots=True)
class InitialLot:
    product: Index
    step: Index
    wafers: Index
    due: float


@dataclass(slots=True)
class Status:
    """Everything of which there is one."""

    first_lot_event: Index
    trace_event: Index
    alarm_event: Index
    ranks: Index
    locations: Index
    notes_per_lot: Index
    reserve: int
    """The most rows of `lots` that one event can take."""
    seed: Seed = 0
    halt: Code = GOING
    begun: bool = False
    date: float = 0.0
    """How far into the model's periodic calendars time zero is."""
    now: float = 0.0
    order: int = 0
    moves: int = 0
    first_arrival: Index = NONE
    """Of the lots that reach their next step at this very moment."""
    last_arrival: Index = NONE
    first_free: Index = NONE
    free: int = 0
    window_start: float = 0.0
    window_end: float = 0.0
    counted_inside: int = 0
    trace_step: float = 0.0
    traced: int = 0
    looks_ahead: bool = False
    tick_rate: float = 1.0
    tick: Seed = 0
    on_wheel: int = 0
    on_heap: int = 0
    heap_time: float = inf


class Sim(NamedTuple):
    status: Table[Status]
    events: Table[Event]
    wheel: Table[int]
    occupied: Table[int]
    heap: Table[int]
    tasks: Table[Task]
    times: Table[Time]
    values: Table[float]
    """Of the empirical distributions."""
    steps: Table[Step]
    transports: Table[int]
    """The time from each location to each."""
    lanes: Table[Lane]
    lottery: Table[float]
    """By group and rank, the last key that won under the random rule."""
    families: Table[Family]
    changes: Table[Change]
    groups: Table[Group]
    tools: Table[Tool]
    clocks: Table[Clock]
    products: Table[Product]
    initial_lots: Table[InitialLot]
    lots: Table[Lot]
    notes: Table[Note]
    histogram: Table[int]
    trace: Table[float]
    """The integral of WIP up to the end of each slice."""

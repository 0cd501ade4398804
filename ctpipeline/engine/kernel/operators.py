"""Operators. They take repairs first, then tasks by their lot's priority, then by age."""

from __future__ import annotations

from ctpipeline.engine.kernel.calendar import schedule
from ctpipeline.engine.kernel.jit import inlined
from ctpipeline.engine.kernel.records import BUSY, TASK_END, Event, Group, Sim, Tool
from ctpipeline.engine.kernel.tables import NONE
from ctpipeline.engine.kernel.tools import rest, turn_to, wake

REPAIR = -1.0


@inlined
def call(
    sim: Sim, row: int, event: Event, priority: float, attended: float, delay: float, now: float
) -> None:
    """The event, whose kind is set, happens `delay` after an operator of that group has come."""
    crew = sim.groups[row]
    crew.waiting += 1
    task = sim.tasks[event.id]
    task.priority, task.asked, task.attended, task.delay = priority, now, attended, delay
    before, after = NONE, crew.tasks
    if after != NONE and sim.tasks[crew.last_task].priority <= priority:
        before, after = crew.last_task, NONE
    while after != NONE and sim.tasks[after].priority <= priority:
        before, after = after, sim.events[after].next
    event.next = after
    if after == NONE:
        crew.last_task = event.id
    if before == NONE:
        crew.tasks = event.id
    else:
        sim.events[before].next = event.id
    if crew.first_idle != NONE:
        # An operator comes at once, as if from a task that ends now.
        operator = sim.tools[crew.first_idle]
        wake(sim, crew, operator, now)
        schedule(sim, sim.events[operator.id], TASK_END, now)


@inlined
def take_task(sim: Sim, crew: Group, operator: Tool, now: float) -> None:
    if crew.tasks == NONE:
        rest(sim, crew, operator, now)
        return
    event, task = sim.events[crew.tasks], sim.tasks[crew.tasks]
    crew.tasks = event.next
    crew.waiting -= 1
    crew.visits += 1
    crew.queue_time += now - task.asked
    turn_to(crew, operator, BUSY, now)
    schedule(sim, event, event.kind, now + task.delay)
    schedule(sim, sim.events[operator.id], TASK_END, now + task.attended)

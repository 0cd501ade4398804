"""A factory of single FIFO tools with exponential times, in SimPy: the yardstick for speed."""

from __future__ import annotations

import random
from collections.abc import Generator
from typing import Any

import simpy

from ctpipeline.model.distributions import mean_of
from ctpipeline.model.factory import Factory


def simulate(factory: Factory, until: float, seed: int) -> tuple[int, float]:
    """The moves made, and the mean cycle time."""
    draw = random.Random(seed).expovariate
    clock = simpy.Environment()
    tools = {group.name: simpy.Resource(clock, group.tools) for group in factory.tool_groups}
    moves, lots, total = 0, 0, 0.0

    def lot(route: list[tuple[simpy.Resource, float]]) -> Generator[Any, Any, None]:
        nonlocal moves, lots, total
        released = clock.now
        for tool, rate in route:
            with tool.request() as turn:
                yield turn
                yield clock.timeout(draw(rate))
        moves, lots, total = moves + len(route), lots + 1, total + clock.now - released

    def release(
        rate: float, route: list[tuple[simpy.Resource, float]]
    ) -> Generator[Any, Any, None]:
        while True:
            yield clock.timeout(draw(rate))
            clock.process(lot(route))

    for product in factory.products:
        steps = factory.steps(product.route)
        route = [(tools[step.tool_group or ""], 1 / mean_of(step.time)) for step in steps]
        clock.process(release(product.start_rate, route))
    clock.run(until)
    return moves, total / lots

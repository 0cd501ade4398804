"""A network with priorities, failures and batches, which no formula covers, in a second engine."""

import random

import numpy as np
import simpy

from tests.engine.factories import (
    ERRORS,
    REPLICATIONS,
    exponential,
    factory,
    mean,
    product,
    runs,
    share_under,
    standard_error,
    step,
)

RATES = {"hot": 0.15, "cold": 0.45}
UP, REPAIR, BAKE, LATE = 12, 2, 3, 12
ROUTE = (
    step("tool", exponential(1)),
    step("oven", BAKE, batch={"min": 2, "max": 4, "id": "bake"}),
    step("tool", exponential(0.7)),
)
MODEL = factory(
    product("hot", RATES["hot"], *ROUTE, priority=1),
    product("cold", RATES["cold"], *ROUTE),
    tool={"tools": 2},
    oven={"outages": [{"between": exponential(UP), "duration": exponential(REPAIR)}]},
)


class Twin:
    def __init__(self, seed):
        self.draw = random.Random(seed).expovariate
        self.clock = simpy.Environment()
        self.tools = simpy.PriorityResource(self.clock, 2)
        self.oven = simpy.PreemptiveResource(self.clock)
        self.waiting, self.arrival = [], self.clock.event()
        self.cycle_times = {name: [] for name in RATES}
        for process in (*map(self.release, RATES), self.bake(), self.fail()):
            self.clock.process(process)

    def release(self, name):
        while True:
            yield self.clock.timeout(self.draw(RATES[name]))
            self.clock.process(self.lot(name, rank=list(RATES).index(name)))

    def lot(self, name, rank):
        released, baked = self.clock.now, self.clock.event()
        yield from self.work(rank, 1)
        self.waiting.append((rank, self.clock.now, baked))
        if not self.arrival.triggered:
            self.arrival.succeed()
        yield baked
        yield from self.work(rank, 0.7)
        if released > 200:
            self.cycle_times[name].append(self.clock.now - released)

    def work(self, rank, time):
        with self.tools.request(rank) as turn:
            yield turn
            yield self.clock.timeout(self.draw(1 / time))

    def bake(self):
        while True:
            while len(self.waiting) < 2:
                self.arrival = self.clock.event()
                yield self.arrival
            batch, left = None, BAKE
            while left:
                with self.oven.request(priority=1) as turn:
                    yield turn
                    if batch is None:
                        self.waiting.sort(key=lambda lot: lot[:2])
                        batch, self.waiting = self.waiting[:4], self.waiting[4:]
                    began = self.clock.now
                    try:
                        yield self.clock.timeout(left)
                        left = 0
                    except simpy.Interrupt:
                        left -= self.clock.now - began
            for *_, baked in batch:
                baked.succeed()

    def fail(self):
        while True:
            yield self.clock.timeout(self.draw(1 / UP))
            with self.oven.request(priority=0) as turn:
                yield turn
                yield self.clock.timeout(self.draw(1 / REPAIR))


def test_means_and_tails_agree():
    twins = [Twin(seed) for seed in range(REPLICATIONS)]
    for twin in twins:
        twin.clock.run(6_000)
    summaries = runs(MODEL, 30_000)
    for row, name in enumerate(RATES):
        times = [np.array(twin.cycle_times[name]) for twin in twins]
        ours = [summary.products[row] for summary in summaries]
        for theirs, own in (
            ([each.mean() for each in times], [mean(lots) for lots in ours]),
            ([(each < LATE).mean() for each in times], [share_under(lots, LATE) for lots in ours]),
        ):
            margin = ERRORS * np.hypot(standard_error(theirs), standard_error(own))
            assert abs(np.mean(theirs) - np.mean(own)) <= margin <= 0.05 * np.mean(own)

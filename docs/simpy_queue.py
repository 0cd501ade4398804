"""A SimPy model of one tool drives ctpipeline. It is the M/M/1 queue, whose curve is known."""

import math
import random
from concurrent.futures import ProcessPoolExecutor

import simpy

import ctpipeline as ct


def run_queue(
    start_rates: dict[str, float], seed: int, run_length: float
) -> list[tuple[str, float, float]]:
    chance = random.Random(seed)
    env = simpy.Environment()
    tool = simpy.Resource(env)
    lots = []

    def lot(product: str) -> simpy.events.ProcessGenerator:
        released = env.now
        with tool.request() as turn:
            yield turn
            yield env.timeout(chance.expovariate(1.0))
        lots.append((product, released, env.now - released))

    def release(product: str, rate: float) -> simpy.events.ProcessGenerator:
        while True:
            yield env.timeout(chance.expovariate(rate))
            env.process(lot(product))

    for product, rate in start_rates.items():
        env.process(release(product, rate))
    env.run(until=run_length)
    return lots


queue = ct.Simulator(run_queue, name="SimPy queue", version="1", capacity=1, start_rates={"A": 0.6})

if __name__ == "__main__":
    with ProcessPoolExecutor() as processes:
        curve = ct.estimate_curve(
            queue, loads=(0.5, 0.7), percentiles=[95], precision=0.05, executor=processes
        )
    table = curve.table(loads=[0.5, 0.6, 0.7])
    table["exact"] = table["statistic"].map({"mean": 1, "p95": math.log(20)}) / (1 - table["load"])
    print(table.round(3).to_string(index=False))

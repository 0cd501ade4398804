"""The engine's speed beside SimPy's, how it scales, and its memory: `python -m benchmarks.speed`.

Each figure is the best of a few rounds, which take turns so that all meet the same machine.
"""

from __future__ import annotations

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import get_args

import psutil

from benchmarks import simpy_network
from benchmarks.fabs import fab
from ctpipeline.engine.point import Point
from ctpipeline.engine.replication import compile_engine, replicate
from ctpipeline.formats import load_factory
from ctpipeline.model.factory import Factory
from ctpipeline.model.resources import Dispatch
from ctpipeline.model.workload import workload

ROUNDS = 3


def engine(factory: Factory, moves: float) -> int:
    """Simulates about so many moves at the plan, and gives their number."""
    rates = tuple(product.start_rate for product in factory.products)
    length = moves / float(workload(factory).moves @ rates)
    return replicate(Point(factory, rates, 0.0, length, seed=1), 0).moves


def enlarged(factory: Factory, times: int) -> Factory:
    """With so many times the tools, the starts and the initial WIP."""
    groups = [each.model_copy(update={"tools": times * each.tools}) for each in factory.tool_groups]
    products = [
        each.model_copy(
            update={"start_rate": times * each.start_rate, "initial_wip": times * each.initial_wip}
        )
        for each in factory.products
    ]
    return factory.model_copy(update={"tool_groups": groups, "products": products})


def bursts(dispatch: str, lots: int) -> Factory:
    """One tool whose queue holds half of so many lots, on average."""
    step = {"tool_group": "tool", "time": {"distribution": "exponential", "mean": 1}}
    product = {
        "name": "A",
        "start_rate": 0.8,
        "release": "constant",
        "lots_per_release": lots,
        "due_after": 10,
        "route": [step],
    }
    return Factory.model_validate(
        {"tool_groups": [{"name": "tool", "dispatch": dispatch}], "products": [product]}
    )


def speeds(jobs: dict[str, Callable[[], int]]) -> dict[str, float]:
    """Moves per CPU-second."""
    best = dict.fromkeys(jobs, 0.0)
    for _ in range(ROUNDS):
        for name, job in jobs.items():
            start = time.process_time()
            moves = job()
            best[name] = max(best[name], moves / (time.process_time() - start))
    return best


def _peak_megabytes(moves: float) -> float:
    engine(fab("HVLM"), moves)
    status = psutil.Process().memory_info()
    return max(status.rss / 1e6, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3)


def peak_megabytes(moves: float) -> float:
    """Of a new process that simulates HVLM."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_peak_megabytes, moves).result()


def compile_seconds() -> tuple[float, float]:
    """The CPU time to start the engine with an empty cache, and then again."""
    program = "from ctpipeline.engine.replication import compile_engine; compile_engine()"
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(2):
            before = sum(os.times()[2:4])
            subprocess.run(
                [sys.executable, "-c", program],
                env={**os.environ, "NUMBA_CACHE_DIR": folder},
                check=True,
            )
            seconds.append(sum(os.times()[2:4]) - before)
    return seconds[0], seconds[1]


def main() -> None:
    first, again = compile_seconds()
    print(f"Starting the engine takes {first:.0f} s the first time, then {again:.1f} s.")
    subprocess.run(
        [sys.executable, "-c", "from ctpipeline.engine.replication import *; compile_engine()"],
        check=True,
    )
    short, long = peak_megabytes(3e6), peak_megabytes(30e6)
    print(f"HVLM takes {short:.0f} MB at the peak, and {long:.0f} MB for ten times the moves.\n")

    compile_engine()
    jackson, hvlm = load_factory("example:jackson"), fab("HVLM")
    found = speeds(
        {
            "SimPy, Jackson network": lambda: simpy_network.simulate(jackson, 20_000, seed=1)[0],
            "Jackson network": partial(engine, jackson, 10e6),
            "MIMAC set 7": partial(engine, fab("set 7"), 10e6),
            "HVLM": partial(engine, hvlm, 8e6),
            "LVHM": partial(engine, fab("LVHM"), 8e6),
            "HVLM, ten times the size": partial(engine, enlarged(hvlm, 10), 8e6),
        }
    )
    print(f"{'':26}{'moves per CPU-second':>22}{'times SimPy':>13}")
    for name, speed in found.items():
        print(f"{name:26}{speed:22,.0f}{speed / found['SimPy, Jackson network']:13.0f}")
    print(
        "At ten times the size a move costs "
        f"{found['HVLM'] / found['HVLM, ten times the size']:.2f} times as much.\n"
    )

    print("The cost of a move with a queue of 5,000 lots, over that with 5:")
    for rule in get_args(Dispatch):
        pair = speeds(
            {str(lots): partial(engine, bursts(rule, lots), 1e6) for lots in (10, 10_000)}
        )
        print(f"  {rule:24}{pair['10'] / pair['10000']:.2f}")


if __name__ == "__main__":
    main()

"""Time and memory at a usual size and at ten times that: `python -m benchmarks.scale [SIZE...]`.

Time is CPU seconds, the best of up to three rounds. Memory is the most that a job holds at once in
Python, numpy and Arrow, beyond what was there before it. It is taken in a round of its own, since
tracing slows Python down. A job whose input is ten times as large may take ten times as much.
"""

from __future__ import annotations

import gc
import itertools
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import cyclopts
import pyarrow as pa

import ctpipeline as ct
from ctpipeline.engine.point import Point
from ctpipeline.engine.replication import replicate
from ctpipeline.model.factory import Factory
from ctpipeline.model.workload import workload
from ctpipeline.procedures.curve.request import CurveRequest
from ctpipeline.procedures.procedure import Evidence, Procedure
from ctpipeline.report.provenance import Provenance
from ctpipeline.store.pruning import prune
from ctpipeline.store.replications import Replications
from ctpipeline.store.store import Store
from ctpipeline.store.studies import add_study, list_studies, new_id, open_study

Size = Literal["products", "steps", "replications", "studies"]
Jobs = dict[str, Callable[[], object]]

_GROUPS = 50
_REQUEST = CurveRequest(loads=(0.6, 0.8), percentiles=(50, 95), max_moves=10_000_000)
# Arrow's buffers point to their pool, so none may be freed.
_pools: list[Any] = []


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def line(products: int, steps: int) -> Factory:
    """Re-entrant routes over fifty tool groups, with a time of its own at every step."""

    def step(number: int) -> dict[str, Any]:
        time = {"distribution": "gamma", "mean": 1 + number % 97 / 500, "cv": 0.5}
        return {"tool_group": f"group {number % _GROUPS}", "time": time}

    return Factory.model_validate(
        {
            "tool_groups": [{"name": f"group {n}"} for n in range(_GROUPS)],
            "products": [
                {
                    "name": f"product {n}",
                    "start_rate": 0.6 * _GROUPS / (products * steps),
                    "route": [step(n * steps + at) for at in range(steps)],
                }
                for n in range(products)
            ],
        }
    )


def piloted(factory: Factory) -> Evidence:
    procedure, evidence = _REQUEST.procedure(factory), Evidence()
    while plan := procedure.pilot(evidence):
        evidence = evidence.extended({at: [replicate(at, n) for n in plan[at]] for at in plan})
    return evidence


def curve_jobs(factory: Factory, evidence: Evidence, folder: Path) -> Jobs:
    """What a curve does besides simulating."""
    stores = (Store.create(folder / f"store {number}") for number in itertools.count())
    replications = [(point, summary) for point in evidence for summary in evidence[point]]

    def fit() -> Any:
        procedure: Procedure[Any, Any] = _REQUEST.procedure(factory)
        found = procedure.fit(evidence)
        procedure.plan(evidence, found)
        return procedure.conclude(evidence, found)

    def write() -> Store:
        Replications(store := next(stores), [factory], _REQUEST.seed).add(replications)
        return store

    def read() -> None:
        keys = [(point.key, summary.index) for point, summary in replications]
        assert len(Replications(store, [factory], _REQUEST.seed).find(keys)) == len(keys)

    store = write()
    provenance = Provenance(seed=_REQUEST.seed, model_digest=factory.digest, study=new_id())
    add_study(store, _REQUEST, [factory], fit(), provenance, evidence.moves)
    return {
        "store the replications": write,
        "read them": read,
        "fit a curve, and plan": fit,
        "its report": lambda: ct.save_report(open_study(store).result, folder / "report.html"),
        "a query": partial(query, store),
    }


def query(store: Store) -> object:
    return ct.Answers(open_study(store).result).lead_time(load=0.7)


def model_jobs(factory: Factory, folder: Path) -> Jobs:
    def capacity() -> object:
        workload.cache_clear()
        return ct.capacity(factory)

    for name in ("model.yaml", "model.xlsx"):
        ct.save_factory(factory, folder / name)
    return {
        "load YAML": partial(ct.load_factory, folder / "model.yaml"),
        "load a workbook": partial(ct.load_factory, folder / "model.xlsx"),
        "capacity": capacity,
        **curve_jobs(factory, piloted(factory), folder),
    }


def by_products(count: int, folder: Path) -> Jobs:
    return model_jobs(line(count, 30), folder)


def by_steps(count: int, folder: Path) -> Jobs:
    return model_jobs(line(1, count), folder)


def by_replications(count: int, folder: Path) -> Jobs:
    """The pilot's summaries are repeated, which changes no cost but that of simulating."""
    factory = ct.load_factory("example:small-fab")
    pilot = piloted(factory)
    used = [point for point in pilot if len(pilot[point]) > 1]
    more = {
        point: [
            replace(pilot[point][index % len(pilot[point])], index=index)
            for index in range(len(pilot[point]), count // len(used))
        ]
        for point in used
    }
    return curve_jobs(factory, pilot.extended(more), folder)


def by_studies(count: int, folder: Path) -> Jobs:
    """Nine in ten have a model of their own, as in a nightly refresh. The others share one."""
    factory = ct.load_factory("example:single-queue")
    store = Store.create(folder / "store")
    rerun = partial(ct.estimate_curve, factory, loads=(0.6, 0.8), precision=0.2, store=store.folder)
    rerun()
    first = open_study(store)
    summary = replicate(Point(factory, (0.5,), 10, 100, 1), 0)
    for number in range(1, count):
        product = factory.products[0].model_copy(update={"start_rate": number / count})
        model = factory.model_copy(update={"products": [product]}) if number % 10 else factory
        Replications(store, [model], 1).add([(Point(model, (0.5,), 10, number, 1), summary)])
        provenance = Provenance(seed=1, model_digest=model.digest, study=new_id())
        add_study(store, first.request, [model], first.result, provenance, 0)
    return {
        "list them": partial(ct.studies, store=store.folder),
        "open the latest": partial(ct.load_study, store=store.folder),
        "a query": partial(query, store),
        "a rerun that simulates nothing": rerun,
        "prune the oldest": lambda: prune(store, list_studies(store)[-1:]),
        "prune a tenth": lambda: prune(store, list_studies(store)[-count // 10 :]),
    }


SIZES: dict[Size, tuple[int, Callable[[int, Path], Jobs]]] = {
    "products": (20, by_products),
    "steps": (600, by_steps),
    "replications": (1_000, by_replications),
    "studies": (100, by_studies),
}


def cost(job: Callable[[], object]) -> Cost:
    seconds: list[float] = []
    while len(seconds) < 3 and sum(seconds) < 1:
        gc.collect()
        start = time.process_time()
        job()
        seconds.append(time.process_time() - start)
    usual = pa.default_memory_pool()
    _pools.append(pool := pa.proxy_memory_pool(usual))
    pa.set_memory_pool(pool)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1] + pool.max_memory()
    tracemalloc.stop()
    pa.set_memory_pool(usual)
    return Cost(min(seconds), peak / 1e6)


def measure(name: Size) -> None:
    usual, jobs_of = SIZES[name]
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        small, large = jobs_of(usual, Path(one)), jobs_of(10 * usual, Path(other))
        title = f"{usual:,} and {10 * usual:,} {name}"
        print(f"\n{title:34}{'CPU seconds':>16}{'ratio':>7}{'megabytes':>18}{'ratio':>7}")
        for job in small:
            few, many = cost(small[job]), cost(large[job])
            print(
                f"  {job:32}{few.seconds:8.3f}{many.seconds:8.3f}{many.seconds / few.seconds:7.1f}"
                f"{few.megabytes:10.1f}{many.megabytes:8.1f}{many.megabytes / few.megabytes:7.1f}",
                flush=True,
            )


def main(*sizes: Size) -> None:
    """Measures each job at a usual size and at ten times that.

    Args:
        sizes: What to make ten times as large. By default, each in turn.
    """
    warnings.simplefilter("ignore", ct.StudyWarning)  # A pilot alone seldom converges.
    for name in sizes or SIZES:
        measure(name)


if __name__ == "__main__":
    cyclopts.run(main)

"""Surfaces and optima beside exact formulas and direct runs: `python -m benchmarks.surface`."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, Literal

import cyclopts
import numpy as np
import pandas as pd

import ctpipeline as ct
from benchmarks.networks import PAPER, PRIORITIES, Network, generated
from benchmarks.validation.repeats import repeat
from ctpipeline.arrays import Floats
from ctpipeline.engine.point import Point
from ctpipeline.engine.replication import replicate
from ctpipeline.procedures.observation import Observation
from ctpipeline.procedures.statistic import parse
from ctpipeline.procedures.surface.fits import Method
from ctpipeline.procedures.surface.result import Surface
from ctpipeline.stats.contours import lattice
from ctpipeline.stats.estimate import Estimate

app = cyclopts.App(help=__doc__)

_LOADS = (0.75, 0.8, 0.85)
_PROBLEMS: dict[str, tuple[dict[str, float], dict[str, float]]] = {
    "two limits bind": ({"A": 3, "B": 2.2, "C": 1.2}, {"A": 9, "B": 7.5, "C": 5}),
    "all are started": ({"A": 3, "B": 2.6, "C": 1.6}, {"A": 10.5, "B": 9, "C": 6.5}),
    "throughput": ({"A": 1, "B": 1, "C": 1}, {"A": 8, "B": 8, "C": 5}),
}


@app.command
def exact(
    network: Literal["jackson", "priorities"] = "jackson",
    *,
    method: Method = "calibrated",
    repeats: int = 20,
) -> None:
    """The paper's network, or a priority queue: each mean at 861 mixes, beside the formula."""
    table = pd.concat(
        repeat(partial(_on_a_grid, PAPER if network == "jackson" else PRIORITIES, method), repeats)
    )
    studies = table.groupby("seed")[["converged", "moves", "regions"]].first()
    print(
        f"{studies['converged'].sum()} of {repeats} converged; regions: {set(studies['regions'])}"
    )
    print(f"Median moves: {studies['moves'].median():,.0f}")
    _print_errors(table)
    print("\nWhere every share is 1% or more:")
    _print_errors(table[table.filter(like="share_").min(axis=1) >= 0.01])
    print(f"\nEach repeat's largest error at load {_LOADS[-1]}:")
    highest = table[table["load"] == _LOADS[-1]]
    worst = highest.sort_values("error").groupby("seed").tail(1)
    worst = worst.assign(half_width=(worst["upper"] - worst["lower"]) / 2 / worst["estimate"])
    shown = worst.filter(regex="^(share_|product$|error$|half_width$)")
    print(shown.to_string(index=False, float_format="{:.1%}".format))


@app.command
def large(*, seed: int = 1, store: str | None = None) -> None:
    """Five products on twenty stations: every product's mean at 2,000 mixes, beside the formula."""
    network = generated(5, 20)
    surface = _timed_surface(network.factory, seed=seed, store=store)
    mixes = np.random.default_rng(0).dirichlet(np.ones(5), 2000)
    _print_errors(_beside_formula(surface, network, mixes).assign(seed=seed))


@app.command
def optimum(*, repeats: int = 5) -> None:
    """The paper's network: the optimiser's profit beside that of the formula."""
    table = pd.DataFrame([row for rows in repeat(_optima, repeats) for row in rows])
    print(
        table.groupby("problem").agg(
            {"shortfall": ["median", "max"], "met": "mean", "confirmed": "mean"}
        )
    )


@app.command
def direct(
    model: Literal["jackson", "small-fab"] = "jackson",
    *,
    mixes: int = 10,
    precision: float = 0.015,
    seed: int = 1,
    store: str | None = None,
) -> None:
    """An example's surface beside long direct runs at fresh mixes and loads."""
    factory = ct.load_factory(f"example:{model}")
    surface = _timed_surface(factory, seed=seed, store=store)
    random, names = np.random.default_rng(0), [each.name for each in factory.products]
    shares = 0.05 + 0.85 * random.dirichlet(np.ones(3), mixes)
    places = [(dict(zip(names, mix, strict=True)), random.uniform(0.75, 0.85)) for mix in shares]

    def run(start_rates: list[float]) -> Observation:
        products = [
            each.model_copy(update={"start_rate": rate})
            for each, rate in zip(factory.products, start_rates, strict=True)
        ]
        at_mix = factory.model_copy(update={"products": tuple(products)})
        return ct.simulate(
            at_mix, percentiles=[95], precision=precision, seed=99, store=store
        ).observation

    _beside_direct_runs(surface, places, run)


@app.command
def fab(folder: str, *, store: str | None = None) -> None:
    """SMT2020 HVLM, with 30% to 70% of part_3, beside direct runs at three fresh mixes."""
    factory = ct.load_factory(folder)
    surface = _timed_surface(factory, shares={"part_3": (0.3, 0.7)}, store=store)
    fresh = ((0.35, 0.83), (0.47, 0.77), (0.64, 0.82))
    places = [({"part_3": share, "part_4": 1 - share}, load) for share, load in fresh]

    def run(start_rates: list[float]) -> Observation:
        # With about twice the surface's warm-up, so that too short a one would show.
        point = Point(factory, tuple(start_rates), warm_up=200, length=350, seed=99)
        with ThreadPoolExecutor() as pool:
            return Observation.of(point, list(pool.map(partial(replicate, point), range(4))), True)

    _beside_direct_runs(surface, places, run)


@contextmanager
def _one_thread() -> Iterator[ThreadPoolExecutor]:
    """Since the repeats fill the cores."""
    with (
        warnings.catch_warnings(action="ignore", category=ct.StudyWarning),
        ThreadPoolExecutor(1) as executor,
    ):
        yield executor


def _on_a_grid(network: Network, method: Method, seed: int) -> pd.DataFrame:
    with _one_thread() as executor:
        surface = ct.estimate_surface(network.factory, method=method, seed=seed, executor=executor)
    return _beside_formula(surface, network, lattice(40)).assign(
        seed=seed,
        converged=surface.converged,
        moves=surface.moves,
        regions=surface.regions()["bottleneck"].nunique(),
    )


def _optima(seed: int) -> list[dict[str, Any]]:
    rows = []
    for problem, (profit, means) in _PROBLEMS.items():
        limits = {name: {"mean": limit} for name, limit in means.items()}
        with _one_thread() as executor:
            found = ct.optimize_mix(
                PAPER.factory, profit=profit, limits=limits, seed=seed, executor=executor
            )
        rates = np.array(list(found.start_rates.values()))
        rows.append(
            {
                "problem": problem,
                "shortfall": 1 - found.value / PAPER.best_profit(profit, means, _LOADS[-1]),
                "met": np.all((PAPER.means(rates) <= list(means.values())) | (rates == 0)),
                "confirmed": found.confirmed,
            }
        )
    return rows


def _timed_surface(factory: ct.Factory, **request: Any) -> Surface:
    processor, wall = time.process_time(), time.perf_counter()
    surface = ct.estimate_surface(factory, **request)
    print(
        f"{surface}: ±{surface.precision:.2%}, {len(surface.space.regions)} regions, "
        f"{len(surface.fits.starts)} points, {time.process_time() - processor:.0f} s of CPU, "
        f"{time.perf_counter() - wall:.0f} s in all",
        flush=True,
    )
    return surface


def _beside_formula(surface: Surface, network: Network, mixes: Floats) -> pd.DataFrame:
    table = surface.table(network.named(mixes), _LOADS, "mean", products=network.products)
    rates = table.filter(like="share_").to_numpy() * table[["start_rate"]].to_numpy()
    exact = network.means(rates)[
        np.arange(len(table)), table["product"].map(network.products.index)
    ]
    return table.assign(
        error=(table["estimate"] / exact - 1).abs(),
        covered=(table["lower"] <= exact) & (table["upper"] >= exact),
    )


def _print_errors(table: pd.DataFrame) -> None:
    largest = table.groupby(["load", "seed"])["error"].max().groupby("load")
    by_load = {
        "largest error, median repeat": largest.median(),
        "worst repeat": largest.max(),
        "coverage": table.groupby("load")["covered"].mean(),
    }
    print(pd.DataFrame(by_load).to_string(float_format="{:.2%}".format))


def _beside_direct_runs(
    surface: Surface,
    places: Sequence[tuple[dict[str, float], float]],
    run: Callable[[list[float]], Observation],
) -> None:
    tables = []
    for mix, load in places:
        fitted = surface.table(mix, load)
        seen = run((fitted.filter(like="share_").iloc[0] * fitted["start_rate"].iloc[0]).tolist())
        cells = zip(fitted["product"], map(parse, fitted["statistic"]), strict=True)
        found = Estimate.stack([seen.estimate(*cell) for cell in cells]).interval()
        tables.append(
            fitted.assign(**{f"{end}_direct": values for end, values in found._asdict().items()})
        )
    table = pd.concat(tables, ignore_index=True)
    gap = (table["estimate"] - table["estimate_direct"]).abs()
    ours, theirs = (table[f"upper{end}"] - table[f"lower{end}"] for end in ("", "_direct"))
    table = table.assign(
        gap=gap / table["estimate_direct"], agrees=gap <= np.hypot(ours, theirs) / 2
    )
    table["precision"] = theirs / 2 / table["estimate_direct"]
    summary = table.groupby(["statistic", "product"]).agg(
        largest_gap=("gap", "max"),
        direct_precision=("precision", "max"),
        within_joint_interval=("agrees", "mean"),
    )
    print(summary.to_string(float_format="{:.2%}".format))


if __name__ == "__main__":
    app()

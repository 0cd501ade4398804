"""Runs a study once for each seed, on every core."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar, cast

import pandas as pd

import ctpipeline as ct
from benchmarks.theory import CASES
from benchmarks.validation import recursion
from ctpipeline.engine.replication import compile_engine
from ctpipeline.procedures.curve.request import CurveRequest
from ctpipeline.procedures.operating_point.request import SimulateRequest

BY_RECURSION = "CTPIPELINE_VALIDATE_BY_RECURSION"  # In the environment, so that workers see it.

T = TypeVar("T")


def repeat(job: Callable[[int], T], repeats: int) -> list[T]:
    """With the seeds 1 to `repeats`."""
    compile_engine()
    with ProcessPoolExecutor() as pool:
        return list(pool.map(job, range(1, repeats + 1)))


def quietly(study: Callable[..., T], case: str, seed: int, **request: Any) -> T:
    """On one thread, since the repeats fill the cores."""
    if os.environ.get(BY_RECURSION):
        kind = CurveRequest if study is ct.estimate_curve else SimulateRequest
        return cast(T, recursion.study(kind.checked(seed=seed, **request), CASES[case].factory))
    with warnings.catch_warnings(), ThreadPoolExecutor(1) as executor:
        warnings.simplefilter("ignore", ct.StudyWarning)
        return study(CASES[case].factory, seed=seed, executor=executor, **request)


def beside_truth(table: pd.DataFrame, case: str) -> pd.DataFrame:
    """With the exact value, the relative error, and whether the interval holds it."""
    exact = [
        CASES[case].exact(*cell) for cell in zip(table["load"], table["statistic"], strict=True)
    ]
    return table.assign(
        exact=exact,
        error=table["estimate"] / exact - 1,
        covered=(table["lower"] <= exact) & (table["upper"] >= exact),
    )


def curve_rows(case: str, checked: list[float], request: dict[str, Any], seed: int) -> pd.DataFrame:
    curve = quietly(ct.estimate_curve, case, seed, loads=(checked[0], checked[-1]), **request)
    table = beside_truth(curve.table(checked), case)
    return table.assign(seed=seed, moves=curve.moves, converged=curve.converged)


def curves(case: str, checked: list[float], repeats: int, **request: Any) -> pd.DataFrame:
    """The rows of so many curves at the checked loads, whose ends are the range."""
    return pd.concat(
        repeat(partial(curve_rows, case, checked, request), repeats), ignore_index=True
    )

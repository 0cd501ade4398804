"""What the public function of every kind of study does with its arguments."""

from __future__ import annotations

import os
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, TypeAlias

from ctpipeline.procedures.request import Request
from ctpipeline.procedures.result import Result
from ctpipeline.runner.direct import drive
from ctpipeline.runner.inputs import Inputs
from ctpipeline.runner.run import Run
from ctpipeline.runner.workers import check_executor, workers_of

if TYPE_CHECKING:
    from distributed import Client

Folder: TypeAlias = str | os.PathLike[str]
AnyExecutor: TypeAlias = "Executor | Client"


def run_study(
    request_type: type[Request], *, store: Folder | None, executor: AnyExecutor | None, **asked: Any
) -> Result:
    """Takes all of a public function's arguments: its models, and the fields of its request."""
    models = [asked.pop(name) for name in ("factory", "other_factory") if name in asked]
    request = request_type.checked(**asked)
    check_executor(executor)
    return drive(Run(Inputs(request, models), store, lambda: workers_of(executor)))

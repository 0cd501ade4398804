"""What the public function of every kind of study does with its request."""

from __future__ import annotations

import os
from concurrent.futures import Executor
from typing import TYPE_CHECKING, TypeAlias

from ctpipeline.procedures.request import Request
from ctpipeline.procedures.result import Result
from ctpipeline.runner.direct import drive
from ctpipeline.runner.inputs import Inputs, Model
from ctpipeline.runner.run import Run
from ctpipeline.runner.workers import check_executor, workers_of

if TYPE_CHECKING:
    from distributed import Client

Folder: TypeAlias = str | os.PathLike[str]
AnyExecutor: TypeAlias = "Executor | Client"


def run_study(
    request: Request,
    *models: Model,
    store: Folder | None = None,
    executor: AnyExecutor | None = None,
) -> Result:
    check_executor(executor)
    return drive(Run(Inputs(request, models), store, lambda: workers_of(executor)))

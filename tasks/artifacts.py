"""What Prefect's UI shows of a study: its progress, and at the end its table and chart."""

from __future__ import annotations

import base64
import json
import math
import time
from typing import cast
from uuid import UUID

from prefect import get_run_logger
from prefect.artifacts import (
    create_image_artifact,
    create_markdown_artifact,
    create_progress_artifact,
    create_table_artifact,
    update_progress_artifact,
)

from ctpipeline.procedures.procedure import Progress
from ctpipeline.procedures.result import Result
from ctpipeline.report.markdown import summary
from ctpipeline.runner.run import Run
from ctpipeline.runner.status import Status

# A long iteration shows that it is alive this often.
_QUIET_SECONDS = 60


class ProgressArtifact:
    """A watcher that moves the bar, and logs a line, at each check."""

    def __init__(self) -> None:
        self._id = cast(UUID, create_progress_artifact(0.0, description="Pilot"))
        self._spoke_at = time.monotonic()

    def __call__(self, status: Status) -> None:
        if status.checked and status.progress:
            get_run_logger().info("%s", status)
            description = f"{status.stage}: {status.precision}"
            update_progress_artifact(self._id, _percent(status.progress), description)
        elif status.share and time.monotonic() - self._spoke_at > _QUIET_SECONDS:
            get_run_logger().info("%s: %.0f%% simulated", status.stage, 100 * status.share)
        else:
            return
        self._spoke_at = time.monotonic()


def _percent(progress: Progress) -> float:
    """An interval narrows with the square root of the effort."""
    if progress.done:
        return 100.0
    if not 0 < progress.precision < math.inf:
        return 0.0
    return min(99.0, round(100 * float(progress.target / progress.precision) ** 2, 1))


def publish(result: Result, run: Run) -> None:
    logger = get_run_logger()
    for warning in result.warnings:
        logger.warning("%s", warning)
    create_markdown_artifact(summary(result), description="Summary")
    # The trip through JSON leaves no numpy scalar and no NaN, both of which the server refuses.
    text = result.table().to_json(orient="records", double_precision=15)
    rows = json.loads(text, parse_float=lambda digits: float(f"{float(digits):.6g}"))
    unit = result.capacity.time_unit
    create_table_artifact(rows, description=f"Estimates and 95% intervals. Times are in {unit}s.")
    if run.report and run.report.chart:
        encoded = base64.b64encode(run.report.chart.read_bytes()).decode()
        create_image_artifact(f"data:image/png;base64,{encoded}", description="Chart")
    if run.study:
        logger.info("%s It is in %s", run.study.overview.effort, run.study.folder)

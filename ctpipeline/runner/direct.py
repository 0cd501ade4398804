"""The in-process driver."""

from __future__ import annotations

from ctpipeline.procedures.result import Result
from ctpipeline.runner.run import Run


def drive(run: Run) -> Result:
    """Takes any kind of study to its end. `flows.loop` has the same loop, with tasks for stages."""
    with run:
        while run.pilot():
            run.simulate()
        while True:
            run.fit()
            if run.check() or not run.plan():
                return run.conclude()
            run.simulate()

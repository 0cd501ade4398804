"""One study under way. Its methods are the stages that both drivers call."""

from __future__ import annotations

import logging
import os
import warnings
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Self

from ctpipeline.errors import StudyWarning
from ctpipeline.procedures.procedure import Evidence, Plan, Progress
from ctpipeline.procedures.result import Result
from ctpipeline.report.provenance import Iteration, Provenance
from ctpipeline.runner.blas import one_blas_thread
from ctpipeline.runner.filler import Filler, StartWorkers
from ctpipeline.runner.inputs import Inputs
from ctpipeline.runner.status import Status, announce
from ctpipeline.store.store import Store
from ctpipeline.store.studies import Study, add_study, new_id

if TYPE_CHECKING:
    from ctpipeline.report.files import ReportFiles

log = logging.getLogger(__name__)


class Run:
    """Enter it for as long as the loop lasts. A stage that failed may be called again.

    The plan, the evidence and the fit stay in here, because Prefect walks through whatever a task
    takes or returns, and a plan may hold thousands of models.
    """

    def __init__(
        self, inputs: Inputs, store: str | os.PathLike[str] | None, start_workers: StartWorkers
    ) -> None:
        self.inputs = inputs
        self.study: Study | None = None
        """Once it has concluded, if there is a store."""
        self.report: ReportFiles | None = None
        self._procedure = inputs.procedure
        self._store = None if store is None else Store.create(store)
        cache = None
        if self._store is not None:
            from ctpipeline.store.replications import Replications

            for factory in inputs.factories:
                self._store.add_model(factory)
            cache = Replications(self._store, inputs.factories, inputs.request.seed)
        self._filler = Filler(start_workers, cache)
        self._exits = ExitStack()
        self._evidence = Evidence()
        self._plan: Plan = {}
        self._fit: Any = None
        self._progress: Progress | None = None
        self._iterations: list[Iteration] = []
        self.iteration = 0
        """The one under way. The pilot is 0."""

    def __enter__(self) -> Self:
        self._exits.enter_context(one_blas_thread())
        self._exits.callback(self._filler.close)
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def pilot(self) -> bool:
        """Whether more must be simulated before a first fit."""
        self._plan = self._procedure.pilot(self._evidence)
        return bool(self._plan)

    def simulate(self) -> None:
        self._announce(0)
        self._evidence = self._evidence.extended(self._filler.fill(self._plan, self._announce))

    def fit(self) -> None:
        self._fit = self._procedure.fit(self._evidence)

    def check(self) -> bool:
        """Whether the precision has been reached."""
        progress = self._progress = self._procedure.check(self._fit)
        if self._store is not None:
            self._iterations.append(Iteration.of(self._evidence, progress))
        self._announce(1, checked=True)
        return bool(progress.done)

    def plan(self) -> bool:
        """Whether the budget allows more."""
        self._plan = self._procedure.plan(self._evidence, self._fit)
        self.iteration += bool(self._plan)
        return bool(self._plan)

    def conclude(self) -> Result:
        """The result, which is stored with its report, and whose warnings are raised."""
        self._filler.close()
        result: Result = self._procedure.conclude(self._evidence, self._fit)
        if self._store is not None:
            self._publish(self._store, result)
        for warning in result.warnings:
            # The stack: here, the driver, `api.studying`, the public function, its caller.
            warnings.warn(warning, StudyWarning, stacklevel=5)
        return result

    def _publish(self, store: Store, result: Result) -> None:
        from ctpipeline.report.files import write_report

        request, factories = self.inputs.request, self.inputs.factories
        provenance = Provenance(
            seed=request.seed,
            model_digest=factories[0].digest,
            command=self.inputs.command(store),
            study=new_id(),
            iterations=tuple(self._iterations),
        )
        simulated = self._filler.simulated_moves
        self.study = study = add_study(store, request, factories, result, provenance, simulated)
        try:
            self.report = write_report(result, study.folder, provenance)
        except Exception as error:  # The numbers may have taken a night. They must still get out.
            log.warning(
                "The result is stored, but its report could not be written: %s. "
                "To try again, run `ctpipeline report %s`.",
                error,
                study.id,
            )

    def _announce(self, share: float, *, checked: bool = False) -> None:
        moves = self._filler.simulated_moves + self._filler.reused_moves
        announce(Status(self.iteration, share, self._progress, moves, checked))

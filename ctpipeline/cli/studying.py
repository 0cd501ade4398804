"""What the command of every kind of study does with its flags."""

from __future__ import annotations

import json
import logging
import os
import sys
import warnings
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ctpipeline.cli.exits import DONE, IMPRECISE
from ctpipeline.cli.messages import say
from ctpipeline.cli.options import StudyOptions
from ctpipeline.cli.output import print_result
from ctpipeline.cli.progress import showing_progress
from ctpipeline.errors import ModelError, StudyWarning
from ctpipeline.kinds import KINDS
from ctpipeline.runner.direct import drive
from ctpipeline.runner.filler import StartWorkers
from ctpipeline.runner.inputs import Inputs
from ctpipeline.runner.run import Run
from ctpipeline.runner.workers import workers_of
from ctpipeline.store.store import Store
from ctpipeline.store.studies import Study
from ctpipeline.tasks.cluster import Cluster


def run_study(kind: str, models: list[str], options: StudyOptions, **asked: Any) -> int:
    """Runs it, prints it, and gives the exit code. `asked` are fields of the kind's request."""
    request = KINDS[kind].request_type.checked(
        seed=options.seed, max_moves=_count(options.max_moves), **asked
    )
    cluster = _cluster(options)
    inputs = Inputs(request, models, options.changes or ())
    store = Store.create(options.store)
    with showing_progress(), warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)  # They are printed with the result.
        if options.direct:
            study = run_direct(inputs, store, cluster, verbose=options.verbose)
        else:
            study = _run_flow(inputs, store, cluster, options)
    print_result(study.result, options.format)
    sys.stdout.flush()
    if options.format != "table" or not sys.stdout.isatty():
        for warning in study.result.warnings:
            say(f"Warning: {warning}", "yellow")
    _say_where(study)
    return DONE if study.result.converged else IMPRECISE


def run_direct(inputs: Inputs, store: Store, cluster: Cluster, *, verbose: bool = False) -> Study:
    """Without Prefect, but on the cluster if one is named."""
    start_workers: StartWorkers = partial(workers_of, None, cluster.workers)
    if cluster.scheduler or cluster.cluster_class:
        from ctpipeline.tasks.connection import connect

        _load_dask(verbose)
        start_workers = partial(connect, cluster)
    run = Run(inputs, store.folder, start_workers)
    drive(run)
    assert run.study is not None, "the run has a store"
    return run.study


def _run_flow(inputs: Inputs, store: Store, cluster: Cluster, options: StudyOptions) -> Study:
    from ctpipeline.flows.server import prefect_server

    if not options.verbose:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")

    def load_prefect() -> None:
        _load_dask(options.verbose)
        import_module("ctpipeline.flows.loop")

    with prefect_server(meanwhile=load_prefect), warnings.catch_warnings():
        from ctpipeline.flows.loop import run_flow

        # The flow reads the models again, and what there is to say of them has been said.
        warnings.filterwarnings("ignore", module="ctpipeline")
        return run_flow(inputs, store, cluster)


def _load_dask(verbose: bool) -> None:
    import_module("distributed")  # The import sets its logs up.
    # Dask gives its client's logger a handler of its own.
    for name in () if verbose else ("distributed", "distributed.client"):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [logging.NullHandler()], False


def _cluster(options: StudyOptions) -> Cluster:
    cluster = Cluster.checked(
        workers=options.workers,
        scheduler=options.scheduler,
        cluster_class=options.cluster_class,
        cluster_options=dict(map(_cluster_option, options.cluster_option or ())),
        wait=options.wait,
        tls_ca_file=options.tls_ca_file,
        tls_cert=options.tls_cert,
        tls_key=options.tls_key,
    )
    if cluster.scheduler or cluster.cluster_class:
        from ctpipeline.tasks.connection import check

        check(cluster)
    return cluster


def _cluster_option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise ModelError(f"--cluster-option {text}: write it as NAME=VALUE, such as cores=8.")
    try:
        return name, json.loads(value.lower() if value in ("True", "False") else value)
    except ValueError:
        return name, value


def _count(text: str | None) -> str | int | None:
    """Reads 2e8 as a whole number, and leaves everything else to the request."""
    with suppress(ValueError):
        if text and "e" in text.lower() and float(text).is_integer():
            return int(float(text))
    return text


def _say_where(study: Study) -> None:
    from ctpipeline.report.files import CHART, PAGE

    say(f"\n{study.overview.effort}")
    for label, path in (("Chart: ", study.folder / CHART), ("Report:", study.folder / PAGE)):
        if path.exists():
            shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
            say(f"{label} {shown}")

"""What the log of a run says in Prefect's UI."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from prefect import get_run_logger
from prefect.context import FlowRunContext
from prefect.logging.handlers import APILogHandler

from ctpipeline.errors import Error, StudyWarning

# Four of these for each iteration would bury its one line of progress.
_STAGE_ENDED = "Finished in state Completed()"


@contextmanager
def logging_to_run() -> Iterator[None]:
    """Our own log lines join those of the flow run that is under way."""
    logger, handler = logging.getLogger("ctpipeline"), APILogHandler()
    context = FlowRunContext.get()
    run = context and context.flow_run

    def is_of_this_run(_record: logging.LogRecord) -> bool:
        current = FlowRunContext.get()
        return current is not None and current.flow_run is run

    handler.addFilter(is_of_this_run)

    def is_news(record: logging.LogRecord) -> bool:
        return not (is_of_this_run(record) and record.getMessage() == _STAGE_ENDED)

    level, of_tasks = logger.level, logging.getLogger("prefect.task_runs")
    of_tasks.addFilter(is_news)
    logger.addHandler(handler)
    logger.setLevel(level or logging.INFO)
    try:
        yield
    finally:
        of_tasks.removeFilter(is_news)
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def warnings_to_run() -> Iterator[None]:
    """For those that reading a model raises."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", StudyWarning)
        try:
            yield
        finally:
            for warning in raised:
                get_run_logger().warning("%s", warning.message)


def _in_our_words(record: logging.LogRecord) -> bool:
    """Our own errors say all that there is to say. A traceback would bury it."""
    if record.exc_info and isinstance(error := record.exc_info[1], Error):
        record.msg, record.args, record.exc_info = str(error), (), None
    return True


# Prefect logs an error after the flow's function has ended, so this cannot wait for a run.
for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_in_our_words)

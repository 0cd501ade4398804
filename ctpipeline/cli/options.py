"""The flags that commands share.

Numbers stay text here. The request reads them, so that flags, forms and Python take the same
spellings and give the same errors.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

from cyclopts import Group, Parameter

from ctpipeline.store.store import DEFAULT_STORE

_RESULTS = Group("Results", sort_key=1)
_RUNNING = Group("Where it runs", sort_key=2)

Format = Literal["table", "csv", "json"]
ModelArgument = Annotated[
    str,
    Parameter(help="A YAML or JSON file, a workbook, an SMT2020 or MIMAC folder, or example:NAME."),
]
Several = Annotated[list[str] | None, Parameter(consume_multiple=True)]
Changes = Annotated[
    list[str] | None,
    Parameter(
        name="--set",
        help="Change the model for this command only, as in etch.tools=3, etch.tools+=1 or "
        "`A.start_rate*=1.1`. It may be repeated.",
    ),
]
FormatFlag = Annotated[Format, Parameter(help="How to write the result.", group=_RESULTS)]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    seed: str | None = None
    """The same seed gives the same numbers. It is 1 unless given."""
    max_moves: str | None = None
    """The budget in simulated lot-steps, such as 2e8. It is 5e9 unless given."""
    changes: Changes = None
    format: FormatFlag = "table"
    store: Annotated[str, Parameter(group=_RESULTS)] = DEFAULT_STORE
    """The folder that keeps the study. What it already holds is not simulated again."""
    direct: Annotated[bool, Parameter(group=_RUNNING, show_default=False)] = False
    """Run in this process, without Prefect. It starts sooner, and gives the same numbers."""
    workers: Annotated[int | None, Parameter(group=_RUNNING)] = None
    """How many workers to start. One per core unless given."""
    scheduler: Annotated[str | None, Parameter(group=_RUNNING)] = None
    """A running Dask scheduler, such as tcp://127.0.0.1:8786."""
    cluster_class: Annotated[str | None, Parameter(group=_RUNNING)] = None
    """A Dask cluster to start, such as dask_jobqueue.SLURMCluster."""
    cluster_option: Annotated[list[str] | None, Parameter(group=_RUNNING)] = None
    """An argument of that class, as NAME=VALUE. It may be repeated."""
    wait: Annotated[float | None, Parameter(group=_RUNNING)] = None
    """How many seconds to wait for a cluster's first worker. It is 60 unless given."""
    tls_ca_file: Annotated[str | None, Parameter(group=_RUNNING)] = None
    """The certificate of the authority that signed the scheduler's."""
    tls_cert: Annotated[str | None, Parameter(group=_RUNNING)] = None
    """The certificate to show the scheduler."""
    tls_key: Annotated[str | None, Parameter(group=_RUNNING)] = None
    """That certificate's key."""
    verbose: Annotated[bool, Parameter(group=_RUNNING, show_default=False)] = False
    """Show the logs of Prefect and Dask."""


DEFAULT_OPTIONS = StudyOptions()

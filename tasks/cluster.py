"""Where a study's replications run. This module loads neither Dask nor Prefect."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ctpipeline.errors import ModelError
from ctpipeline.runner.workers import DEFAULT_WAIT

_ADDRESS = re.compile(r"(\w+://)?[^/\s]+:\d{1,5}")


class Cluster(BaseModel):
    """Leave it all empty to simulate on this machine."""

    # Empty text stands for "not given": Prefect's forms are clumsy with optional fields.
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    workers: Annotated[int, Field(ge=0)] = 0
    """How many workers to start. With 0, one per core, or what the cluster's options say."""
    scheduler: str = ""
    """A running Dask scheduler, such as tcp://127.0.0.1:8786."""
    cluster_class: str = ""
    """A Dask cluster to start for the study, such as dask_jobqueue.SLURMCluster."""
    cluster_options: dict[str, Any] = {}
    """The arguments of that class."""
    wait: Annotated[float, Field(gt=0, allow_inf_nan=False)] = DEFAULT_WAIT
    """How many seconds to wait for a worker."""
    tls_ca_file: Annotated[str, Field(title="TLS authority")] = ""
    """The file with the certificate of the authority that signed the scheduler's."""
    tls_cert: Annotated[str, Field(title="TLS certificate")] = ""
    """The file with the certificate that the study shows the scheduler."""
    tls_key: Annotated[str, Field(title="TLS key")] = ""
    """The file with that certificate's key, unless it is in the same file."""

    @model_validator(mode="after")
    def _choices_fit_together(self) -> Self:
        if self.scheduler and not _ADDRESS.fullmatch(self.scheduler):
            raise ValueError(
                f"scheduler: {self.scheduler!r} is no address. Write it as tcp://HOST:PORT."
            )
        if self.scheduler and (self.cluster_class or self.workers):
            raise ValueError(
                "scheduler: a running scheduler has its own workers. Leave out the "
                f"{'cluster class' if self.cluster_class else 'number of workers'}."
            )
        if self.cluster_options and not self.cluster_class:
            raise ValueError("cluster options are the arguments of a cluster class. Name one.")
        files = [file for file in (self.tls_ca_file, self.tls_cert, self.tls_key) if file]
        if files and not (
            self.tls_ca_file and self.tls_cert and self.scheduler.startswith("tls://")
        ):
            raise ValueError(
                "TLS needs a scheduler at tls://HOST:PORT, the authority's file and a certificate."
            )
        for file in files:
            if not Path(file).is_file():
                raise ValueError(f"TLS: there is no file {file}. Check its path.")
        return self

    @classmethod
    def checked(cls, **arguments: Any) -> Self:
        """From a user's arguments, where None stands for the default. Raises `ModelError`."""
        try:
            return cls(**{name: value for name, value in arguments.items() if value is not None})
        except ValidationError as error:
            faults = (
                ": ".join([*map(str, fault["loc"]), fault["msg"].removeprefix("Value error, ")])
                for fault in error.errors()
            )
            raise ModelError("\n".join(faults)) from None

"""`ctpipeline convert`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from ctpipeline.cli.messages import say
from ctpipeline.cli.options import Changes, ModelArgument
from ctpipeline.errors import ModelError


def convert(
    model: ModelArgument,
    out: Path,
    /,
    *,
    changes: Changes = None,
    force: Annotated[bool, Parameter(show_default=False)] = False,
) -> None:
    """Write a model in another format.

    Args:
        out: The file to write. Its ending chooses the format, such as .yaml, .json or .xlsx.
        force: Replace OUT if it exists.
    """
    from ctpipeline.formats import save_factory
    from ctpipeline.runner.inputs import read_model

    factory = read_model(model, changes or ())
    if not force and (any(out.iterdir()) if out.is_dir() else out.exists()):
        raise ModelError(f"{out} exists. Choose another name, or replace it with --force.")
    save_factory(factory, out)
    say(f"Wrote {out}")

"""`ctpipeline capacity`."""

from __future__ import annotations

from ctpipeline.cli.options import Changes, FormatFlag, ModelArgument
from ctpipeline.cli.output import print_result


def capacity(
    model: ModelArgument, /, *, changes: Changes = None, format: FormatFlag = "table"
) -> None:
    """The most a factory can start, and its bottleneck. No simulation."""
    from ctpipeline.model.capacity import analyse
    from ctpipeline.runner.inputs import read_model

    print_result(analyse(read_model(model, changes or ())), format)

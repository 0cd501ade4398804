"""The answer that needs no simulation."""

from __future__ import annotations

from ctpipeline.model.capacity import Capacity, analyse
from ctpipeline.runner.inputs import Model, read_model


def capacity(factory: Model) -> Capacity:
    """How much a factory can start at its planned mix, its bottleneck and its raw process times.

    Args:
        factory: A `Factory`, or anything that `load_factory` takes.
    """
    return analyse(read_model(factory))

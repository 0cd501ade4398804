"""How long lots wait for their batches to fill, as far as the model tells without simulation."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.model.factory import Factory
from ctpipeline.model.routing import flow


@lru_cache(maxsize=16)
def batch_lots(factory: Factory) -> Floats:
    """By product: how many lots must follow one, on average, before all its batches can start."""
    awaited = np.zeros(len(factory.products))
    for column, product in enumerate(factory.products):
        route = flow(factory, product)
        for node, lots in zip(route.nodes, route.lots, strict=True):
            if batch := node.step.batch:
                awaited[column] += lots * max(batch.min / product.lot_size - 1, 0) / 2
    return awaited


@lru_cache(maxsize=16)
def companions(factory: Factory) -> Floats:
    """By product and product: 1 where they fill each other's batches, being on one named route."""
    routes = [
        each.route if isinstance(each.route, str) else number
        for number, each in enumerate(factory.products)
    ]
    return np.array([[one == other for other in routes] for one in routes], dtype=float)

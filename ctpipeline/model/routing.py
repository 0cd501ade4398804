"""A route as a graph, with its rework routes spliced in, and the flow of lots through it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ctpipeline.model.factory import Factory
from ctpipeline.model.products import Product, Route, Step

EXIT = -1


@dataclass(frozen=True)
class Node:
    """A step, and where lots go from it. Other nodes are named by their index in the graph."""

    step: Step
    position: int
    """On the main route. A step of a rework route has that of the step it branches from."""
    next: int
    rework: int | None = None
    resume: int | None = None
    """Where reworked lots get back on the main route."""
    in_rework: bool = False


def unfold(factory: Factory, route: Route) -> tuple[Node, ...]:
    """The main route's steps in order, then those of each rework route."""
    steps = factory.steps(route)
    positions = {step.name: position for position, step in enumerate(steps)}
    main: list[Node] = []
    extra: list[Node] = []
    for position, step in enumerate(steps):
        rework = resume = None
        if step.rework:
            resume = rework = positions[at] if (at := step.rework.resume_at) else position
            if step.rework.route:
                detour = factory.steps(step.rework.route)
                rework = len(steps) + len(extra)
                onward = [*range(rework + 1, rework + len(detour)), resume]
                extra += [
                    Node(each, position, to, in_rework=True)
                    for each, to in zip(detour, onward, strict=True)
                ]
        following = position + 1 if position + 1 < len(steps) else EXIT
        main.append(Node(step, position, following, rework, resume))
    return (*main, *extra)


@dataclass(frozen=True)
class Flow:
    """What one started lot brings to each node, on average."""

    nodes: tuple[Node, ...]
    lots: NDArray[np.float64]
    wafers: NDArray[np.float64]


def flow(factory: Factory, product: Product) -> Flow:
    """Exact, but for the count of lots under wafer scrap and wafer rework, which is close."""
    nodes = unfold(factory, product.route)
    steps = [node.step for node in nodes]
    kept = np.array([1 - step.scrap for step in steps])
    wafers_kept = np.array([1 - step.wafer_scrap for step in steps])
    whole = np.array([step.rework.probability if step.rework else 0.0 for step in steps])
    each = np.array([step.rework.wafer_probability if step.rework else 0.0 for step in steps])
    wafers = product.lot_size * _visits(nodes, kept * wafers_kept, whole + (1 - whole) * each)

    # A lot ends with its last wafer, and a part of it is reworked if any wafer is.
    size = product.lot_size
    on_main = np.array([not node.in_rework for node in nodes])
    survival = np.cumprod(np.where(on_main, wafers_kept, 1.0))
    alive = 1 - (1 - survival) ** size
    alive_before = np.concatenate([[1.0], alive[:-1]])
    not_emptied = np.divide(alive, alive_before, out=np.ones_like(alive), where=alive_before > 0)
    split = np.zeros(len(nodes))
    for index in np.flatnonzero(each):
        node = nodes[index]
        split[index] = _split_chance(
            each[index], max(size * survival[index], 1), (node.resume or 0) <= node.position
        )
    if not each.any():
        return Flow(nodes, _visits(nodes, kept * not_emptied, whole), wafers)

    # Scrap ends a lot only while the lot is in one piece.
    entire, lossless = whole + (1 - whole) * each**size, np.ones(len(nodes))
    most, left = (_visits(nodes, k, entire, sampled=False) for k in (lossless, kept * not_emptied))
    reached = np.where(most > 1e-9, np.arange(len(nodes)), [node.position for node in nodes])
    lots = (
        _visits(nodes, lossless, whole + (1 - whole) * split)
        * (left / np.maximum(most, 1e-300))[reached]
    )
    return Flow(nodes, lots, wafers)


def _split_chance(chance: float, wafers: float, loops: bool) -> float:
    """The chance of lot rework that sends as many lots round as this wafer rework does."""
    if not loops:
        return float(1 - (1 - chance) ** wafers)
    # There is a k-th round if any wafer fails k times.
    rounds = float(np.sum(1 - (1 - chance ** np.arange(1, 2000)) ** wafers))
    return rounds / (1 + rounds)


def _visits(
    nodes: tuple[Node, ...],
    kept: NDArray[np.float64],
    reworked: NDArray[np.float64],
    *,
    sampled: bool = True,
) -> NDArray[np.float64]:
    """Expected visits to each node in the Markov chain that starts at the first."""
    taken = np.array([node.step.sampling for node in nodes])
    back = taken * kept * reworked
    onward = 1 - taken + taken * kept - back
    counted = taken if sampled else 1.0
    if not back.any():
        reached = np.concatenate([[1.0], np.cumprod(onward)[:-1]])
        return np.where([node.in_rework for node in nodes], 0.0, reached * counted)

    from scipy import sparse  # Slow to import, and few models need it.
    from scipy.sparse.linalg import spsolve

    balance = sparse.lil_array(sparse.eye_array(len(nodes)))
    for index, node in enumerate(nodes):
        if node.next != EXIT:
            balance[node.next, index] -= onward[index]
        if node.rework is not None:
            balance[node.rework, index] -= back[index]
    reached = spsolve(balance.tocsc(), np.eye(1, len(nodes))[0])
    return np.asarray(reached * counted, dtype=np.float64)

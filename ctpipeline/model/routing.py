"""A route as a graph, with its rework routes spliced in, and the flow of lots through it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ctpipeline.model.factory import Factory
from ctpipeline.model.products import Product, Route, Step

Vector = NDArray[np.float64]

EXIT = -1
_NEGLIGIBLE_WAFERS = 1e-10
# Parts with fewer wafers than this on average are all alike: where they hold any, they hold one.
_SELDOM_TWO_WAFERS = 1e-3
_MOST_SPLITS = 2_000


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
    lots: Vector
    """Wafers that are reworked on their own count as a lot."""
    wafers: Vector
    finished: float
    """The chance that the lot gets to the end of its route."""

    def visits(self) -> Iterator[tuple[Node, float, float]]:
        """Each node that is reached, how often, and the mean wafers of a lot there."""
        for node, lots, wafers in zip(self.nodes, self.lots, self.wafers, strict=True):
            if lots > 0:
                yield node, lots, wafers / lots


def flow(factory: Factory, product: Product) -> Flow:
    """Exact, but for the chance that a small lot loses every wafer, which is close."""
    chain, size = _Chain(unfold(factory, product.route)), product.lot_size
    wafers = size * chain.wafers()
    lots = chain.lots_and_parts(size) if chain.each.any() else chain.whole_lots(size)
    return Flow(chain.nodes, lots[:EXIT], wafers[:EXIT], float(lots[EXIT]))


class _Chain:
    """A route as a Markov chain. Visits are by node, and then to the exit."""

    def __init__(self, nodes: tuple[Node, ...]) -> None:
        self.nodes = nodes
        steps = [node.step for node in nodes]
        self._taken = np.array([step.sampling for step in steps])
        self._kept = np.array([1 - step.scrap for step in steps])
        self._wafers_kept = np.array([1 - step.wafer_scrap for step in steps])
        self._whole = np.array([s.rework.probability if s.rework else 0.0 for s in steps])
        self.each = np.array([s.rework.wafer_probability if s.rework else 0.0 for s in steps])

    def wafers(self, origin: int | None = None) -> Vector:
        """The visits of one wafer."""
        reworked = self._whole + (1 - self._whole) * self.each
        return self._visits(origin, self._kept * self._wafers_kept, reworked, 1 - reworked)

    def whole_lots(self, size: int) -> Vector:
        """Where no lot is ever split. A lot ends with its last wafer."""
        on_main = np.array([not node.in_rework for node in self.nodes])
        alive = 1 - (1 - np.cumprod(np.where(on_main, self._wafers_kept, 1.0))) ** size
        before = np.concatenate([[1.0], alive[:-1]])
        not_emptied = np.divide(alive, before, out=np.ones_like(alive), where=before > 0)
        return self._visits(None, self._kept * not_emptied, self._whole, 1 - self._whole)

    def lots_and_parts(self, size: int) -> Vector:
        """The visits of the lot, and of every part that wafer rework splits off it or off a part.

        A part holds each of the lot's wafers with some chance, and counts if it holds any. Parts
        with one origin and nearly the same chance are followed together.
        """
        splits: list[int] = np.flatnonzero(self.each).tolist()
        lost = 1 - self._kept * self._wafers_kept
        onward = 1 - self._whole
        for split in splits:
            onward[split] *= 1 - self.each[split] * (self.wafers(split)[:EXIT] @ lost)
        tours = {origin: self._tour(origin, onward) for origin in (None, *splits)}

        lots = np.zeros(len(self.nodes) + 1)
        parts: list[tuple[int | None, float, float]] = [(None, 1.0, 1.0)]
        for _ in range(_MOST_SPLITS):
            sums: dict[tuple[int, float], Vector] = defaultdict(lambda: np.zeros(2))
            for origin, count, chance in parts:
                visits, present = count * tours[origin][0], chance * tours[origin][1]
                with np.errstate(divide="ignore"):
                    lots -= visits * np.expm1(size * np.log1p(-present))
                for split in splits:
                    more = visits[split] * self._kept[split] * (1 - self._whole[split])
                    failed = present[split] * self._wafers_kept[split] * self.each[split]
                    if more * failed * size > _NEGLIGIBLE_WAFERS:
                        level = round(np.log(max(failed * size, _SELDOM_TWO_WAFERS)), 1)
                        sums[split, level] += more, more * failed
            parts = [(key[0], count, total / count) for key, (count, total) in sums.items()]
        return lots

    def _tour(self, origin: int | None, onward: Vector) -> tuple[Vector, Vector]:
        """The visits of one part, were it never empty, and the share of its wafers at each."""
        visits = self._visits(origin, self._kept, self._whole, 1 - self._whole)
        wafers = self._visits(origin, self._kept * self._wafers_kept, self._whole, onward)
        return visits, (wafers / np.maximum(visits, 1e-300)).clip(0, 1)

    def _visits(self, origin: int | None, kept: Vector, back: Vector, onward: Vector) -> Vector:
        """From the release to the exit, or from the rework at `origin` until past that node.

        Of what a step keeps, the shares `back` and `onward` go to its rework and to the next.
        """
        nodes, counted = self.nodes, np.append(self._taken, 1.0)
        back, onward = self._taken * kept * back, 1 - self._taken + self._taken * kept * onward
        if origin is None and not back.any():
            main = np.flatnonzero([not node.in_rework for node in nodes])
            reached = np.zeros(len(counted))
            reached[[*main, EXIT]] = np.concatenate([[1.0], np.cumprod(onward[main])])
            return np.asarray(reached * counted)

        from scipy import sparse  # Slow to import, and few models need it.
        from scipy.sparse.linalg import spsolve

        start, within = np.zeros(len(counted)), np.ones(len(counted))
        start[0 if origin is None else nodes[origin].rework] = 1
        if origin is not None:
            within = np.array([*(node.position <= origin for node in nodes), 0.0])
        targets = np.array([n.next for n in nodes] + [n.rework or 0 for n in nodes]) % len(counted)
        sources = np.tile(np.arange(len(nodes)), 2)
        chances = np.concatenate([onward, back]) * within[targets]
        moves = sparse.csc_array((chances, (targets, sources)), shape=(len(counted),) * 2)
        reached = spsolve(sparse.eye_array(len(counted), format="csc") - moves, start * within)
        return np.asarray(reached * counted, dtype=np.float64)

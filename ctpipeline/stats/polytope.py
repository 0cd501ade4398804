"""Convex sets of mixes. A point is a row of shares that add up to 1."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ctpipeline.arrays import Floats, Ints

_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Polytope:
    """The points with `limits @ point <= 0`. It may be flat, or empty."""

    limits: Floats
    vertices: Floats

    @classmethod
    def simplex(cls, size: int) -> Polytope:
        return cls(-np.eye(size), np.eye(size))

    def cut(self, limits: Floats) -> Polytope:
        """What is left under more limits, by the double description method (Motzkin 1953)."""
        left = self
        for limit in limits:
            if not len(left.vertices) or (scale := np.abs(limit).max()) <= _TOLERANCE**1.5:
                continue
            left = left._cut_once(limit / scale)
        return left

    def _cut_once(self, limit: Floats) -> Polytope:
        excess = self.vertices @ limit
        inside, outside = np.flatnonzero(excess < -_TOLERANCE), np.flatnonzero(excess > _TOLERANCE)
        if not len(outside):
            return self
        crossings = [
            (excess[b] * self.vertices[a] - excess[a] * self.vertices[b]) / (excess[b] - excess[a])
            for a in inside.tolist()
            for b in outside.tolist()
            if self._is_edge(a, b)
        ]
        vertices = np.vstack([self.vertices[excess <= _TOLERANCE], *crossings])
        return Polytope(np.vstack([self.limits, limit]), vertices)

    @cached_property
    def _touching(self) -> Ints:
        """By vertex and limit."""
        return np.asarray(np.abs(self.vertices @ self.limits.T) <= 10 * _TOLERANCE)

    def _is_edge(self, a: int, b: int) -> bool:
        shared = self._touching[a] & self._touching[b]
        return bool(self._touching[:, shared].all(axis=1).sum() == 2)

    def contains(self, points: Floats, tolerance: float = 100 * _TOLERANCE) -> Ints:
        return np.asarray((points @ self.limits.T <= tolerance).all(axis=-1))

    @property
    def centre(self) -> Floats:
        return np.asarray(self.vertices.mean(axis=0))

    @cached_property
    def axes(self) -> Floats:
        """Orthonormal directions that span it, one row for each of its dimensions."""
        if len(self.vertices) < 2:
            return np.zeros((0, self.vertices.shape[1]))
        _, lengths, directions = np.linalg.svd(self.vertices - self.centre, full_matrices=False)
        return np.asarray(directions[lengths > 1e-7])

    def coordinates(self, points: Floats) -> Floats:
        return np.asarray((points - self.centre) @ self.axes.T)

    def rounded(self, points: Floats) -> Floats:
        """Coordinates in which it is as wide one way as another."""
        return np.asarray(self.coordinates(points) / self.coordinates(self.vertices).std(axis=0))

    def centroids(self) -> Floats:
        """Of its edges, its facets and itself, then the points halfway in from its vertices."""
        pairs = combinations(range(len(self.vertices)), 2)
        edges = [self.vertices[[a, b]].mean(axis=0) for a, b in pairs if self._is_edge(a, b)]
        facets = [self.vertices[on].mean(axis=0) for on in self._touching.T if on.sum() > 2]
        return distinct(
            np.vstack([*edges, *facets, self.centre, (self.vertices + self.centre) / 2])
        )

    @cached_property
    def _simplices(self) -> tuple[Ints, Floats]:
        """The vertices of simplices that fill it, and numbers in proportion to their volumes."""
        from scipy.spatial import Delaunay  # Slow to import.

        flat = self.coordinates(self.vertices)
        if len(flat) == len(self.axes) + 1:
            corners = np.arange(len(flat))[None]
        else:
            corners = np.asarray(Delaunay(flat, qhull_options="QJ").simplices)
        return corners, np.abs(np.linalg.det(flat[corners[:, 1:]] - flat[corners[:, :1]]))

    def share_of(self, whole: Polytope) -> float:
        """Of the volume of a polytope that holds this one."""
        if len(self.axes) < len(whole.axes):
            return 0.0
        return float(self._simplices[1].sum() / whole._simplices[1].sum())

    def scattered(self, count: int, seed: int = 0) -> Floats:
        """Uniformly random points."""
        (corners, volumes), random = self._simplices, np.random.default_rng(seed)
        chosen = corners[random.choice(len(corners), count, p=volumes / volumes.sum())]
        weights = random.dirichlet(np.ones(corners.shape[1]), count)
        return np.asarray(np.einsum("pc,pcs->ps", weights, self.vertices[chosen]))


def distinct(points: Floats) -> Floats:
    """Without repeats, in their order."""
    _, first = np.unique((points + 1e-8 / 3).round(6), axis=0, return_index=True)
    return points[np.sort(first)]


def maximin(chosen: Floats, candidates: Floats, total: int) -> Floats:
    """Adds the candidate that is farthest from all that are chosen, until there are so many."""
    if not len(chosen):
        chosen = candidates[:1]
    distances = np.linalg.norm(candidates[:, None] - chosen, axis=-1).min(axis=1)
    added = []
    for _ in range(total - len(chosen)):
        if distances.max() < 1e-6:
            break
        added.append(candidates[distances.round(9).argmax()])
        distances = np.minimum(distances, np.linalg.norm(candidates - added[-1], axis=1))
    return np.vstack([chosen, *added])

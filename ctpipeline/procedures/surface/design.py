"""The mixes that a surface starts with (section 6.1.1), and those that it may add."""

from __future__ import annotations

import numpy as np

from ctpipeline.arrays import Floats
from ctpipeline.procedures.surface.regions import regions
from ctpipeline.procedures.surface.space import Space
from ctpipeline.stats.interpolation import evenly_spaced, fewest_gaps
from ctpipeline.stats.polytope import Polytope, distinct, maximin

_CANDIDATES = {1: 41, 2: 150, 3: 250, 4: 350}  # By the dimension of the mixes.
_MOST_CORNERS = 200


def curve_loads(space: Space) -> Floats:
    """Those of the curve at each mix, at the even places, and the loads halfway between."""
    gaps = fewest_gaps(*space.loads)
    return np.array(
        [space.loads[0], *evenly_spaced(*space.loads, 2 * gaps + 1)[1:-1].round(4), space.loads[1]]
    )


def simulated_regions(space: Space) -> list[Polytope]:
    return [region.blends for region in regions(space.bottlenecks, space.simulated)]


def _fewest(polytope: Polytope) -> int:
    """Enough for a quadratic, and for two ratios."""
    size = len(polytope.axes) + 1
    return max(1 + (size - 1) * (size + 2) // 2, 1 + 2 * size)


def design_by_region(space: Space) -> Floats:
    """The paper's: each region's vertices, and a maximin choice of its centroids."""
    designs = [
        maximin(
            region.vertices, np.vstack([region.centroids(), region.scattered(50)]), _fewest(region)
        )
        for region in simulated_regions(space)
    ]
    return distinct(np.vstack(designs))


def joint_design(space: Space) -> Floats:
    """The same for one fit over all regions, which needs fewer mixes than a fit in each."""
    whole, parts = space.simulated, simulated_regions(space)
    fewest = _fewest(whole)
    outer = maximin(whole.vertices[:0], whole.vertices, fewest)
    corners = maximin(outer, np.vstack([part.vertices for part in parts]), 2 * fewest - 5)
    centroids = np.vstack([*(part.centroids() for part in parts), whole.scattered(50)])
    return maximin(corners, centroids, max(fewest, len(corners) + (len(whole.axes) - 1) * 4))


def candidates(space: Space, first: Floats) -> Floats:
    """The first mixes, then those at which precision is checked and which may be added."""
    whole, parts = space.simulated, simulated_regions(space)
    corners = maximin(
        first, np.vstack([part.vertices for part in parts]), len(first) + _MOST_CORNERS
    )
    others = np.vstack(
        [*(part.centroids() for part in parts), whole.centroids(), whole.scattered(1500)]
    )
    return maximin(corners, others, len(corners) + _CANDIDATES[len(whole.axes)])

"""A frame for users who have none: equal square cells that lie near the samples."""

from dataclasses import dataclass

import numpy as np

from cpue_core.base.arrays import Floats, Ints, sum_by
from cpue_core.base.messages import CpueError
from cpue_core.space.coast import is_near_land
from cpue_core.space.mesh import Mesh
from cpue_core.space.projection import Projection

MOST_CELLS = 2_000
# A cell is near within this share of the survey's length, unless the samples are sparser than that.
_LEAST_REACH = 0.015
# Just over half of a square's diagonal, so that stations on a regular grid leave no holes between them.
_REACH_IN_SPACINGS = 0.75
# With more of the samples on land, the survey is of creeks or lakes that the coastline is too coarse to show.
_MOST_SAMPLES_ON_LAND = 0.1
_PLACES_TRIED = 1_000


@dataclass(frozen=True, eq=False)
class NearbyCells:
    """A place is a distinct position of the samples. Each cell borrows from all samples at the place nearest to it."""

    centres: Floats  # (cells, 2)
    side: float
    reach: float  # no centre is farther than this from a sample
    nearest: Ints  # for each cell, the row of one sample at its nearest place
    sample_places: Ints

    @property
    def area(self) -> float:
        """Of each cell."""
        return self.side**2

    def borrow_numbers(self, values: Floats) -> Floats:
        """For each cell, the mean of a covariate over the samples at its nearest place."""
        samples = np.bincount(self.sample_places)
        means = sum_by(self.sample_places, values, len(samples)) / samples
        return means[self.sample_places[self.nearest]]

    def borrow_levels(self, codes: Ints) -> Ints:
        """For each cell, a factor's commonest code (from 0) at its nearest place; the lowest, if several tie."""
        levels = int(codes.max()) + 1
        pairs, counts = np.unique(self.sample_places * levels + codes, return_counts=True)
        places, place_codes = np.divmod(pairs, levels)
        commonest_first = np.lexsort((-counts, places))
        commonest = commonest_first[np.unique(places, return_index=True)[1]]
        return place_codes[commonest][self.sample_places[self.nearest]]


def cells_near(
    points: Floats, mesh: Mesh, projection: Projection | None = None, most_cells: int = MOST_CELLS
) -> NearbyCells:
    """The mesh only trims the cells, so a finer mesh does not change the area that the index stands for.

    With a geographic `projection`, cells on land are left out.
    """
    from scipy.spatial import KDTree

    distinct, first_rows, sample_places = np.unique(
        points[:, 0] + 1j * points[:, 1], return_index=True, return_inverse=True
    )
    if len(distinct) < 2:
        raise CpueError("All samples are at one position, so there is no area to weigh the index by.")
    places = points[first_rows]
    tree = KDTree(places)
    spacing = float(np.median(tree.query(places, k=[2])[0]))
    length = float(np.linalg.norm(np.ptp(places, axis=0)))
    reach = max(_LEAST_REACH * length, _REACH_IN_SPACINGS * spacing)

    on_map = projection if projection and _is_at_sea(places, projection) else None
    side = reach / 2
    while True:
        centres = _grid(places.min(axis=0) - reach, places.max(axis=0) + reach, side)
        distances, nearest_places = tree.query(centres, distance_upper_bound=reach)
        near = np.flatnonzero(np.isfinite(distances))
        near = near[mesh.locate(centres[near]).inside]
        if on_map and len(near):
            near = near[~is_near_land(on_map.to_map(centres[near]))]
        if len(near) <= most_cells:
            break
        side *= 1.02 * np.sqrt(len(near) / most_cells)
    if not len(near):
        raise CpueError("The mesh covers no area around the samples. Check that both are in the same units.")
    return NearbyCells(
        centres=centres[near],
        side=float(side),
        reach=reach,
        nearest=first_rows[nearest_places[near]],
        sample_places=sample_places,
    )


def _is_at_sea(places: Floats, projection: Projection) -> bool:
    tried = places[:: len(places) // _PLACES_TRIED + 1]
    return projection.is_geographic and is_near_land(projection.to_map(tried)).mean() < _MOST_SAMPLES_ON_LAND


def _grid(low: Floats, high: Floats, side: float) -> Floats:
    x, y = np.meshgrid(np.arange(low[0] + side / 2, high[0], side), np.arange(low[1] + side / 2, high[1], side))
    return np.column_stack([x.ravel(), y.ravel()])

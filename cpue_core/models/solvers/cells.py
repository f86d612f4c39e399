"""Cells: the distinct combinations of levels. Every term is a factor, so fits run on cells and not on samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from cpue_core.base.arrays import Flags, Floats, Ints, combine, sum_by
from cpue_core.base.linear_algebra import independent_columns
from cpue_core.models.families.base import Response
from cpue_core.samples.observations import Factor, Observations

_CELLS_WORTH_KEEPING = 20_000


class Design:
    """The design matrix of some cells: an intercept, then a column for every level of every term."""

    def __init__(self, factors: Sequence[Factor], vessel: Factor | None, cells: int) -> None:
        self.factors, self.vessel, self.cells = tuple(factors), vessel, cells
        starts = np.cumsum([1, *(factor.size for factor in factors)]).tolist()
        self.width: int = starts[-1]
        self.spans = {factor.name: slice(*starts[n : n + 2]) for n, factor in enumerate(factors)}
        self.columns = np.zeros((cells, len(factors) + 1), dtype=np.int32)
        for position, (factor, start) in enumerate(zip(factors, starts, strict=False), 1):
            self.columns[:, position] = factor.codes
            self.columns[:, position] += start
        self._transposed = _incidence(self.columns, self.width)
        self.matrix = self._transposed.T
        self.vessel_of_cell: Ints = vessel.codes.astype(np.intp) if vessel else np.empty(0, dtype=np.intp)

    def predictor(self, coefficients: Floats) -> Floats:
        return self.matrix @ coefficients

    def sums(self, values: Floats) -> Floats:
        """Xᵀv."""
        return self._transposed @ values

    def gram(self, weights: Floats) -> Floats:
        """XᵀWX, from the weighted counts of pairs of levels."""
        gram = (self._pairs @ weights).reshape(self.width, self.width)
        gram = gram + gram.T
        gram[0] = gram[:, 0] = gram.flat[:: self.width + 1] = self.sums(weights)
        return gram

    def vessel_sums(self, values: Floats) -> Floats:
        """Each vessel's Xᵀv. The first column is the vessel's plain sum."""
        return (self._by_vessel @ values).reshape(-1, self.width)

    def free_columns(self, present: Flags) -> Ints:
        """The columns that these cells identify: all but each term's first level, absent levels and aliased ones."""
        return self._all_free if present.all() else self._find_free(present)

    @cached_property
    def _all_free(self) -> Ints:
        return self._find_free(np.ones(self.cells, dtype=bool))

    def _find_free(self, present: Flags) -> Ints:
        gram = self.gram(present.astype(float))
        seen = gram[0] > 0
        for span in self.spans.values():
            seen[span.start + seen[span].argmax()] = False
        columns = np.flatnonzero(seen)
        return columns[independent_columns(gram[columns][:, columns])] if len(columns) else columns

    @cached_property
    def _pairs(self) -> Any:
        terms = len(self.factors)
        first, second = np.array([(a, b) for b in range(1, terms + 1) for a in range(1, b)], int).reshape(-1, 2).T
        return _incidence(self.columns[:, first] * self.width + self.columns[:, second], self.width**2)

    @cached_property
    def _by_vessel(self) -> Any:
        assert self.vessel is not None
        rows = self.columns + self.vessel.codes.astype(np.int32)[:, None] * self.width
        return _incidence(rows, self.vessel.size * self.width)


def _incidence(rows: Ints, height: int) -> Any:
    """A sparse matrix with a column for each cell, which has ones in that cell's rows."""
    cells, each = rows.shape
    pointers = np.arange(cells + 1, dtype=np.int32) * each
    return sparse.csc_array((np.ones(rows.size), rows.ravel(), pointers), shape=(height, cells))


@dataclass(frozen=True, eq=False)
class Totals:
    """A response summed over cells. With an offset, a cell has one entry for each value of it."""

    size: Floats
    total: Floats
    cells: int
    offset: Floats | None = None
    cell: Ints | None = None

    @classmethod
    def of(cls, response: Response, cell_of_sample: Ints, cells: int) -> "Totals":
        if response.offset is None:
            return cls(response.size, response.total, len(response)).merged(cell_of_sample, cells)
        offsets, codes = np.unique(response.offset, return_inverse=True)
        entry, example = combine([cell_of_sample, codes], len(codes))
        size, total = (sum_by(entry, values, len(example)) for values in (response.size, response.total))
        return cls(size, total, cells, offsets[codes[example]], cell_of_sample[example])

    def merged(self, new_cell: Ints, cells: int) -> "Totals":
        if self.cell is not None:
            return replace(self, cells=cells, cell=new_cell[self.cell])
        return Totals(sum_by(new_cell, self.size, cells), sum_by(new_cell, self.total, cells), cells)

    def only(self, present: Flags) -> "Totals":
        kept = present if self.cell is None else present[self.cell]
        return replace(self, size=self.size * kept, total=self.total * kept)

    def by_cell(self, values: Floats) -> Floats:
        return values if self.cell is None else sum_by(self.cell, values, self.cells)

    def apply(
        self, function: Callable[[Floats, Floats, Floats], tuple[Floats, ...]], eta: Floats
    ) -> tuple[Floats, ...]:
        """One of a family's functions, for each cell."""
        if self.cell is None or self.offset is None:
            return function(eta, self.size, self.total)
        return tuple(map(self.by_cell, function(eta[self.cell] + self.offset, self.size, self.total)))

    def exposure(self) -> float:
        return float(self.size.sum() if self.offset is None else self.size @ np.exp(self.offset))


@dataclass(frozen=True, eq=False)
class Grid:
    """The finest cells of some samples, from which any model's cells are merged. Submodels share one."""

    observations: Observations
    factors: dict[str, Factor]
    vessel: Factor | None
    cell_of_sample: Ints
    cells: int
    _designs: dict[tuple[tuple[str, ...], bool], tuple[Design, Ints]] = field(default_factory=dict)

    @classmethod
    def of(cls, observations: Observations, terms: Sequence[str]) -> "Grid":
        factors, vessel = [observations.factors[name] for name in terms], observations.vessel
        cell, example = combine([factor.codes for factor in (*factors, vessel) if factor], len(observations))
        at_cells = {factor.name: factor.take(example) for factor in factors}
        return cls(observations, at_cells, vessel and vessel.take(example), cell, len(example))

    def design(self, terms: Sequence[str], with_vessel: bool = False) -> tuple[Design, Ints]:
        """A model's design, with its terms in the grid's order, and the model's cell for each of the grid's."""
        key = tuple(name for name in self.factors if name in terms), with_vessel
        if key in self._designs:
            return self._designs[key]
        factors, vessel = [self.factors[name] for name in key[0]], self.vessel if with_vessel else None
        cell, example = combine([factor.codes for factor in (vessel, *factors) if factor], self.cells)
        design = Design([factor.take(example) for factor in factors], vessel and vessel.take(example), len(example))
        if self.cells <= _CELLS_WORTH_KEEPING:
            self._designs[key] = design, cell
        return design, cell

"""Candidates that never enter a model, but whose blanks cost samples all the same."""

from collections.abc import Iterator

import numpy as np

from cpue_core.base.messages import Note, Remedy, counted
from cpue_core.base.names import title
from cpue_core.pipeline import Run

_WORTH_A_WARNING = 0.01  # of the samples


def costly_candidates(run: Run) -> Iterator[Note]:
    """Judged by the chosen configuration. A sample that lacks something else too would not come back."""
    terms, table = run.terms, run.sample_table
    entered = {term.name for fit in run.chosen.fits for term in fit.selected.all_terms}
    removed = np.flatnonzero(run.filtered.samples & ~run.complete.samples)
    removed = removed[~np.isnan(table.years[removed] + run.catch.values[removed] + run.effort[removed])]
    if not len(removed) or not run.chosen.fits:
        return
    blanks = {name: table.column(name).blank[removed] for name in terms.columns if not table.is_year(name)}
    for name in (name for name in terms.all[1:] if name not in entered and not terms.parts_of(name)):
        (column,) = terms.columns_of(name)
        others = (other for other in (*terms.all, *terms.random) if name not in (other, *terms.parts_of(other)))
        if column not in blanks or any(column in terms.columns_of(other) for other in others):
            continue
        lacks_more = np.sum(list(blanks.values()), axis=0) > 1
        if lost := int(np.count_nonzero(blanks[column] & ~lacks_more)):
            yield Note(
                f"{title(name)} did not enter the model in use, but its blanks cost {counted(lost, 'sample')}. Without"
                " it as a candidate, they would be fitted.",
                (Remedy(f"Drop the candidate {title(name)}", terms.without(name)),),
                serious=lost > _WORTH_A_WARNING * len(run.observations),
            )

"""Forward selection of a submodel's terms."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cpue_core.base.messages import Note, listing
from cpue_core.base.names import SUBMODEL_TITLES, title
from cpue_core.models.families.base import SUBMODELS, NegativeBinomial
from cpue_core.models.solvers.cells import Grid
from cpue_core.models.solvers.problem import Estimate, Problem
from cpue_core.samples.observations import Terms
from cpue_core.settings.model import Model

_TIE = 1e-6


@dataclass(frozen=True)
class Step:
    """A row of the stepwise table."""

    step: int
    term: str
    df: int | None
    residual_df: int
    deviance: float
    mean_deviance: float
    chi_square: float
    p_value: float
    aic: float
    reduction: float
    cumulative: float
    converged: bool
    status: str = ""


@dataclass(frozen=True)
class Selection:
    steps: tuple[Step, ...]
    terms: tuple[str, ...]  # in order of entry
    notes: tuple[Note, ...]


def select_terms(submodel: str, grid: Grid, terms: Terms, settings: Model) -> Selection:
    table = _Table(Problem(SUBMODELS[submodel].family, grid), terms)
    chosen: list[str] = []
    current = table.null
    while candidates := _open_candidates(terms, chosen):
        fits = [table.problem.fit([*chosen, term], current) for term in candidates]
        rows = [table.row(term, fit, current) for term, fit in zip(candidates, fits, strict=True)]
        best = _best(rows, table.aic(current), settings)
        table.add(rows, best, "selected")
        if best is None:
            break
        chosen.append(candidates[best])
        current = fits[best]
    if settings.rule == "aic" and (pruned := table.prune(settings.min_reduction)):
        chosen = [term for term in chosen if term not in pruned]
        current = table.problem.fit(chosen)
    for term in terms.force:
        if term not in chosen:
            chosen.append(term)
            before, current = current, table.problem.fit(chosen, current)
            table.add([table.row(term, current, before)], 0, "forced")
    failed = dict.fromkeys(title(row.term) for row in table.rows if not row.converged)
    note = Note(
        f"{SUBMODEL_TITLES[submodel]}: a fit with {listing(failed)} did not converge, and could not be selected."
    )
    return Selection(tuple(table.rows), tuple(chosen), (note,) if failed else ())


class _Table:
    def __init__(self, problem: Problem, terms: Terms) -> None:
        self.problem = problem
        is_mixed = problem.grid.vessel is not None
        if isinstance(problem.family, NegativeBinomial) and not is_mixed:
            # One θ for the whole table, so that its deviances compare.
            problem.hold(problem.fit(terms.candidates, final=True).family)
        self.null = problem.fit([])
        self._null_mean = self._mean_deviance(self.null)
        # Minus twice a log-likelihood can be small or negative.
        self._divisor = max(self._null_mean, 1.0) if is_mixed else self._null_mean or np.inf
        nothing = dict.fromkeys(("chi_square", "p_value", "reduction", "cumulative"), np.nan)
        self.rows = [replace(self.row("null", self.null, self.null, step=0), df=None, **nothing)]  # type: ignore[arg-type]

    def aic(self, fit: Estimate) -> float:
        return 2 * (self.problem.parameters(fit) - fit.log_likelihood)

    def row(self, term: str, fit: Estimate, before: Estimate, step: int | None = None) -> Step:
        df, mean = fit.rank - before.rank, self._mean_deviance(fit)
        chi_square = max(2 * (fit.log_likelihood - before.log_likelihood), 0.0) if df else 0.0
        return Step(
            step=self.rows[-1].step + 1 if step is None else step,
            term=term,
            df=df,
            residual_df=self.problem.residual_df(fit),
            deviance=fit.deviance,
            mean_deviance=mean,
            chi_square=chi_square,
            p_value=float(special.chdtrc(df, chi_square)) if df else np.nan,
            aic=self.aic(fit),
            reduction=100 * (self._mean_deviance(before) - mean) / self._divisor if df else 0.0,
            cumulative=100 * (self._null_mean - mean) / self._divisor,
            converged=fit.converged,
        )

    def add(self, rows: list[Step], entering: int | None, status: str) -> None:
        for position, row in enumerate(rows):
            self.rows.append(replace(row, status=status) if position == entering else replace(row, cumulative=np.nan))

    def prune(self, min_reduction: float) -> set[str]:
        weak = [row for row in self.rows if row.status == "selected" and row.reduction < min_reduction]
        self.rows = [replace(row, status="pruned") if row in weak else row for row in self.rows]
        return {row.term for row in weak}

    def _mean_deviance(self, fit: Estimate) -> float:
        df = self.problem.residual_df(fit)
        return fit.deviance / df if df > 0 else np.nan


def _open_candidates(terms: Terms, chosen: list[str]) -> list[str]:
    closed = {term for group in terms.exclusive if set(group) & set(chosen) for term in group}
    return [term for term in terms.candidates if term not in chosen and term not in closed]


def _best(rows: list[Step], aic_before: float, settings: Model) -> int | None:
    by_aic = settings.rule == "aic"
    gains = {
        position: gain
        for position, row in enumerate(rows)
        if row.df and row.converged and row.residual_df > 0 and row.p_value < settings.alpha
        if (gain := aic_before - row.aic if by_aic else row.reduction)
        >= (settings.min_aic if by_aic else settings.min_reduction)
    }
    return next((position for position, gain in gains.items() if gain >= max(gains.values()) - _TIE), None)

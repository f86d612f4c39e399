"""Ten-fold cross-validated RMSE, with folds by cluster and the selected terms held fixed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue_core.base.arrays import Flags, Floats, Ints, combine, sum_by
from cpue_core.base.messages import CpueError, FitError, Progress, listing
from cpue_core.base.names import CONFIGURATION_TITLES
from cpue_core.index.configuration import predict_catch
from cpue_core.index.nominal import ratio
from cpue_core.models.final import fit_final
from cpue_core.pipeline import Run
from cpue_core.samples.observations import Observations

FOLDS = 10


@dataclass(frozen=True, eq=False)
class CrossValidation:
    table: pd.DataFrame
    verdict: str


def assign_folds(observations: Observations, seed: int) -> Ints:
    cluster = observations.cluster
    if cluster is None:  # an order that the file's rows have no say in
        keys = [factor.codes for factor in observations.factors.values()]
        cluster = np.argsort(np.lexsort([observations.effort, observations.catch, *keys]))
    cluster, examples = combine([cluster], len(cluster))
    if len(examples) < FOLDS:
        raise CpueError(f"Cross-validation needs at least {FOLDS} clusters, and there are {len(examples)}.")
    return np.random.default_rng(seed).permutation(len(examples))[cluster] % FOLDS


def cross_validate(run: Run, progress: Progress) -> CrossValidation:
    observations = run.observations
    fold = assign_folds(observations, run.analysis.model.seed)
    squares: dict[str, Floats] = {name: np.zeros(FOLDS) for name in run.indices}
    failed: dict[str, str] = {}
    for number in range(FOLDS):
        progress(number / FOLDS, f"Fold {number + 1} of {FOLDS}")
        held = fold == number
        training, test = observations.take(~held), observations.take(held)
        fits = {}
        for name in [name for name in squares if name not in failed]:
            try:
                for fit in run.indices[name].fits:
                    if fit.submodel not in fits:
                        fits[fit.submodel] = fit_final(fit.submodel, training, fit.terms)
            except (FitError, np.linalg.LinAlgError) as error:
                failed[name] = str(error)
                continue
            own = [fits[fit.submodel] for fit in run.indices[name].fits]
            errors = test.catch - (predict_catch(own, test) if own else _stratum_means(run, held))
            squares[name][number] = errors @ errors
    squares = {name: sums for name, sums in squares.items() if name not in failed}
    if not squares:
        raise CpueError(f"No configuration could be fitted to every fold. {next(iter(failed.values()))}")
    return _summarize(squares, np.bincount(fold), list(failed))


def _stratum_means(run: Run, held: Flags) -> Floats:
    """A stratum with no training sample falls back on its year's mean."""
    assert run.design is not None
    observations, stratum = run.observations, run.design.stratum_of_sample
    size, rate = int(stratum.max()) + 1, observations.rate
    means = ratio(sum_by(stratum, rate * ~held, size), sum_by(stratum, ~held, size))[stratum[held]]
    by_year = np.nan_to_num(observations.year.take(~held).means(rate[~held]))[observations.year.codes[held]]
    return np.where(np.isnan(means), by_year, means) * observations.effort[held]


def _summarize(squares: dict[str, Floats], sizes: Ints, failed: list[str]) -> CrossValidation:
    def error_of_mean(sums: Floats) -> float:
        """Of Σ sums ÷ Σ sizes, with folds as the units."""
        return float(np.std(sums - sums.sum() * sizes / sizes.sum(), ddof=1) * np.sqrt(FOLDS) / sizes.sum())

    rmse = {name: float(np.sqrt(sums.sum() / sizes.sum())) for name, sums in squares.items()}
    best = min(rmse, key=lambda name: rmse[name])
    table = pd.DataFrame(
        {
            "configuration": name,
            "cv_rmse": rmse[name],
            "se": error_of_mean(sums) / (2 * rmse[name] or 1),
            "above_best": rmse[name] - rmse[best],
            # Folds are paired, so a difference is far better known than either RMSE.
            "se_of_difference": error_of_mean(sums - squares[best]) / (rmse[name] + rmse[best] or 1),
        }
        for name, sums in squares.items()
    )
    close = table[(table.above_best <= 2 * table.se_of_difference) & (table.configuration != best)].configuration
    verdict = f"{CONFIGURATION_TITLES[best]} predicts best"
    if len(close):
        others = listing((CONFIGURATION_TITLES[name] for name in close), last="or")
        verdict += f", but cannot be told apart from {others}: the differences are within two standard errors."
    else:
        verdict += ", by more than two standard errors."
    if len(table) == 1:
        verdict = "There is only one configuration to judge."
    if failed:
        verdict += f" {listing(CONFIGURATION_TITLES[name] for name in failed)} could not be fitted to every fold."
    return CrossValidation(table, verdict)

"""The report's prose about the models and their results. Every function gives plain-text paragraphs."""

from collections.abc import Iterator

import numpy as np

from cpue_core.base.messages import listing, readable
from cpue_core.base.names import title
from cpue_core.exports import description
from cpue_core.index.year_means import FEW_CLUSTERS
from cpue_core.models.families import CONFIGURATION_TITLES, SUBMODEL_TITLES, SUBMODELS
from cpue_core.models.rules import RULES
from cpue_core.pipeline import Run

_OTHER_LIMITS = {
    "lo": "Lo's limits lie around an index of their own, corrected for the log transform (Lo et al. 1992).",
    "jackknife": "The jackknife refitted the final models with each sample or cluster left out in turn (Dick 2004).",
    "bootstrap": "The bootstrap refitted them to each year's samples or clusters, drawn with replacement (Efron 1979).",
}


def summary(run: Run) -> Iterator[str]:
    limits, years, nominal = run.limits, run.observations.years, run.nominal
    last = np.flatnonzero(~np.isnan(limits.index))[-1]
    samples, positives = nominal.samples.sum(), nominal.positives.sum()
    yield (
        f"This index of {description.species(run)} rests on {samples:,} samples in {len(years)} years from"
        f" {years[0]} to {years[-1]}, of which {positives:,} ({positives / samples:.0%}) were positive. It comes from"
        f" the {_configuration(run.chosen.configuration)} configuration. The index was lowest in"
        f" {years[np.nanargmin(limits.index)]} and highest in {years[np.nanargmax(limits.index)]}; in {years[last]} it"
        f" stood at {limits.scaled_by(limits.mean).index[last]:.2f} times its mean. The limits and CVs in this paper"
        f" and in the assessment files are {description.limits_name(run)}; the CVs ran from"
        f" {readable(np.nanmin(limits.cv), 2)} to {readable(np.nanmax(limits.cv), 2)}."
    )


def models(run: Run) -> Iterator[str]:
    model, terms = run.analysis.model, run.terms
    names = listing(map(_configuration, run.outcomes))
    text = f"The {names} configuration{'s were' if len(run.outcomes) > 1 else ' was'} fitted."
    if run.selections:
        text += " The submodels are generalized linear models (Maunder and Punt 2004): "
        text += f"{'; '.join(SUBMODELS[name].description for name in run.selections)}."
    if "binomial" in run.selections:
        text += " A delta configuration is the product of the binomial and a positive submodel (Lo et al. 1992)."
    yield text
    if run.selections:
        described = (f"{title(name)} ({run.library.terms[name].description})" for name in terms.candidates)
        thresholds = next(iter(run.selections.values())).plan.choices.thresholds
        text = f"The candidates were {listing(described, 30) or 'none'}. {RULES[model.rule].wording(thresholds)}"
        text += "".join(
            f" At most one of {listing(map(title, group))} could enter." for group in terms.exclusive if group
        )
        text += f" {listing(map(title, terms.force))} entered in any case." if terms.force else ""
        if blocks := [f"{title(name)} ({block.size} levels)" for name, block in run.library.blocks.items()]:
            text += (
                f" There was a random intercept for {listing(blocks)},"
                " fitted by maximum likelihood with the Laplace approximation (Kristensen et al. 2016); a"
                " final lognormal fit used REML. Deviance then means −2 log-likelihood, and the index is that of a"
                " typical level."
            )
        yield text
    if (design := run.analysis.design) is not None:
        yield (
            "The design-based index (Smith et al. 2011) is the mean of the stratum means, weighted by each stratum's"
            f" number of primary units in the frame, with strata by {listing(map(title, design.stratum))} and the"
            " two-stage variance. Its limits are lognormal."
        )
    how = "The analyst named the configuration to use." if model.use else "The lowest RMSE was chosen."
    if len(run.indices) > 1:
        yield f"Configurations were compared by the root mean square error (RMSE) of their predicted catches. {how}"


def uncertainty(run: Run) -> Iterator[str]:
    model, parts = run.analysis.model, run.chosen.parts
    averaging = {
        "equal": "least-squares means (Searle et al. 1980), with the levels of other terms weighted equally",
        "observed": "least-squares means (Searle et al. 1980), with other terms' levels weighted as they were sampled",
        "samples": "means of the samples' own predictions",
    }
    kinds = listing(dict.fromkeys(averaging[part.weights] for part in parts), last="or, where terms were aliased,")
    text = (
        f"The yearly values are {kinds}. For each year and submodel, {model.draws:,} normal values were drawn around"
        f" the mean on the link scale (seed {model.seed}), transformed back and multiplied. The index is the mean of"
        " those draws, and the model-based CV and 95% limits are theirs."
    )
    if run.chosen.configuration == "delta-lognormal":
        text += f" The lognormal was {'' if model.lognormal_correction else 'not '}multiplied by exp(σ²/2)."
    yield text
    clusters = f"clustered on {listing(map(title, model.cluster))}" if model.cluster else "with each sample on its own"
    source = "the model's covariance" if model.random else f"the sandwich covariance (White 1982), {clusters}"
    yield (
        "The model-based CV trusts the family's variance and counts error that all years share."
        f" For the robust CV, all years were drawn jointly from {source}, and each draw was divided by its own mean. A"
        f" year with fewer than {FEW_CLUSTERS} positive {'clusters' if model.cluster else 'samples'} was given at least"
        " the model's variance."
    )
    others = [_OTHER_LIMITS[kind] for kind in run.all_limits if kind in _OTHER_LIMITS]
    yield " ".join([*others, f"The limits in use are {description.limits_name(run)}."])


def results(run: Run, model_table: str, step_tables: list[str], index_table: str) -> Iterator[str]:
    chosen, best = run.chosen, min(run.indices.values(), key=lambda index: index.rmse)
    text = f"The {_configuration(chosen.configuration)} configuration had an RMSE of {readable(chosen.rmse, 5)}"
    if len(run.indices) > 1:
        lowest = f"against {readable(best.rmse, 5)} for the {_configuration(best.configuration)}"
        text += ", the lowest" if best is chosen else f", {lowest}"
    text += f" ({model_table})."
    for fit, step_table in zip(chosen.fits, step_tables, strict=True):
        entered = [step for step in run.selections[fit.submodel].steps if step.status in ("selected", "forced")]
        names = [f"{title(step.term)} (forced)" if step.status == "forced" else title(step.term) for step in entered]
        terms = listing(names, 30) or "no term"
        reduction = sum(step.reduction for step in entered)
        text += f" The {SUBMODEL_TITLES[fit.submodel].lower().replace('poisson', 'Poisson')} submodel took {terms}"
        text += f", reducing the mean deviance by {reduction:.1f}% ({step_table})"
        text += "".join(f"; {name} was {readable(value)}" for name, value in fit.reported().items()) + "."
    yield f"{text} {index_table} gives the index, as {description.units(run)}."


def _configuration(name: str) -> str:
    return CONFIGURATION_TITLES[name].lower().replace("poisson", "Poisson")

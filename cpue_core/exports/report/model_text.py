"""The report's prose, written from a run's own settings and counts. Every function gives plain-text paragraphs."""

from collections.abc import Iterator

import numpy as np

from cpue_core.base.messages import counted, listing, plain, year_spans
from cpue_core.base.names import CONFIGURATION_TITLES, SUBMODEL_TITLES, title
from cpue_core.figures.index import rate_title
from cpue_core.index.year_means import FEW_CLUSTERS
from cpue_core.lengths.selectivity import CURVE_TITLES
from cpue_core.models.families import NegativeBinomial
from cpue_core.pipeline import Run
from cpue_core.samples.derive import describe_derive
from cpue_core.samples.trips.clustering import Clusters

_DISTRIBUTIONS = {
    "binomial": "the binomial (logit link) describes whether the fish was found",
    "positive-poisson": "the positive Poisson (log link, not truncated) describes the catch where it was found",
    "positive-gamma": "the positive gamma (log link) describes the catch rate where it was found",
    "positive-lognormal": "the positive lognormal describes the log of the catch rate where it was found",
    "negative-binomial": "the negative binomial (log link, θ by maximum likelihood) describes all catches",
    "poisson": "the Poisson (log link) describes all catches",
}


def summary(run: Run) -> Iterator[str]:
    series, years, nominal = run.chosen.series, run.observations.years, run.nominal
    last = np.flatnonzero(~np.isnan(series.index))[-1]
    samples, positives = nominal.samples.sum(), nominal.positives.sum()
    yield (
        f"This index of {_target(run)} rests on {samples:,} samples in {len(years)} years from {years[0]} to"
        f" {years[-1]}, of which {positives:,} ({positives / samples:.0%}) were positive. It comes from the"
        f" {_configuration(run.chosen.configuration)} configuration. The index was lowest in"
        f" {years[np.nanargmin(series.index)]} and highest in {years[np.nanargmax(series.index)]}; in {years[last]} it"
        f" stood at {series.scaled[last]:.2f} times its mean. Yearly CVs ran from {np.nanmin(series.cv):.2f} to"
        f" {np.nanmax(series.cv):.2f}, and robust CVs from {np.nanmin(series.robust_cv):.2f} to"
        f" {np.nanmax(series.robust_cv):.2f}."
    )


def data(run: Run, log_table: str) -> Iterator[str]:
    settings, log = run.analysis.data, run.kept.log
    files = listing((run.study.source(name).name for name in settings.files), 20)
    text = f"The data are {len(run.rows):,} rows from {files}"
    if settings.join:
        second = listing(run.study.source(name).name for name in settings.join.files)
        text += f", joined to {second} on {listing(settings.join.on)}"
    unit = f"each combination of {listing(settings.sample, 12)}" if settings.sample else "each row"
    text += (
        f". A sample is {unit}. Its catch is"
        f" {'the sum of ' * bool(settings.sample or settings.catch[1:])}{listing(settings.catch)}"
    )
    text += f" for {_target(run)}, and 0 if it has no record of that species" if settings.species else ""
    text += ", rounded to whole fish." if settings.round_catch else "."
    text += (
        f" Effort is {' × '.join(settings.effort)}."
        if settings.effort
        else " Every sample counts as one unit of effort."
    )
    if codes := [f"{listing(map(plain, codes))} in {name}" for name, codes in settings.missing.items() if codes]:
        text += f" The codes {listing(codes, 12)} were read as missing."
    for name, years in settings.blank_years.items():
        text += f" {name} was read as missing in {year_spans(years)}."
    text += " A blank catch was read as 0." * (settings.blank_catch == "zero")
    yield text + " Rows that repeated another exactly were dropped." * settings.drop_duplicates
    columns = [
        f"Attributes were attached from the polygons in {run.study.source(one.file).name}."
        for one in run.analysis.attach
    ]
    columns += [
        f"{title(recipe.name)} is {describe_derive(recipe, run.sample_table)}." for recipe in run.analysis.derive
    ]
    if columns:
        yield " ".join(columns)
    rules = [line.rule for line in log if line.filter is not None]
    region = f"The analysis is of {title(run.analysis.split)} {run.current_part} alone. " if run.analysis.split else ""
    applied = f"These filters were applied in order: {'; '.join(rules)}." if rules else "No filter was applied."
    incomplete = int(run.filtered.samples.sum() - run.complete.samples.sum())
    lacking = f" Then {counted(incomplete, 'sample')} lacking a value that a model needs were removed." * bool(
        incomplete
    )
    yield (
        f"{region}{applied}{lacking} Of {log[0].samples:,} samples, {run.complete.log[-1].samples:,} remained"
        f" ({log_table})."
    )


def trip_selection(run: Run, species_table: str) -> Iterator[str]:
    settings = run.analysis.trip_selection
    assert settings is not None and run.trips is not None
    text = f"Species on at least {settings.min_occurrence * 100:g}% of the samples were considered"
    text += f", except {listing(map(plain, settings.exclude), 20)}. " if settings.exclude else ". "
    if settings.method == "clustering":
        text += (
            "They were clustered by average linkage on the Bray-Curtis distance of their presence (Shertzer and"
            " Williams 2008), and trips that caught any species of the target's cluster were kept."
        )
    else:
        text += (
            "The target's presence was regressed on theirs (Stephens and MacCall 2004), and the regression was"
            f" refitted with the species that had p < {settings.alpha:g}. Trips whose probability exceeded a threshold"
            " were kept."
        )
    for area, found in run.trips.by_area.items():
        text += f" In {title(settings.within or '')} {area}, " if area else " Here "
        if isinstance(found, Clusters):
            how = "set by the analyst" if settings.clusters else "the breakpoint of the scree plot"
            text += (
                f"{len(found.species)} species made {found.clusters} clusters ({how}), {found.members.sum()} in the"
                " target's"
            )
        else:
            how = (
                "set by the analyst"
                if settings.threshold is not None
                else "where as many trips pass as caught the target"
            )
            text += (
                f"{len(found.species) - 1} species stayed in the regression and the threshold was {found.threshold:g}"
                f" ({how})"
            )
        text += f"; {found.kept.sum():,} of {len(found.kept):,} trips were kept."
    yield f"{text} {species_table} lists the species."


def models(run: Run) -> Iterator[str]:
    model, terms = run.analysis.model, run.terms
    names = listing(map(_configuration, run.outcomes))
    text = f"The {names} configuration{'s were' if len(run.outcomes) > 1 else ' was'} fitted."
    if run.selections:
        text += f" Of the submodels, {'; '.join(_DISTRIBUTIONS[name] for name in run.selections)}."
        text += " A delta configuration is the product of the binomial and a positive submodel." * (
            "binomial" in run.selections
        )
    yield text
    if run.selections:
        text = (
            f"The candidates, all factors, were {listing(map(title, terms.candidates), 30) or 'none'}. Starting from"
            " the intercept, "
        )
        if model.rule == "aic":
            text += (
                f"each step added the candidate with the lowest AIC among those with p < {model.alpha:g} that lowered"
                f" it by {model.min_aic:g} or more. Terms that had reduced the mean deviance by less than"
                f" {model.min_reduction:g}% were then pruned."
            )
        else:
            text += (
                f"each step added the candidate that most reduced the mean deviance, provided that p < {model.alpha:g} "
                f"and the reduction was at least {model.min_reduction:g}% of the null model's."
            )
        text += "".join(
            f" At most one of {listing(map(title, group))} could enter." for group in terms.exclusive if group
        )
        text += f" {listing(map(title, terms.force))} entered in any case." if terms.force else ""
        if model.random and run.observations.vessel:
            text += (
                f" Every submodel had a random intercept for {title(model.random)} ({run.observations.vessel.size}"
                " levels), fitted by maximum likelihood with the Laplace approximation; a final lognormal fit used"
                " REML. Deviance then means −2 log-likelihood, and the index is that of a typical vessel."
            )
        yield text
    if (design := run.analysis.design) is not None:
        yield (
            "The design-based index (Smith et al. 2011) is the mean of the stratum means, weighted by each stratum's"
            f" number of primary units in the frame, with strata by {listing(map(title, design.stratum))} and the"
            " two-stage variance. Its limits are lognormal."
        )
    how = "The analyst named the configuration to use." if model.use else "The lowest RMSE was chosen."
    yield f"Configurations were compared by the root mean square error (RMSE) of their predicted catches. {how}"


def uncertainty(run: Run) -> Iterator[str]:
    model, parts = run.analysis.model, run.chosen.parts
    averaging = {
        "equal": "least-squares means, with the levels of other terms weighted equally",
        "observed": "least-squares means, with the levels of other terms weighted by their share of the samples",
        "samples": "means of the samples' own predictions",
    }
    kinds = listing(dict.fromkeys(averaging[part.weights] for part in parts), last="or, where terms were aliased,")
    text = (
        f"The yearly values are {kinds}. For each year and submodel, {model.draws:,} normal values were drawn around"
        f" the mean on the link scale (seed {model.seed}), transformed back and multiplied. The index is the mean of"
        " those draws, and its CV and 95% limits are theirs."
    )
    if run.chosen.configuration == "delta-lognormal":
        text += f" The lognormal was {'' if model.lognormal_correction else 'not '}multiplied by exp(σ²/2)."
    yield text
    clusters = f"clustered on {listing(map(title, model.cluster))}" if model.cluster else "with each sample on its own"
    source = "the model's covariance" if model.random else f"the sandwich covariance, {clusters}"
    yield (
        "That CV, which follows the SEDAR reports, trusts the family's variance and counts error that all years share."
        f" For the robust CV, all years were drawn jointly from {source}, and each draw was divided by its own mean. A"
        f" year with fewer than {FEW_CLUSTERS} positive {'clusters' if model.cluster else 'samples'} was given at least"
        " the model's variance."
    )


def results(run: Run, model_table: str, step_tables: list[str], index_table: str) -> Iterator[str]:
    chosen, best = run.chosen, min(run.indices.values(), key=lambda index: index.rmse)
    text = f"The {_configuration(chosen.configuration)} configuration had an RMSE of {chosen.rmse:#.5g}"
    if len(run.indices) > 1:
        lowest = f"against {best.rmse:#.5g} for the {_configuration(best.configuration)}"
        text += ", the lowest" if best is chosen else f", {lowest}"
    text += f" ({model_table})."
    for fit, step_table in zip(chosen.fits, step_tables, strict=True):
        entered = [step for step in run.selections[fit.submodel].steps if step.status in ("selected", "forced")]
        terms = (
            listing((title(step.term) + " (forced)" * (step.status == "forced") for step in entered), 30) or "no term"
        )
        reduction = sum(step.reduction for step in entered)
        text += f" The {SUBMODEL_TITLES[fit.submodel].lower().replace('poisson', 'Poisson')} submodel took {terms}"
        text += f", reducing the mean deviance by {reduction:.1f}% ({step_table})"
        text += f"; θ was {fit.family.scale:.3g}" if isinstance(fit.family, NegativeBinomial) else ""
        text += "." if fit.vessel_sd is None else f"; the vessel standard deviation was {fit.vessel_sd:.3g}."
    yield f"{text} {index_table} gives the index, as {rate_title(run).lower()}."


def lengths(run: Run, curve_table: str) -> Iterator[str]:
    settings, fish = run.analysis.lengths, run.fish
    row, unit = fish.summary(settings.marks).iloc[0], settings.unit
    weighting = "each year weighted by its index" if settings.weight == "index" else "unweighted"
    text = (
        f"The {row.fish:,.0f} measured fish ran from {row['min']:g} to {row['max']:g} {unit}, with a median of "
        f"{row['median']:g} and quartiles of {row.q25:g} and {row.q75:g} ({weighting})."
    )
    if (settings.convert.a, settings.convert.b) != (0, 1):
        text += f" Lengths were converted as {settings.convert.a:g} + {settings.convert.b:g} × length."
    text += "".join(
        f" {row[f'share_from {name}']:.0%} were at or above {at:g} {unit} ({name})."
        for name, at in settings.marks.items()
    )
    yield text
    unfitted = "".join(f" {CURVE_TITLES[curve.name]} curve: {curve.problem}" for curve in run.curves if curve.problem)
    yield (
        f"In bins of {settings.bin:g} {unit}, a logistic curve was fitted by least squares to the cumulative"
        f" proportions, and a double logistic to the frequencies ({curve_table}).{unfitted} The curves describe the"
        " lengths that were seen, which mix selectivity with the stock's own sizes."
    )


def _target(run: Run) -> str:
    return str(run.analysis.data.target or listing(run.analysis.data.catch))


def _configuration(name: str) -> str:
    return CONFIGURATION_TITLES[name].lower().replace("poisson", "Poisson")


def references(run: Run) -> Iterator[str]:
    method = run.trips and run.analysis.trip_selection and run.analysis.trip_selection.method
    cited = {
        "Bentley et al. (2012), for the step and influence plots.": run.chosen.fits,
        "Lo et al. (1992), for delta models.": "binomial" in run.selections,
        "Shertzer and Williams (2008), for species clustering.": method == "clustering",
        "Smith et al. (2011), for the design-based index.": run.analysis.design,
        "Stephens and MacCall (2004), for trip selection.": method == "stephens-maccall",
    }
    if sources := [source for source, applies in cited.items() if applies]:
        yield " ".join(sources)

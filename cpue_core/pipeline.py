"""The stages from samples to the index, each computed when first asked for and cached."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from cpue_core.base.cache import fingerprint
from cpue_core.base.messages import CpueError, FitError, Remedy, SettingPath, listing
from cpue_core.base.names import CONFIGURATION_TITLES, SUBMODEL_TITLES
from cpue_core.index.configuration import Standardized, standardize
from cpue_core.index.design_based import DesignIndex, design_index
from cpue_core.index.nominal import Nominal, nominal_index
from cpue_core.index.series import Limits
from cpue_core.index.year_means import YearMeans, year_means
from cpue_core.lengths.frequencies import Fish, measured_fish
from cpue_core.lengths.selectivity import Curve, fit_curves
from cpue_core.models.families.base import CONFIGURATIONS, SUBMODELS
from cpue_core.models.final import Fit, fit_final, submodel_samples
from cpue_core.models.rules.search import Selection, select_terms
from cpue_core.models.solvers.cells import Grid
from cpue_core.samples.chain import Sampling
from cpue_core.samples.observations import Observations
from cpue_core.samples.rows import blank_codes

Value = TypeVar("Value")


@dataclass(frozen=True)
class Failure:
    """Why a submodel or a configuration has no result. Failures are cached like results."""

    reason: str


class Run(Sampling):
    """An analysis of one region, from its files to its index and selectivity."""

    def changed(self, changes: Mapping[SettingPath, Any]) -> "Run":
        return replace(self, study=self.study.edited(changes))

    def of_part(self, part: str) -> "Run":
        return replace(self, part=part)

    @property
    def configurations(self) -> list[str]:
        """Those asked for, in the usual order."""
        model = self.analysis.model
        if self.analysis.design is None and "design" in (*model.configurations, model.use):
            raise CpueError(
                "The design-based index needs a stratum table under [design].",
                Remedy("Choose by RMSE", {("model", "use"): None, ("model", "configurations"): None}),
            )
        wanted = {*model.configurations, model.use, self.analysis.design and "design"}
        return [name for name in CONFIGURATION_TITLES if name in wanted]

    @cached_property
    def nominal(self) -> Nominal:
        return self.cache.get("nominal", self.samples_key, lambda: nominal_index(self.observations))

    @cached_property
    def selections(self) -> dict[str, Selection]:
        observations, model = self._estimable(), self.analysis.model
        wanted = {name for configuration in self.configurations for name in CONFIGURATIONS.get(configuration, ())}
        names = [name for name in SUBMODELS if name in wanted]
        grids: dict[bool, Grid] = {}

        def select(name: str) -> Selection:
            self.progress(names.index(name) / len(names), f"Selecting terms: {SUBMODEL_TITLES[name]}")
            positives_only = SUBMODELS[name].positives_only
            if positives_only not in grids:
                grids[positives_only] = Grid.of(submodel_samples(name, observations), self.terms.all)
            return select_terms(name, grids[positives_only], self.terms, model)

        key = fingerprint(self.samples_key, self.terms, model.rule, model.alpha, model.min_reduction, model.min_aic)
        return {name: self.cache.get("selection", key + name, partial(select, name)) for name in names}

    def fit(self, submodel: str, terms: Sequence[str] | None = None) -> Fit:
        """The final fit, with the selected terms unless others are given."""
        terms = self.selections[submodel].terms if terms is None else tuple(terms)
        key = fingerprint(self.samples_key, submodel, terms)
        return self._attempt("fit", key, lambda: fit_final(submodel, self.observations, terms))

    def year_means(self, submodel: str) -> YearMeans:
        weights = self.analysis.model.weights
        key = fingerprint(self.samples_key, submodel, self.selections[submodel].terms, weights)
        try:
            return self._attempt("means", key, lambda: year_means(self.fit(submodel), self.observations, weights))
        except FitError as error:
            raise FitError(f"{SUBMODEL_TITLES[submodel]} submodel: {error}") from None

    @cached_property
    def design(self) -> DesignIndex | None:
        design, split = self.analysis.design, self.analysis.split
        if design is None:
            return None
        needed = [*design.stratum, *filter(None, [design.size])]
        table = self.reader.read(design.files, design.table, needed)
        key = fingerprint(self.samples_key, self.reader.key(design.files, design.table, needed), design, split)
        return self._attempt(
            "design", key, lambda: design_index(self.sample_table, self._estimable(), table, design, split)
        )

    @cached_property
    def outcomes(self) -> dict[str, Standardized | Failure]:
        """Every configuration's index, or why it has none."""
        outcomes: dict[str, Standardized | Failure] = {}
        for name in self.configurations:
            try:
                outcomes[name] = (
                    self.design.standardized if name == "design" and self.design else self._standardize(name)
                )
            except FitError as error:
                outcomes[name] = Failure(str(error))
        return outcomes

    @property
    def indices(self) -> dict[str, Standardized]:
        return {name: outcome for name, outcome in self.outcomes.items() if isinstance(outcome, Standardized)}

    @cached_property
    def chosen(self) -> Standardized:
        use = self.analysis.model.use
        if use is not None and isinstance(failure := self.outcomes[use], Failure):
            remedies = [Remedy("Use the lowest RMSE instead", {("model", "use"): None})] * bool(self.indices)
            raise CpueError(
                f"{CONFIGURATION_TITLES[use]}, the chosen configuration, has no index. {failure.reason}", *remedies
            )
        if not self.indices:
            first = next(outcome for outcome in self.outcomes.values() if isinstance(outcome, Failure))
            raise CpueError(f"No configuration gives an index. {first.reason}")
        lowest = min(index.rmse for index in self.indices.values())
        # With the year alone, most configurations tie but for rounding; the first then wins, whatever the row order.
        return (
            self.indices[use] if use else next(one for one in self.indices.values() if one.rmse <= lowest * (1 + 1e-9))
        )

    @property
    def all_limits(self) -> dict[str, Limits]:
        """Every kind that the chosen configuration has."""
        return self.chosen.series.limits

    @property
    def limits(self) -> Limits:
        """The kind that the figures, the report and the assessment files carry."""
        kind = self.analysis.export.cv
        if kind not in self.all_limits:
            raise CpueError(
                f'The limits chosen under [export], cv = "{kind}", were not computed for'
                f" {CONFIGURATION_TITLES[self.chosen.configuration]}. It has {listing(self.all_limits)}.",
                Remedy("Use the robust limits", {("export", "cv"): "robust"}),
            )
        return self.all_limits[kind]

    @property
    def limits_title(self) -> str:
        """A design-based index has no model, and only the one kind of limits."""
        return self.limits.title if self.chosen.fits else "Design-based"

    @property
    def has_lengths(self) -> bool:
        return bool(self.analysis.data.length or self.analysis.lengths.files)

    @cached_property
    def fish(self) -> Fish:
        data, settings = self.analysis.data, self.analysis.lengths
        source = settings.files, settings.table, [*filter(None, [settings.length or data.length])]

        def measure() -> Fish:
            table = blank_codes(self.reader.read(*source), data.missing) if settings.files else None
            return measured_fish(self.sample_table, self.observations, data, settings, table)

        linking = settings.count, settings.files and (self.reader.key(*source), settings.on, settings.length)
        fish = self._attempt("fish", fingerprint(self.samples_key, data.length, settings.convert, linking), measure)
        return fish.weighted(self.chosen.series.index) if settings.weight == "index" else fish

    @cached_property
    def curves(self) -> list[Curve]:
        width = self.analysis.lengths.bin
        frequencies = self.fish.pooled(width)
        return self.cache.get("curves", fingerprint(frequencies, width), lambda: fit_curves(frequencies, width))

    def _estimable(self) -> Observations:
        observations = self.observations
        if not observations.positive.any():
            cause = next(line.rule for line in self.kept.log if not line.positives)
            after = "" if cause == self.kept.log[0].rule else f' after "{cause}"'
            raise CpueError(f"No sample is positive{after}, so there is no index. Check the species and the filters.")
        if observations.year.size < 2:
            raise CpueError(f"Only one year is left ({observations.years[0]}), and an index needs two or more.")
        return observations

    def _standardize(self, name: str) -> Standardized:
        model = self.analysis.model
        parts = [self.year_means(submodel) for submodel in CONFIGURATIONS[name]]
        settings = model.weights, model.lognormal_correction, model.draws, model.seed
        key = fingerprint(self.samples_key, name, [part.fit.terms for part in parts], settings)
        return self._attempt("index", key, lambda: standardize(name, parts, self.observations, model))

    def _attempt(self, stage: str, key: str, compute: Callable[[], Value]) -> Value:
        def outcome() -> Value | Failure:
            try:
                return compute()
            except FitError as error:
                return Failure(str(error))
            except np.linalg.LinAlgError:
                return Failure("The fit's information matrix is singular. Group thin levels, or use fewer terms.")

        found = self.cache.get(stage, key, outcome)
        if isinstance(found, Failure):
            raise FitError(found.reason)
        return found

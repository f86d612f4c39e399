"""An analysis of one region, from its files to its index and selectivity."""

from collections.abc import Collection
from functools import cached_property

from cpue_core.base.cache import fingerprint
from cpue_core.base.messages import CpueError, FitError, Remedy, listing
from cpue_core.index.choice import lowest_rmse, passed_over
from cpue_core.index.configuration import Standardized, standardize
from cpue_core.index.design_based import DesignIndex, design_index
from cpue_core.index.nominal import Nominal, nominal_index
from cpue_core.index.series import Limits
from cpue_core.lengths.frequencies import Fish, measured_fish
from cpue_core.lengths.selectivity import Curve, fit_curves
from cpue_core.models.families import CONFIGURATION_TITLES, CONFIGURATIONS, DESIGN
from cpue_core.pipeline.fitting import Failure, Fitting
from cpue_core.samples.rows import blank_codes


class Run(Fitting):
    @cached_property
    def nominal(self) -> Nominal:
        return self.cache.get("nominal", self.samples_key, lambda: nominal_index(self.observations))

    @cached_property
    def design(self) -> DesignIndex | None:
        design, split = self.analysis.design, self.analysis.split
        if design is None:
            return None
        needed = [*design.stratum, *filter(None, [design.size])]
        table = self.reader.read(design.files, design.table, needed)
        key = fingerprint(self.samples_key, self.reader.key(design.files, design.table, needed), design, split)
        return self.attempt(
            "design", key, lambda: design_index(self.sample_table, self.estimable(), table, design, split)
        )

    def standardized(self, configuration: str, without: Collection[str] = ()) -> Standardized:
        """A configuration's index, or the same without some of its terms."""
        if configuration == DESIGN and self.design:
            return self.design.standardized
        model, submodels = self.analysis.model, CONFIGURATIONS[configuration].submodels
        parts = [self.year_means(submodel, without) for submodel in submodels]
        key = fingerprint(
            self.models_key(submodels), sorted(without), model.lognormal_correction, model.draws, model.seed
        )
        return self.attempt("index", key, lambda: standardize(configuration, parts, self.observations, model))

    @cached_property
    def outcomes(self) -> dict[str, Standardized | Failure]:
        """Every configuration's index, or why it has none."""
        self.estimable()
        outcomes: dict[str, Standardized | Failure] = {}
        for name in self.configurations:
            try:
                outcomes[name] = self.standardized(name)
            except FitError as error:
                outcomes[name] = Failure(str(error), error.remedies)
        return outcomes

    @property
    def indices(self) -> dict[str, Standardized]:
        return {name: outcome for name, outcome in self.outcomes.items() if isinstance(outcome, Standardized)}

    @property
    def passed_over(self) -> dict[str, str]:
        """The configurations that were out of the running for the lowest RMSE, and why."""
        return passed_over(self.indices, self.analysis.model.choose, self.analysis.data.catch_kind)

    @cached_property
    def chosen(self) -> Standardized:
        use = self.analysis.model.use
        if use is not None and isinstance(failure := self.outcomes[use], Failure):
            others = [Remedy("Use the lowest RMSE instead", {("model", "use"): None})] if self.indices else []
            text = f"{CONFIGURATION_TITLES[use]}, the chosen configuration, has no index. {failure.reason}"
            raise CpueError(text, *failure.remedies, *others)
        if not self.indices:
            first = next(outcome for outcome in self.outcomes.values() if isinstance(outcome, Failure))
            raise CpueError(f"No configuration gives an index. {first.reason}", *first.remedies)
        return self.indices[use] if use else lowest_rmse(self.indices, self.passed_over)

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
        fish = self.attempt("fish", fingerprint(self.samples_key, data.length, settings.convert, linking), measure)
        return fish.weighted(self.chosen.series.index) if settings.weight == "index" else fish

    @cached_property
    def curves(self) -> list[Curve]:
        width = self.analysis.lengths.bin
        frequencies = self.fish.pooled(width)
        return self.cache.get("curves", fingerprint(frequencies, width), lambda: fit_curves(frequencies, width))

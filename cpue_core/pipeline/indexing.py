"""From final fits to each configuration's index, and the choice among them."""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

from cpue_core.base.cache import fingerprint
from cpue_core.base.lazy import cached_property
from cpue_core.base.messages import CpueError, FitError, Remedy
from cpue_core.index.choice import lowest_rmse, passed_over
from cpue_core.index.configuration import Standardized, standardize
from cpue_core.index.field_checks import field_notes
from cpue_core.index.nominal import Nominal, nominal_index
from cpue_core.models.families import CONFIGURATION_TITLES, CONFIGURATIONS, DESIGN
from cpue_core.models.terms.interaction import Interaction
from cpue_core.pipeline.fitting import Failure, Fitting

if TYPE_CHECKING:
    from cpue_core.index.design_based import DesignIndex


class Indexing(Fitting):
    @cached_property
    def nominal(self) -> Nominal:
        return self.cache.get("nominal", self.samples_key, lambda: nominal_index(self.observations))

    @cached_property
    def design(self) -> "DesignIndex | None":
        design, split = self.analysis.design, self.analysis.split
        if design is None:
            return None
        from cpue_core.index.design_based import design_index  # with pandas, which the other indices do not need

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

        def compute() -> Standardized:
            crossed = self._crossed_with_year(submodels)
            index = standardize(configuration, parts, self.observations, model, self.frame, crossed)
            if not (self.has_fields and self.domain):
                return index
            notes = (note for fit in index.fits for note in field_notes(fit, self.domain))
            return replace(index, findings=(*index.findings, *notes, *self.domain.projection.notes))

        return self.attempt("index", fingerprint(self._index_key(submodels), sorted(without)), compute)

    def _crossed_with_year(self, submodels: Collection[str]) -> list[str]:
        """The factors whose year interaction is random, or would have been had it been selected."""
        pairs = []
        for plan in (self.selection(submodel).plan for submodel in submodels):
            pairs += [term.parts for term in plan.choices.all if isinstance(term, Interaction) and term.ends_random]
            pairs += [block.reads for block in plan.random if block.is_grouping]
        year = self.observations.year_name
        return sorted({name for pair in pairs if year in pair for name in pair} - {year})

    @property
    def outcomes_key(self) -> str:
        return fingerprint(self._index_key(self.submodels), self.configurations)

    @cached_property
    def outcomes(self) -> dict[str, Standardized | Failure]:
        """Every configuration's index, or why it has none."""
        self.estimable()
        self.require("frame")

        def outcome(name: str) -> Standardized | Failure:
            try:
                return self.standardized(name)
            except FitError as error:
                return Failure(str(error), error.remedies)

        modelled = [name for name in self.configurations if name != DESIGN]
        found = self.cache.get("outcomes", self.outcomes_key, lambda: {name: outcome(name) for name in modelled})
        return {name: found[name] if name in found else outcome(name) for name in self.configurations}

    def _index_key(self, submodels: Collection[str]) -> str:
        model = self.analysis.model
        return fingerprint(self.models_key(submodels), model.lognormal_correction, model.draws, model.seed)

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

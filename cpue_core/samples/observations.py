"""The final samples as the models see them: catch, effort and factors, with nothing blank."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cpue_core.base import limits
from cpue_core.base.arrays import Flags, Floats, Ints, combine, narrow, renumber, sum_by
from cpue_core.base.messages import CpueError, Remedy
from cpue_core.reading.columns import Column
from cpue_core.samples.sample_table import SampleTable
from cpue_core.settings.model import Model


@dataclass(frozen=True, eq=False)
class Factor:
    name: str
    codes: Ints
    levels: tuple[str, ...]

    @classmethod
    def of(cls, name: str, column: Column) -> "Factor":
        """Only the levels that occur. Blanks become a level of their own."""
        codes, present = renumber(column.codes.astype(np.intp) + 1, column.size + 1)
        shown = column.shown
        levels = [shown[code - 1] if code else "(blank)" for code in present.tolist()]
        if column.aliases:
            order = np.argsort(levels)
            codes, levels = np.argsort(order)[codes], sorted(levels)
        return cls(name, narrow(codes, len(levels)), tuple(levels))

    @property
    def size(self) -> int:
        return len(self.levels)

    def take(self, samples: Ints | Flags) -> "Factor":
        return replace(self, codes=self.codes[samples])

    def counts(self) -> Ints:
        return np.bincount(self.codes, minlength=self.size)

    def sums(self, values: Floats | Flags) -> Floats:
        return sum_by(self.codes, values, self.size)

    def means(self, values: Floats | Flags) -> Floats:
        counts = self.counts()
        return self.sums(values) / np.where(counts > 0, counts, np.nan)


@dataclass(frozen=True)
class Terms:
    """The model's terms, each under one spelling."""

    year: str
    candidates: tuple[str, ...]
    force: tuple[str, ...]
    exclusive: tuple[tuple[str, ...], ...]

    @classmethod
    def of(cls, sample_table: SampleTable, model: Model) -> "Terms":
        year = sample_table.data.year or ""
        spellings: dict[str, str] = {}

        def once(names: Sequence[str]) -> tuple[str, ...]:
            return tuple(dict.fromkeys(spellings.setdefault(sample_table.resolve(name), name) for name in names))

        candidates = once([year] if model.candidates is None else model.candidates)
        force = once([year] if model.force is None else model.force)
        terms = cls(once([year])[0], candidates, force, tuple(map(once, model.exclusive)))
        if model.random and once([model.random])[0] in terms.all:
            raise CpueError(
                f"{model.random} cannot be both a term and the random effect.",
                Remedy("Remove the random effect", {("model", "random"): None}),
            )
        return terms

    @property
    def all(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([self.year, *self.candidates, *self.force]))


@dataclass(frozen=True, eq=False)
class Observations:
    samples: Ints  # positions in the sample table
    catch: Floats
    effort: Floats
    year: Factor
    factors: dict[str, Factor]  # the year among them
    vessel: Factor | None
    cluster: Ints | None

    def __len__(self) -> int:
        return len(self.samples)

    @cached_property
    def years(self) -> Ints:
        return np.array(self.year.levels, dtype=int)

    @cached_property
    def positive(self) -> Flags:
        return self.catch > 0

    @property
    def rate(self) -> Floats:
        return self.catch / self.effort

    def take(self, chosen: Ints | Flags) -> "Observations":
        """Some of the samples. Factors keep all their levels."""
        factors = {name: factor.take(chosen) for name, factor in self.factors.items()}
        return Observations(
            self.samples[chosen],
            self.catch[chosen],
            self.effort[chosen],
            factors[self.year.name],
            factors,
            self.vessel and self.vessel.take(chosen),
            None if self.cluster is None else self.cluster[chosen],
        )


def year_factor(sample_table: SampleTable, samples: Ints, name: str = "year") -> Factor:
    codes, years = renumber(sample_table.years[samples].astype(np.intp), 10_000)
    return Factor(name, narrow(codes, len(years)), tuple(map(str, years.tolist())))


def observe(
    sample_table: SampleTable, catch: Floats, effort: Floats, kept: Flags, terms: Terms, model: Model
) -> Observations:
    samples = np.flatnonzero(kept)

    def factor(name: str, column: Column, limit: int) -> Factor:
        column = column.take(samples)
        if (levels := np.count_nonzero(column.counts())) > limit:
            others = [other for other in terms.candidates if other != name]
            raise CpueError(
                f"{name} has {levels:,} levels, and every term is a factor of at most {limit:,}. Derive classes"
                " from it.",
                *[Remedy("Drop this candidate", {("model", "candidates"): others})] * (name in terms.candidates),
            )
        return Factor.of(name, column)

    factors = {terms.year: year_factor(sample_table, samples, terms.year)}
    factors |= {name: factor(name, sample_table.column(name).by_value(), limits.TERM_LEVELS) for name in terms.all[1:]}
    if factors[terms.year].size > limits.TERM_LEVELS:
        raise CpueError(f"{terms.year} has more than {limits.TERM_LEVELS} values, so it cannot be the year.")
    vessel = factor(model.random, sample_table.column(model.random), limits.RANDOM_LEVELS) if model.random else None
    cluster = _clusters([sample_table.column(name).codes[samples] for name in model.cluster]) if model.cluster else None
    return Observations(samples, catch[samples], effort[samples], factors[terms.year], factors, vessel, cluster)


def _clusters(columns: list[Ints]) -> Ints:
    """A sample whose cluster is blank stands alone."""
    blank = np.logical_or.reduce([codes < 0 for codes in columns])
    return combine([*columns, np.cumsum(blank) * blank], len(blank))[0]

"""The tables that the R script reads, and R's names for their columns."""

import re

import numpy as np
import pandas as pd

from cpue_core.index.year_means import YearMeans
from cpue_core.models.fit import Fit
from cpue_core.models.observations import Covariates, Factor
from cpue_core.models.r_notation import Variables
from cpue_core.pipeline import Run

_R_KEYWORDS = "if else repeat while function for next break in true false null inf nan na"
_R_BLANKS = "na_integer_ na_real_ na_character_ na_complex_"
_OWN_COLUMNS = "year catch effort vessel cluster"
_LONGEST_NAME = 40


def variables_of(run: Run) -> Variables:
    """The first random effect is `vessel`, unless some submodel has it as a term."""
    taken = set(f"{_R_KEYWORDS} {_R_BLANKS} {_OWN_COLUMNS}".split())

    def safe(column: str) -> str:
        name = re.sub(r"[^A-Za-z0-9]+", "_", column).strip("_")[:_LONGEST_NAME]
        name = name if name[:1].isalpha() and not name.startswith("in_") else f"x{name}"
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        return name

    factors = {run.terms.year: "year"} | {name: safe(name) for name in run.terms.factors[1:]}
    for name in (name for name in run.observations.factors if name not in factors):
        factors[name] = "vessel" if name == _vessel(run) else safe(name)
    return Variables(factors, {name: safe(name) for name in run.observations.covariates.quantities})


def samples_table(run: Run) -> pd.DataFrame:
    observations = run.observations
    columns = _covariates(observations.covariates, variables_of(run))
    del columns["year"]
    year = observations.years[observations.year.codes]
    table = pd.DataFrame({"year": year, "catch": observations.catch, "effort": observations.effort, **columns})
    if vessel := _vessel(run):
        table["vessel"] = _levels(observations.factors[vessel])
    if observations.cluster is not None:
        table["cluster"] = observations.cluster + 1
    for part in final_parts(run):
        outcomes = part.fit.certain_outcomes(observations.covariates)
        codes = np.select([part.fit.used, outcomes == 0, outcomes == 1], [0, 1, 2], -1)
        table[status_column(part.fit)] = pd.Categorical.from_codes(codes, pd.Index(["fit", "0", "1"]))
    return table


def final_parts(run: Run) -> list[YearMeans]:
    """Each submodel once, of the configurations that have an index."""
    return list({part.fit.submodel: part for index in run.indices.values() for part in index.parts}.values())


def status_column(fit: Fit) -> str:
    return f"in_{fit.submodel.replace('-', '_')}"


def _vessel(run: Run) -> str | None:
    return next((name for name in run.terms.random if name not in run.terms.definitions), None)


def _covariates(rows: Covariates, variables: Variables) -> dict[str, object]:
    factors = {variables.factors[name]: _levels(factor) for name, factor in rows.factors.items()}
    return factors | {variables.numbers[name]: quantity.values for name, quantity in rows.quantities.items()}


def _levels(factor: Factor) -> pd.Categorical:
    return pd.Categorical.from_codes(factor.codes, pd.Index(factor.levels))

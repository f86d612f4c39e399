"""samples.csv, and an R script that refits the final models from it.

No text of the user's reaches the script: column names are cut down to letters and digits, and levels stay in the CSV.
"""

import re
from importlib.resources import files

import numpy as np
import pandas as pd

from cpue_core.index.year_means import YearMeans
from cpue_core.models.fit import Fit
from cpue_core.pipeline import Run

_RESERVED = "if else repeat while function for next break in true false null inf nan na year catch effort vessel"
_RESERVED += " cluster na_integer_ na_real_ na_character_ na_complex_"
_LEAST_SQUARES_MEANS = """\
  average <- setNames(as.numeric(names(b) == "(Intercept)"), names(b))
  for (term in setdiff(terms, "year")) {
    counts <- table(data[[term]])
    share <- if (weights == "equal") rep(1 / length(counts), length(counts)) else counts / sum(counts)
    column <- paste0(term, names(counts))
    average[column[column %in% names(b)]] <- share[column %in% names(b)]
  }
  seen <- year_level %in% data$year
  contrast <- outer(paste0("year", year_level[seen]), names(b), "==") + rep(average, each = sum(seen))
  se <- sqrt(rowSums((contrast %*% v) * contrast))
  data.frame(submodel, year = years[seen], ls_mean = drop(contrast %*% b), se)"""
_SAMPLE_AVERAGES = """\
  x <- matrix(as.numeric(names(b) == "(Intercept)"), nrow(samples), length(b), byrow = TRUE)
  for (term in terms) {
    coding <- outer(paste0(term, levels(samples[[term]])), names(b), "==") + 0
    seen <- levels(samples[[term]]) %in% data[[term]]
    # A level that the fit never saw gets the mean of the term's effects.
    coding[!seen, ] <- rep(colMeans(coding[seen, , drop = FALSE]), each = sum(!seen))
    x <- x + coding[as.integer(samples[[term]]), , drop = FALSE]
  }
  link <- make.link(if (submodel == "binomial") "logit" else "log")
  status <- samples[[paste0("in_", chartr("-", "_", submodel))]]
  eta <- drop(x %*% b)
  prediction <- ifelse(status %in% c("0", "1"), status == "1", link$linkinv(eta))
  year <- match(samples$year, year_level)
  ls_mean <- link$linkfun(as.vector(tapply(prediction, year, mean)))
  gradient <- rowsum(x * link$mu.eta(eta) * !status %in% c("0", "1"), year) / tabulate(year) / link$mu.eta(ls_mean)
  se <- sqrt(rowSums((gradient %*% v) * gradient))
  data.frame(submodel, year = years, ls_mean, se)[is.finite(ls_mean) & year_level %in% data$year, ]"""


def samples_table(run: Run) -> pd.DataFrame:
    observations = run.observations
    columns = {
        "year": observations.years[observations.year.codes],
        "catch": observations.catch,
        "effort": observations.effort,
    }
    factors = {safe: observations.factors[term] for term, safe in _safe_names(run).items() if safe != "year"}
    if run.terms.random and run.terms.random[0] in observations.factors:
        factors["vessel"] = observations.factors[run.terms.random[0]]
    table = pd.DataFrame(
        columns | {name: pd.Categorical.from_codes(f.codes, pd.Index(f.levels)) for name, f in factors.items()}
    )
    if observations.cluster is not None:
        table["cluster"] = observations.cluster + 1
    for part in _parts(run):
        outcomes = part.fit.certain_outcomes(observations.covariates)
        codes = np.select([part.fit.used, outcomes == 0, outcomes == 1], [0, 1, 2], -1)
        table[_status_column(part.fit)] = pd.Categorical.from_codes(codes, pd.Index(["fit", "0", "1"]))
    return table


def r_script(run: Run) -> str:
    names = _safe_names(run)
    filled = {
        "@FACTORS@": _vector([*names.values(), *["vessel"] * bool(run.terms.random)]),
        "@MEANS@": _SAMPLE_AVERAGES if run.analysis.model.weights == "samples" else _LEAST_SQUARES_MEANS,
        "@MODELS@": "".join(_model(part, names) for part in _parts(run) if part.fit.fixed_count),
    }
    return re.sub("@[A-Z]+@", lambda mark: filled[mark[0]], files(__package__).joinpath("reproduce.R").read_text())


def _parts(run: Run) -> list[YearMeans]:
    return list({part.fit.submodel: part for index in run.indices.values() for part in index.parts}.values())


def _status_column(fit: Fit) -> str:
    return f"in_{fit.submodel.replace('-', '_')}"


def _safe_names(run: Run) -> dict[str, str]:
    names, taken = {run.terms.year: "year"}, set(_RESERVED.split())
    for term in run.terms.factors[1:]:
        name = re.sub(r"[^A-Za-z0-9]+", "_", term).strip("_")[:40]
        name = name if name[:1].isalpha() and not name.startswith("in_") else f"x{name}"
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        names[term] = name
    return names


def _vector(names: list[str]) -> str:
    return "c(" + ", ".join(f'"{name}"' for name in names) + ")"


def _model(part: YearMeans, names: dict[str, str]) -> str:
    fit = part.fit
    # R refuses a factor with one level.
    terms = [names[term] for term in fit.terms if np.count_nonzero(fit.summaries[term]) > 1]
    response, family = fit.family.in_r.response, fit.family.in_r.family
    extras = ["offset(log(effort))"] * (response == "catch") + ["(1 | vessel)"] * (bool(fit.random))
    lines = [
        f'\ndata <- fitted_rows("{_status_column(fit)}")',
        f"form <- {response} ~ {' + '.join([*(terms or ['1']), *extras])}",
        *_fitting(fit, family),
        (
            f'results[["{fit.submodel}"]] <- year_means("{fit.submodel}", data, {_vector(terms)}, "{part.weights}", b,'
            " v)\n"
        ),
    ]
    return "\n".join(lines)


def _fitting(fit: Fit, family: str) -> list[str]:
    quiet = (
        "suppressWarnings({})  # counts may be fractional".format if "poisson" in family or "nbinom" in family else str
    )
    tmb = quiet(f'glmmTMB::glmmTMB(form, data, {family}, control = glmmTMB::glmmTMBControl(rank_check = "adjust"))')
    if bool(fit.random) and family == "gaussian":
        return ["model <- lme4::lmer(form, data, REML = TRUE)", "b <- lme4::fixef(model)", "v <- vcov(model)"]
    if bool(fit.random):
        return [f"model <- {tmb}", "b <- glmmTMB::fixef(model)$cond", "v <- vcov(model)$cond"]
    if fit.submodel == "negative-binomial":
        return [
            f"model <- {tmb}",
            "b <- na.omit(glmmTMB::fixef(model)$cond)",
            "x <- model.matrix(form, data)[, names(b), drop = FALSE]",
            (
                "v <- solve(crossprod(x, x / (1 / fitted(model) + 1 / sigma(model))))  # the expected information, as"
                " in glm"
            ),
        ]
    start = ", mustart = rep(mean(catch / effort), length(catch))" * family.startswith("Gamma")
    return [
        f"model <- {quiet(f'glm(form, {family}, data, control = tight, method = full_rank{start})')}",
        "b <- coef(model)",
        "v <- vcov(model)",
    ]

"""The Models page's residuals and vessel effects."""

import streamlit as st

from cpue_core.base.cache import fingerprint
from cpue_core.base.messages import counted
from cpue_core.base.names import title
from cpue_core.diagnostics.patterns import factor_of
from cpue_core.diagnostics.quantile_residuals import SIMULATIONS, quantile_residuals
from cpue_core.diagnostics.residuals import OUTLIER, outliers, standardized_residuals
from cpue_core.exports.tables import random_effect_table, vessel_table
from cpue_core.figures import residuals as figures
from cpue_core.figures import terms
from cpue_core.pipeline import Run
from pages.parts import controls, handover, show
from pages.parts.submodels import submodel_picker


def standardized_view(run: Run) -> None:
    with st.columns(2)[0]:
        fit = run.fit(submodel_picker(run))
    found = standardized_residuals(fit, run.observations)
    wide, middle, last = st.columns([1.4, 1, 1])
    with wide:
        show.figure(figures.by_year(found.values, found.observations.year), "residuals by year")
    with middle:
        show.figure(figures.histogram(found.values), "residual histogram")
    with last:
        show.figure(figures.quantile_plot(found.values), "residual Q-Q")
    advice = " A binomial's residuals fall in two bands and are never normal: read its quantile residuals."
    st.caption(
        f"All {len(found.values):,} residuals, summarized; whiskers hold 95%.{advice * (fit.submodel == 'binomial')}"
    )
    table = outliers(found, run.sample_table, fit)
    st.subheader(
        f"{counted(len(table), 'outlier')} beyond ±{OUTLIER:g} ({len(table) / len(found.values):.1%})", anchor=False
    )
    if len(table):
        show.table(table, "outliers", height=300, wrap=False)


def quantile_view(run: Run) -> None:
    left, right = st.columns(2)
    with left:
        fit = run.fit(submodel_picker(run))
    with right:
        term = controls.pick("Residuals by", run.terms.all, format_func=title)
    seed = run.analysis.model.seed
    with st.spinner("Simulating…"):
        key = fingerprint(run.models_key([fit.submodel]), seed)
        found = run.cache.get("quantile residuals", key, lambda: quantile_residuals(fit, run.observations, seed))
    first, second, third = st.columns([1, 1.2, 1.3])
    own = found.observations
    with first:
        show.figure(figures.quantile_plot(found.values, uniform=True), "quantile Q-Q")
    with second:
        show.figure(figures.against_prediction(found.values, found.predicted), "residuals against prediction")
    with third:
        by_year = term == own.year.name
        drawn = (
            figures.by_year(found.values, own.year, figures.QUANTILE)
            if by_year
            else figures.by_factor(found.values, run.library.terms[term].classes(own.covariates))
        )
        show.figure(drawn, "residuals by factor")
    show.table(found.checks, "residual_checks")
    st.caption(
        "A right model gives points on the diagonal and boxes between the outer dashes. Judge by the size of a"
        f" departure: with many samples every test is significant. From {SIMULATIONS} simulations"
        + " with new vessel effects" * bool(fit.groupings)
        + (f", on a random {len(own):,} of {found.thinned_from:,} samples" if found.thinned_from else "")
        + "; fractional counts are rounded at random" * found.rounded
        + "."
    )


def vessel_view(run: Run) -> None:
    handover.reveal_switch(run)
    vessel = next((block.classes(run.observations.covariates) for block in run.library.blocks.values()), None)
    if vessel is None:
        st.info("Choose a random effect to estimate the vessels' effects.")
        name = min(run.sample_table.confidential, default=None)
        if name:
            show.figure(terms.activity(run.observations, factor_of(run, name)), "vessel activity")
        return
    run.require("chosen")
    left, right = st.columns([1, 1.7])
    with left:
        fit = run.fit(submodel_picker(run))
        st.caption("The test is against the model without vessels, and allows for the boundary at zero.")
    with right:
        show.table(random_effect_table(run), "random_effect")
    left, right = st.columns(2)
    with left:
        show.figure(terms.vessel_effects(fit, vessel), "vessel effects")
    with right:
        show.figure(terms.activity(run.observations, vessel), "vessel activity")
    with st.expander("Each vessel's effect on the link scale"):
        show.table(vessel_table(run), "vessel_effects", height=300)

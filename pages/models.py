"""Which distribution?"""

import streamlit as st

from cpue_core.advice.warnings import model_notes
from cpue_core.diagnostics.cross_validation import cross_validate
from cpue_core.exports.display import models_view
from cpue_core.exports.tables import model_table
from cpue_core.figures.index import configurations
from cpue_core.models.families import CONFIGURATION_TITLES, CONFIGURATIONS
from cpue_core.pipeline import Run
from pages.parts import controls, diagnostics, show
from pages.parts.desk import desk
from pages.parts.shell import begin, need


def settings(run: Run) -> None:
    offered = {name: words for name, words in CONFIGURATION_TITLES.items() if name != "design" or run.analysis.design}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select("Configuration to use", ("model", "use"), offered, none="The lowest RMSE", width=210)
        with st.popover("Fit…"):
            controls.select_many(
                "Configurations to fit",
                ("model", "configurations"),
                {name: offered[name] for name in CONFIGURATIONS},
            )
            controls.select(
                "Random effect", ("model", "random"), run.sample_table.names, none="None", help="Usually the vessel"
            )


def comparison_view(run: Run) -> None:
    chosen = ""
    with show.guarded():
        chosen = run.chosen.configuration
    if run.indices:
        left, right = st.columns([1.15, 1], gap="medium")
        with right:
            show.table(model_table(run, chosen), "models", models_view(run, chosen).html(), wrap=False)
            st.caption(
                "The shaded row is in use. RMSE given presence tells a delta model the answer, so it never decides."
            )
            is_scaled = controls.switch("model scale", ("Scaled", "Absolute")) == "Scaled"
        with left:
            show.figure(configurations(run, is_scaled, chosen, 430), "configurations")
    show.notes(model_notes(run))


def cross_validation_view(run: Run) -> None:
    run.require("chosen")
    st.markdown(
        "Each configuration predicts a tenth of the clusters from the other nine tenths, with its selected terms held"
        " fixed."
    )
    if controls.requested("Cross-validate"):
        found = run.cache.get("cross-validation", desk().key(), lambda: cross_validate(run, desk().progress))
        show.table(found.table, "cross_validation")
        st.info(show.plain(found.verdict))


def strata_view(run: Run) -> None:
    if run.design:
        show.table(run.design.coverage, "design_coverage")
        show.notes(run.design.standardized.notes)
        with st.expander("Every stratum"):
            show.table(run.design.strata, "design_strata", height=360)


run = begin("Which distribution?")
need(run, "filtered")
views = {
    "Comparison": comparison_view,
    "Cross-validation": cross_validation_view,
    "Residuals": diagnostics.standardized_view,
    "Quantile residuals": diagnostics.quantile_view,
}
if run.analysis.model.random or run.sample_table.confidential:
    views["Vessels"] = diagnostics.vessel_view
if run.analysis.design:
    views["Strata"] = strata_view
left, right = st.columns([2.1, 1], vertical_alignment="bottom")
with left:
    view = views[controls.switch("model view", list(views))]
with right:
    settings(run)
need(run, "outcomes", here="Models")
with show.guarded():
    view(run)

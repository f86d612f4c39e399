"""The index: its figure, its table, and whether to trust it."""

from contextlib import suppress

import streamlit as st

from cpue_core.advice.checklist import checklist
from cpue_core.advice.warnings import model_notes
from cpue_core.base.messages import CpueError
from cpue_core.exports import description
from cpue_core.exports.display import index_view
from cpue_core.exports.spreadsheets import csv_bytes
from cpue_core.exports.tables import index_table
from cpue_core.figures.index import box_whisker, ribbon
from cpue_core.index.series import MODEL_BASED
from cpue_core.models.families import CONFIGURATION_TITLES
from cpue_core.pipeline import Run
from cpue_core.settings.model import WEIGHT_TITLES
from pages.parts import controls, handover, show
from pages.parts.shell import begin, need


def settings(run: Run) -> None:
    with st.expander("How it is computed"):
        controls.select("Averaging over other terms", ("model", "weights"), WEIGHT_TITLES)
        controls.select_many(
            "Clusters, for the robust CV", ("model", "cluster"), run.sample_table.names, placeholder="Each sample alone"
        )
        controls.number("Draws", ("model", "draws"), 1000, help="Random values behind each year's index and limits")
        controls.number("Seed", ("model", "seed"), 1, help="The same seed gives the same draws")
        controls.toggle(
            "Lognormal correction", ("model", "lognormal_correction"), help="Gives the mean catch rate, not the median"
        )


def answer(run: Run) -> None:
    with st.container(horizontal=True):
        is_box = controls.switch("index figure", ("Box-whisker", "Ribbon")) == "Box-whisker"
        is_scaled = controls.switch("index scale", ("Absolute", "Scaled")) == "Scaled"
        handover.limits_choice(run)
    shown = handover.show_cautions(run)
    draw = box_whisker if is_box else ribbon
    show.figure(draw(run, is_scaled, height=380 if shown else 440), "index")
    what = "with the number of samples above each year" if is_box else "beside the nominal index"
    st.caption(
        f"{CONFIGURATION_TITLES[run.chosen.configuration]}, {what}. The limits here, in the report and in the"
        f" assessment files are {description.limits_name(run)}. {description.limits_meaning(run)}"
    )
    show.table(index_table(run), "index", index_view(run, is_scaled))
    show.notes(model_notes(run, [run.chosen.configuration]))


run = begin("The index")
need(run, "filtered")
main, side = st.columns([3, 1], gap="medium")
with side:
    with st.container(), suppress(CpueError):  # shown beside it
        checks = checklist(run)
        show.download(
            "Download the index", lambda: csv_bytes(index_table(run)), "index.csv", type="primary", width="stretch"
        )
        if run.analysis.export.cv != MODEL_BASED:
            st.caption("Its `cv` is always model-based, and `robust_cv` robust.")
        st.subheader("Can it be trusted?", anchor=False)
        for check in checks:
            mark = ":green[:material/check_circle:]" if check.passed else ":orange[:material/warning:]"
            st.markdown(f"{mark} **{check.topic}.** {show.plain(check.finding)}")
    settings(run)
with main:
    need(run, "chosen")
    answer(run)

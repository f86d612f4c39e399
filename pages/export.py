"""Everything that the assessment team and the reviewers need."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from cpue_core.base.messages import listing
from cpue_core.exports.bundle import EXPORTS, RECORD_LEVEL_WARNING, export_files, zipped
from cpue_core.exports.regions import gather
from cpue_core.work.project_file import ENDING, other_data, project_bytes
from pages.parts import controls, show
from pages.parts.data_files import vessel_warning
from pages.parts.desk import desk
from pages.parts.shell import begin, need


def offer(name: str, purpose: str, content: Callable[[], bytes | str]) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        show.download(name, content, name, width=260)
        st.markdown(purpose, width="stretch")


run = begin("Hand it over")
project = desk().project
main, side = st.columns([3, 1], gap="medium")
if run.analysis.data.files:
    with side:
        st.subheader("Assessment inputs", anchor=False)
        controls.select("CV", ("export", "cv"), {"reports": "The reports'", "robust": "Robust"})
        controls.number("Stock Synthesis fleet", ("export", "fleet"), 1)
        controls.number("Stock Synthesis month", ("export", "month"))
        st.warning(RECORD_LEVEL_WARNING.text)
        vessel_warning(run)
    with main:
        # These two need no index, so work can be saved in any state.
        offer(
            f"project{ENDING}",
            "Data, settings and pinned runs, for a colleague (record-level)",
            partial(project_bytes, project),
        )
        if others := other_data(project):
            show.caption(f"Through its pinned runs, the project file also holds {listing(others)}.")
        offer("analysis.toml", "The settings alone, for `cpue run` or the Data page", run.analysis.to_toml)
with main:
    need(run, "chosen")
    for export in EXPORTS:
        if export.applies(run):
            offer(export.name, export.purpose, partial(export.file, run))
    regions = ", with a folder for each region" * bool(run.analysis.split)
    offer(
        "export.zip", f"Every table and export{regions} (record-level)", lambda: zipped(gather(run, export_files).files)
    )
    if run.analysis.split:
        show.caption(f"The single files are of {run.current_part}.")

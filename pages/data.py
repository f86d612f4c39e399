"""Was my file read correctly?"""

from contextlib import suppress

import numpy as np
import streamlit as st

from cpue_core.advice.warnings import data_notes, sample_notes
from cpue_core.base.messages import CpueError, counted, listing, year_spans
from cpue_core.diagnostics.patterns import preview
from cpue_core.exports.display import html_table
from cpue_core.pipeline import Run
from cpue_core.reading.layouts import layout_of
from cpue_core.work.intake import missing_files
from pages.parts import controls, data_files, data_roles, derived, show, uploads
from pages.parts.desk import desk
from pages.parts.shell import begin, link
from pages.parts.species import species_picker

LAYOUTS = {"census": "Reef Visual Census", "intercept trips": "Recreational intercepts (MRIP)"}


def summary(run: Run) -> None:
    data = run.analysis.data
    facts = {"Rows": f"{len(run.rows):,}"}
    lacking = [role for role, value in (("year", data.year), ("catch", data.catch)) if not value]
    is_ready = not lacking and (data.species is None or data.target is not None)
    if is_ready:
        years, everything = np.unique(run.years[~np.isnan(run.years)]), run.unfiltered.log[0]
        facts |= {"Samples": f"{everything.samples:,}", "Positive": f"{everything.positives:,}"}
        facts[counted(len(years), "year")] = f"{years[0]:.0f}–{years[-1]:.0f}" if len(years) > 1 else year_spans(years)
    if layout := LAYOUTS.get(layout_of(run.rows) or ""):
        facts["Layout"] = layout
    show.facts(facts, in_a_row=True)
    if lacking:
        st.info(f"Say which column holds the {' and which the '.join(lacking)}, under Column roles.")
        desk().view.setdefault("data view", "Column roles")
    elif not is_ready:
        st.info("Pick a species on the right.")
    else:
        run.require("complete")  # a column that was deleted here may be one that a filter or a term needs


def overview(run: Run) -> None:
    try:
        notes = data_notes(run)
    except CpueError:  # shown above
        notes = list(run.rows.notes)
    else:
        with suppress(CpueError):  # shown on the page that it belongs to
            notes += [note for note in sample_notes(run) if note.remedies]
    show.notes(notes)
    st.caption("The first rows, as they were read:")
    first_rows = preview(run)
    show.table(first_rows, "first_rows", html_table(first_rows, raw_headings=True), height=300, wrap=False)


begin("Was my file read correctly?")
uploads.take_upload()
uploads.show_refusal()
run = desk().run
missing = missing_files(run.study)
if missing or not run.analysis.data.files:
    st.info(
        show.plain(f"The analysis needs {listing(missing)}. Upload it here.") if missing else "There is no data yet."
    )
    uploads.uploader("Upload files")
    link("Home", "Or open an example")
else:
    main, side = st.columns([2.5, 1], gap="medium")
    with main:
        with st.container(), show.guarded():
            summary(run)
        views = {
            "Warnings and rows": overview,
            "Column roles": data_roles.roles,
            "Derived columns": derived.derived_columns,
            "Other tables": data_files.other_tables,
            "Reading": data_roles.reading_options,
        }
        view = views[controls.switch("data view", list(views))]
        with show.guarded():
            view(run)
    with side:
        with st.container(), show.guarded():
            species_picker(run)
        data_files.file_list(run)

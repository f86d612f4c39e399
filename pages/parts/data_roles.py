"""The Data page's column roles and reading options."""

from contextlib import suppress

import streamlit as st

from cpue_core.base.messages import CpueError, SettingPath, listing, plain, year_spans
from cpue_core.pipeline import Run
from cpue_core.reading.dates import ORDER_WORDS
from cpue_core.samples.rows import role_columns
from pages.parts import controls, show
from pages.parts.conditions import level_value
from pages.parts.data_files import table_choice
from pages.parts.desk import desk


def roles(run: Run) -> None:
    table_choice(run, run.analysis.data.files, ("data", "table"), role_columns(run.analysis.data))
    columns = list(run.rows.columns)
    anything = list(dict.fromkeys([*columns, *(recipe.name for recipe in run.analysis.derive)]))
    left, right = st.columns(2)
    with left:
        controls.select("Year, or a date", ("data", "year"), anything)
        controls.select_many("Catch (several are summed)", ("data", "catch"), columns)
        controls.select_many(
            "Effort (several are multiplied)", ("data", "effort"), columns, placeholder="1 for every sample"
        )
        controls.select("Analyse separately by", ("split",), anything, none="No split", help="Such as the region")
        controls.toggle("Round each catch to whole fish", ("data", "round_catch"))
    with right:
        controls.select_many(
            "Columns that identify a sample", ("data", "sample"), columns, placeholder="Each row is a sample"
        )
        _species_layout(run, columns)
        controls.select("Length", ("data", "length"), columns, none="None")
    with st.expander("Positions and vessels"):
        for column, role in zip(st.columns(3), ("latitude", "longitude", "vessel"), strict=True):
            with column:
                controls.select(role.capitalize(), ("data", role), columns, none="By its name")


def _species_layout(run: Run, columns: list[str]) -> None:
    species = run.analysis.data.species
    binding = controls.bound(
        "species role", species or "", lambda new: {("data", "species"): new or None, ("data", "target"): None}
    )
    options = list(dict.fromkeys(["", *columns, species or ""]))
    st.selectbox("Column that names the species", options, format_func=lambda name: name or "None", **binding)
    if species is None:
        numeric = [name for name in columns if run.rows.columns[name].numbers is not None]
        controls.select_many("Or one column for each species", ("data", "species_columns"), numeric)


def reading_options(run: Run) -> None:
    data = run.analysis.data
    left, right = st.columns(2)
    with left:
        controls.select("Decimal mark", ("data", "decimal"), {".": "Point", ",": "Comma"}, none="From the file")
        controls.select("Order of dates", ("data", "date_order"), ORDER_WORDS, none="From the file")
        controls.number("Line of the header", ("data", "header_line"), 1, optional=True, placeholder="From the file")
    with right:
        controls.select("A blank catch is", ("data", "blank_catch"), {"unknown": "Unknown", "zero": "Zero"})
        controls.toggle("Skip broken lines", ("data", "skip_broken_lines"))
        controls.toggle("Drop rows that repeat exactly", ("data", "drop_duplicates"))
    st.subheader("Values read as blank", anchor=False)
    blanks: dict[SettingPath, str] = {
        ("data", "missing", name): f"{name}: {listing(map(plain, codes), 12)}" for name, codes in data.missing.items()
    }
    blanks |= {
        ("data", "blank_years", name): f"{name}: all of {year_spans(years)}" for name, years in data.blank_years.items()
    }
    for path, words in blanks.items():
        with st.container(horizontal=True, vertical_alignment="center"):
            controls.delete(words, path)
            show.text(words)
    with suppress(CpueError):  # the options above must stay within reach when the files cannot be read
        columns = list(run.rows.columns)
        with (
            st.form("missing code", clear_on_submit=True, border=False),
            st.container(horizontal=True, vertical_alignment="bottom"),
        ):
            st.selectbox("Column", columns, key="missing column")
            st.text_input("Missing code", key="missing value", placeholder="Such as -9")
            st.form_submit_button("Add the code", on_click=_add_missing_code)
        controls.select_many("Columns in which letter case matters", ("data", "keep_case"), columns)


def _add_missing_code() -> None:
    if code := st.session_state["missing value"].strip():
        desk().edit({("data", "missing", st.session_state["missing column"], "+"): level_value(code)})

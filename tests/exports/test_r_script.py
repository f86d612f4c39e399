"""reproduce.R, run in R, gives the run's own numbers."""

import functools
import io
import re

import numpy as np
import pandas as pd
import pytest

from cpue_core.exports.bundle import EXPORTS
from cpue_core.exports.tables import ls_means_table
from cpue_core.models.families import CONFIGURATIONS
from tests.exports.test_exports import exported, hostile_run
from tests.support import needs_r, patchy_survey, rscript, run_on, survey

TABLE = patchy_survey()
TERMS = [
    {"name": "depth spline", "column": "depth", "spline": 4},
    {"name": "depth smooth", "column": "depth", "smooth": 8},
    {"name": "warmth", "column": "temperature", "polynomial": 2, "log": True},
    {"name": "warmth line", "column": "temperature", "polynomial": 1},
    {"name": "warmth smooth", "column": "temperature", "smooth": 3, "log": True},
    {"name": "habitat by gear", "interaction": ["habitat", "gear"]},
    {"name": "year by habitat", "interaction": ["year", "habitat"]},
]
BY_GEAR = ["habitat", "gear", "habitat by gear"]
NEW = ["tweedie", "zero-inflated", "delta-negative-binomial"]


def run_with(candidates, configurations, table=TABLE, **model):
    settings = {"candidates": ["year", *candidates], "rule": "all", "zero": {"candidates": ["gear"]}, "draws": 200}
    settings["configurations"] = list(configurations)
    return run_on(table, data={"effort": "effort"}, term=TERMS, model=settings | model)


def without_fish(where):
    return TABLE.assign(catch=TABLE.catch.mask(where, 0))


RUNS = {
    "levels set aside": hostile_run,
    "one random effect": lambda: hostile_run(random="vessel"),
    "aliased terms": lambda: hostile_run(more=["hard"], configurations=["delta-gamma", "negative-binomial"]),
    "sample weights": lambda: hostile_run(weights="samples"),
    "no year": lambda: hostile_run(force=[], min_reduction=5),
    "curves": lambda: run_with([*BY_GEAR, "depth spline", "warmth"], CONFIGURATIONS),
    "observed weights": lambda: run_with(
        [*BY_GEAR, "year by habitat", "warmth line"],
        ["delta-lognormal", "zero-inflated"],
        weights="observed",
        year_interactions="fixed",
    ),
    "an empty cell": lambda: run_with(
        [*BY_GEAR, "depth spline"],
        ["delta-gamma", *NEW],
        without_fish((TABLE.habitat == "reef") & (TABLE.gear == "trap")),
        weights="samples",
    ),
    "several random effects": lambda: run_with(
        ["habitat", "year by habitat", "depth spline"], ["delta-lognormal", "zero-inflated"], random=["vessel", "moon"]
    ),
    "smooths": lambda: run_with(
        ["depth smooth", "warmth smooth"], ["delta-lognormal", "delta-negative-binomial"], positive={"random": "vessel"}
    ),
    "halves": lambda: run_with(
        ["habitat"],
        ["delta-gamma"],
        binomial={"candidates": ["year", "vessel", "depth smooth"], "weights": "samples"},
        positive={"random": "vessel", "weights": "observed"},
    ),
    "no variance and no extra zeros": lambda: run_with(
        ["habitat", "gear"],
        ["delta-gamma", "delta-lognormal", "zero-inflated"],
        survey(5),
        random="moon",
        zero={"candidates": []},
    ),
    "fractions and a year without fish": lambda: run_with(
        ["habitat"], ["delta-poisson", "negative-binomial"], without_fish(TABLE.year == 2002).eval("catch = catch / 2")
    ),
}


@functools.cache
def run_named(name):
    return RUNS[name]()


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """Each script starts with nothing of the others', in one R so that the packages load once."""
    root = tmp_path_factory.mktemp("scripts")
    for name in RUNS:
        (root / name).mkdir()
        for export in EXPORTS:
            if export.name.endswith((".csv", ".R")) and export.applies(run_named(name)):
                (root / name / export.name).write_bytes(export.file(run_named(name)))
    each = "function(script) { rm(list = ls(globalenv()), envir = globalenv()); source(script, chdir = TRUE) }"
    rscript(root, "-e", f"invisible(lapply(Sys.glob('*/reproduce.R'), {each}))")
    return root


@needs_r("glmmTMB", "lme4", "mgcv")
@pytest.mark.parametrize("name", RUNS)
def test_r_reproduces_the_means_and_runs_no_text_of_the_users(folders, name):
    run = run_named(name)
    ours, theirs = (
        table.set_index(["submodel", "year"]).sort_index()
        for table in (ls_means_table(run), pd.read_csv(folders / name / "ls_means_r.csv"))
    )
    assert list(run.indices) == run.configurations
    pd.testing.assert_series_equal(ours.ls_mean, theirs.ls_mean, rtol=0, atol=1e-3)
    # With REML, glmmTMB lets a smooth's line follow the variances, and we take them as known there, as lmer does.
    pd.testing.assert_series_equal(ours.se, theirs.se, rtol=1e-2 if name == "smooths" else 1e-3)
    assert not (folders / name / "owned").exists()


def test_the_script_says_what_it_leaves_out():
    script = exported(run_named("no variance and no extra zeros"), "reproduce.R").decode()
    assert "# (1 | vessel) is left out, as its variance was estimated at 0." in script
    assert "# Its zero part vanished" in script


def test_the_first_random_effect_is_the_vessel_column():
    run = run_with(["depth spline"], ["poisson"], TABLE.rename(columns={"vessel": "boat"}), random=["boat", "moon"])
    table = pd.read_csv(io.BytesIO(exported(run, "samples.csv")))
    assert list(table) == ["year", "catch", "effort", "gear", "vessel", "moon", "depth", "in_poisson"]
    assert table.vessel.nunique() == 12
    assert np.array_equal(table.depth, TABLE.depth)


def test_names_reach_the_script_only_as_letters_and_digits():
    column, name = 'd"); stop("x', "`\n# owned ("
    term = [{"name": name, "column": column, "smooth": 5, "log": True}]
    model = {"candidates": ["year", name], "rule": "all", "configurations": ["poisson"]}
    script = exported(run_on(TABLE.rename(columns={"depth": column}), term=term, model=model), "reproduce.R").decode()
    assert "log.d_stop_x_wiggles5(log.d_stop_x)" in script
    assert not re.search(r"stop\(|owned", script)

"""Spatio-temporal indices: against sdmTMB, and as the years grow."""

import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.speed.measure import (
    SURVEYS,
    TRAPS,
    case,
    cpue_run,
    in_r,
    report,
    report_ratio_and_memory,
    write_analysis,
)
from benchmarks.speed.what_ifs import gray_snapper_in_r
from cpue_core.space.meshing import default_cutoff, make_mesh
from cpue_core.space.projection import projection_for

# sdmTMB 0.6.0 took 18 s for the fit and 19 s for the index, on 2 cores where gray_snapper.R took 22 to 27 s.
STATED_SDMTMB_SECONDS, STATED_GRAY_SNAPPER_SECONDS = 37.0, 24.5
IN_STEP = 1.25  # the most that the time for each year may grow, and still count as in step with the years


def _has_sdmtmb() -> bool:
    return not subprocess.run(["Rscript", "-e", "library(sdmTMB); library(fmesher)"], capture_output=True).returncode


def cod(folder: Path) -> None:
    analysis = case("cod-spatial")
    if _has_sdmtmb():
        tables = [SURVEYS / "trawl_cod.csv.gz", SURVEYS / "trawl_cod_grid.csv.gz"]
        theirs = in_r("cod_spatial.R", *tables, analysis.with_name("vertices.csv"), analysis.with_name("triangles.csv"))
        against, seconds, index = "sdmTMB's fit and index", theirs.seconds, theirs.results["index"]
    else:
        # A faster computer shortens the stated time; a slower one does not lengthen it.
        scale = min(gray_snapper_in_r().whole_process / STATED_GRAY_SNAPPER_SECONDS, 1)
        against = f"sdmTMB's stated {STATED_SDMTMB_SECONDS:.0f} s × {scale:.2f} for this computer"
        seconds = STATED_SDMTMB_SECONDS * scale
        index = pd.read_csv(analysis.parent / "expected/frame_indices.csv")["index"].to_numpy()
    ours = cpue_run(analysis, folder, repeats=3)
    np.testing.assert_allclose(pd.read_csv(folder / "frame_indices.csv")["index"], index, rtol=0.01)
    report_ratio_and_memory(f"Spatial cod, whole run against {against}", ours, seconds, times=8, megabytes=1000)


def _thirty_years_of_traps() -> pd.DataFrame:
    """The survey has 26, so its last four are repeated as later years."""
    traps = pd.read_csv(TRAPS, low_memory=False).query("Source == 'SERFS' and Depth <= 100")
    traps = traps[["Year", "Long", "Lat", "Depth", "Duration", "Red.Porgy.Abund"]].dropna()
    last = traps[traps.Year > traps.Year.max() - 4]
    return pd.concat([traps, last.assign(Year=last.Year + 4)])


def _write_mesh(traps: pd.DataFrame, folder: Path) -> int:
    """Gives its number of vertices."""
    longitude, latitude = traps.Long.to_numpy(), traps.Lat.to_numpy()
    projection = projection_for("Long", "Lat", longitude, latitude)
    points = projection.to_plane(longitude, latitude)
    mesh = make_mesh(points, default_cutoff(points, vertices=410))  # it gives a few less than that
    pd.DataFrame(projection.to_map(mesh.vertices), columns=["x", "y"]).to_csv(folder / "vertices.csv", index=False)
    pd.DataFrame(mesh.triangles + 1, columns=["a", "b", "c"]).to_csv(folder / "triangles.csv", index=False)
    return len(mesh.vertices)


def many_years(folder: Path) -> None:
    traps = _thirty_years_of_traps()
    assert traps.Year.nunique() == 30
    vertices = _write_mesh(traps, folder)
    settings: dict[str, Any] = {
        "data": {"files": ["traps.csv"], "year": "Year", "catch": ["Red.Porgy.Abund"], "effort": "Duration"},
        "term": [{"name": "depth curve", "column": "Depth", "spline": 4}],
        "model": {"candidates": ["Year", "depth curve"], "configurations": ["negative-binomial"], "rule": "all"},
        "spatial": {"x": "Long", "y": "Lat", "mesh": {"vertices": "vertices.csv", "triangles": "triangles.csv"}},
    }
    analysis, costs = write_analysis(folder / "traps.toml", settings), {}
    for years in (10, 30):
        traps[traps.Year % (30 // years) == 0].to_csv(folder / "traps.csv", index=False)
        costs[years] = cpue_run(analysis, folder / "out", repeats=1)
        assert pd.read_csv(folder / "out/frame_indices.csv").cv.count() == years
        assert "sd yearly" in set(pd.read_csv(folder / "out/parameters.csv").parameter)
    growth = costs[30].seconds / costs[10].seconds
    report(
        f"Spatial red porgy, 30 years × {vertices} vertices, against every third year",
        f"{costs[30].seconds:.1f} s against {costs[10].seconds:.1f} s: {growth:.1f} times,"
        f" in {costs[30].megabytes:.0f} MB",
        f"about 3 times ({3 * IN_STEP} at most)",
        growth <= 3 * IN_STEP,
    )

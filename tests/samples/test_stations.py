"""Areas drawn on the map, and attributes from polygons."""

import io
import json
from itertools import product

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapefile

from cpue_core import CpueError
from cpue_core.exports.bundle import zipped
from tests.support import column, run_on

# One cell of the frame for each mix of subregion, depth and relief, with values on the classes' edges.
CELLS = list(product([13, 14, 15, 16, 17], [11.9, 12, 22], [0.14, 0.15, 0.26, 0.4]))
STATIONS = pd.DataFrame({"year": 2001, "catch": 1, "lat": 26.005, "lon": -80.995 + 0.01 * np.arange(len(CELLS) + 1)})
STATIONS["SUBREGION_NR"] = [*(cell[0] for cell in CELLS), 13]


def ring(cell):
    west = -81 + 0.01 * cell
    return [(west, 26), (west, 26.01), (west + 0.01, 26.01), (west + 0.01, 26), (west, 26)]


def geojson():
    features = [
        {
            "type": "Feature",
            "properties": {"DEPTH": depth, "RELIEF": relief},
            "geometry": {"type": "Polygon", "coordinates": [ring(n)]},
        }
        for n, (_, depth, relief) in enumerate(CELLS)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def projected_shapefile(with_projection=True):
    to_utm = pyproj.Transformer.from_crs(4326, 26917, always_xy=True)
    parts = {ending: io.BytesIO() for ending in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts) as writer:
        writer.field("DEPTH", "N", decimal=2)
        writer.field("RELIEF", "N", decimal=2)
        for n, (_, depth, relief) in enumerate(CELLS):
            writer.poly([[to_utm.transform(*point) for point in ring(n)]])
            writer.record(depth, relief)
    files = {f"frame/grid.{ending}": part.getvalue() for ending, part in parts.items()}
    return zipped(
        files | ({"frame/grid.prj": pyproj.CRS(26917).to_wkt("WKT1_ESRI").encode()} if with_projection else {})
    )


@pytest.mark.parametrize("polygons", [geojson, projected_shapefile])
def test_polygons_and_rules_rebuild_the_hogfish_reports_southeast_strata(polygons):
    coasts = {"NSE": [16, 17], "SSE": [13, 14, 15]}
    classes = list(product(["<12", "12 to <22", "22 to <33"], ["<0.26", "0.26+"]))
    rules = [
        {
            "value": f"{coast}0{number}",
            "when": [
                {"column": "SUBREGION_NR", "keep": subregions},
                {"column": "D", "keep": [depth]},
                {"column": "R", "keep": [relief]},
            ],
        }
        for coast, subregions in coasts.items()
        for number, (depth, relief) in enumerate(classes, 1)
    ]
    derive = [
        {"name": "D", "from": "DEPTH", "breaks": [12, 22, 33]},
        {"name": "R", "from": "RELIEF", "breaks": [0.26]},
        {"name": "STRAT", "from": "D", "rules": rules},
    ]
    run = run_on(STATIONS, {"frame": polygons()}, attach=[{"file": "frame"}], derive=derive)
    expected = [
        f"{'N' if sub > 15 else 'S'}SE0{1 + 2 * (depth >= 12) + 2 * (depth >= 22) + (relief >= 0.26)}"
        for sub, depth, relief in CELLS
    ]
    assert column(run, "STRAT") == [*expected, ""]
    assert run.sample_table.notes[0].text.startswith("1 station of 61 lie in no polygon")


def test_metres_without_a_projection_are_refused():
    with pytest.raises(CpueError, match="names no projection"):
        run_on(STATIONS, {"frame": projected_shapefile(False)}, attach=[{"file": "frame"}]).require("sample_table")


@pytest.mark.parametrize(("keep", "count"), [("inside", 1), ("outside", 60)])
def test_an_area_filter(keep, count):
    assert run_on(STATIONS, filter=[{"area": {"points": ring(3), "keep": keep}}]).filtered.samples.sum() == count

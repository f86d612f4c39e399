import numpy as np
import pyproj
import pytest

from cpue_core.base.messages import CpueError
from cpue_core.space.coast import View, is_near_land, land_in
from cpue_core.space.projection import coordinate_kind, projection_for

LONGITUDE, LATITUDE = np.array([-80.0, -79, -76]), np.array([28.0, 32, 34.3])


def test_names_of_degrees_are_known():
    longitudes = ("Long", "LON_DEGREES", "MidLon.fished", "Longitude_dd", "decimalLongitude", "STARTLON", "lon5")
    assert set(map(coordinate_kind, longitudes)) == {"longitude"}
    assert set(map(coordinate_kind, ("Lat", "LAT_DEGREES", "BeginLat", "Latitude_dd"))) == {"latitude"}
    assert not any(map(coordinate_kind, ("X", "longline", "Plate", "lon_km", "UTM_Lat", "Relative")))


@pytest.mark.parametrize(
    ("longitude", "latitude"),
    [(LONGITUDE, LATITUDE), (LONGITUDE + 360, LATITUDE), (np.array([176.0, 179.9, -175]), np.array([52.0, 51, 53]))],
)
def test_distances_are_kilometres_on_the_globe(longitude, latitude):
    projection = projection_for("Long", "Lat", longitude, latitude)
    points = projection.to_plane(longitude, latitude)
    metres = pyproj.Geod(ellps="WGS84").line_lengths(longitude, latitude)
    assert np.linalg.norm(np.diff(points, axis=0), axis=1) == pytest.approx(metres / 1000, rel=1e-3)
    back = projection.to_map(points)
    assert back % 360 == pytest.approx(np.column_stack([longitude, latitude]) % 360)
    assert np.ptp(back[:, 0]) < 10
    assert not projection.notes


def test_swapped_columns_and_west_written_positive_give_the_same_plane():
    expected = projection_for("Long", "Lat", LONGITUDE, LATITUDE).to_plane(LONGITUDE, LATITUDE)
    assert projection_for("Lat", "Long", LATITUDE, LONGITUDE).to_plane(LATITUDE, LONGITUDE) == pytest.approx(expected)
    west = projection_for("Long", "Lat", -LONGITUDE, LATITUDE)
    assert "degrees west" in west.notes[0].text
    assert west.to_plane(-LONGITUDE, LATITUDE) == pytest.approx(expected)
    assert west.to_plane(LONGITUDE, LATITUDE) == pytest.approx(expected)
    north_sea = projection_for("Long", "Lat", np.array([2.0, 4]), np.array([55.0, 57]))
    assert not north_sea.is_west_positive


def test_small_planar_values_stay_planar_with_a_word_of_doubt():
    x, y = np.array([3.4, 5.8]), np.array([56.0, 58])
    projection = projection_for("X", "Y", x, y)
    assert projection.to_plane(x, y).tolist() == [[3.4, 56], [5.8, 58]]
    assert "could be degrees" in projection.notes[0].text
    assert not projection_for("X", "Y", 100 * x, 100 * y).notes
    assert not projection_for("x_km", "y_km", x, y).notes
    assert projection_for("X", "Y", x, y, degrees=True).unit == "km"


@pytest.mark.parametrize(
    ("names", "x", "y", "words"),
    [
        (("lon", "lat"), [-80, -80], [31, 99.9], "lat is not in decimal degrees in 1 sample, such as 99.9"),
        (("lon", "lat"), [8052.1, 8010], [3123.5, 3200], "lon is not in decimal degrees in 2 samples"),
        (("lon", "lat"), [45, 46], [-124, -125], "looks swapped"),
        (("BeginLat", "EndLat"), [45, 46], [45, 46], "both latitudes"),
        (("lon", "lat"), [np.nan, 3], [3, np.nan], "No sample has a number"),
    ],
)
def test_what_is_not_degrees_is_refused(names, x, y, words):
    with pytest.raises(CpueError, match=words):
        projection_for(*names, np.array(x, dtype=float), np.array(y, dtype=float))


def test_the_land_is_where_it_should_be():
    land = {"Orlando": (-81.4, 28.5), "Paris": (2.3, 48.9), "Paris again": (362.3, 48.9), "Chukotka": (-175, 66.5)}
    sea = {"Gray's Reef": (-80.9, 31.4), "Caspian": (51, 42), "Bering Sea": (185, 58)}
    assert is_near_land(np.array(list(land.values()))).all()
    assert not is_near_land(np.array(list(sea.values()))).any()


def test_the_coast_is_cut_to_the_view_and_stays_small():
    for view in (View(-83, 26, -74, 36), View(170, 48, 200, 68), View(-180, -80, 180, 85)):
        land = land_in(view)
        assert 200 < len(land) < 3200
        assert (np.nanmin(land, axis=0) >= np.array([view.west, view.south]) - 1e-9).all()
        assert np.nanmax(land[:, 0]) <= view.east
    cape_hatteras = np.nanmax(land_in(View(-83, 26, -74, 36))[:, 0])
    assert cape_hatteras == pytest.approx(-75.46, abs=0.03)
    assert land_in(View(-45, 25, -40, 30)).shape == (0, 2)

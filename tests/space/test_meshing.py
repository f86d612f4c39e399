import numpy as np
import pytest
from scipy.spatial import ConvexHull, KDTree
from scipy.spatial.distance import pdist

from cpue_core.base.messages import CpueError
from cpue_core.space.mesh import given_mesh
from cpue_core.space.meshing import default_cutoff, make_mesh
from cpue_core.space.nearby import cells_near
from cpue_core.space.projection import projection_for


def survey(shape, seed=0):
    random = np.random.default_rng(seed)
    along = random.random(2000)
    return {
        "square": random.random((2000, 2)),
        "shelf": np.column_stack([np.cos(2 * along), np.sin(2 * along)]) * random.normal(500, 6, (2000, 1)),
        "clusters": random.random((6, 2)).repeat(200, axis=0) * 300 + random.normal(0, 0.2, (1200, 2)),
        "line": np.column_stack([along, 2 * along]),
        "grid in metres": np.mgrid[:30, :20].reshape(2, -1).T * 2000.0 + [450_000, 5_800_000],
        "two stations": np.array([[0.0, 0], [0, 3], [0, 3]]),
    }[shape]


@pytest.mark.parametrize("shape", ["square", "shelf", "clusters", "line", "grid in metres", "two stations"])
def test_a_made_mesh_is_sound(shape):
    points = survey(shape)
    mesh, cutoff = make_mesh(points), default_cutoff(points)
    given_mesh(mesh.vertices, mesh.triangles + 1)
    assert mesh.smallest_angles.min() >= 21
    assert mesh.mass.sum() == pytest.approx(ConvexHull(mesh.vertices).volume)
    assert mesh.locate(points).inside.all()
    assert KDTree(mesh.vertices).query(points)[0].max() < cutoff
    among_samples = mesh.vertices[KDTree(points).query(mesh.vertices)[0] == 0]
    assert pdist(among_samples).min() >= cutoff
    assert (0 if shape == "two stations" else 110) <= len(mesh.vertices) <= 150
    shuffled = make_mesh(np.random.default_rng(1).permutation(points), cutoff)
    assert np.array_equal(shuffled.vertices, mesh.vertices)
    assert np.array_equal(shuffled.triangles, mesh.triangles)


def test_a_frame_far_from_the_samples_is_covered():
    frame = survey("square", 1) * 3 + [2, 0]
    mesh = make_mesh(survey("square"), also_cover=frame)
    assert mesh.locate(frame).inside.all()
    assert mesh.smallest_angles.min() >= 21


def test_what_cannot_be_meshed_is_refused():
    with pytest.raises(CpueError, match="more than 500 vertices"):
        make_mesh(survey("square"), 1e-9, most_vertices=500)
    with pytest.raises(CpueError, match="one position"):
        make_mesh(np.ones((5, 2)))
    with pytest.raises(CpueError, match="above 0"):
        make_mesh(survey("square"), 0)


def test_cells_follow_a_curved_shelf_and_fill_a_grid_of_stations():
    shelf = survey("shelf")
    cells = cells_near(shelf, make_mesh(shelf), most_cells=400)
    assert 300 < len(cells.centres) <= 400
    assert np.abs(np.linalg.norm(cells.centres, axis=1) - 500).max() < 40
    assert KDTree(shelf).query(cells.centres)[0].max() <= cells.reach
    grid = survey("grid in metres")
    cells = cells_near(grid, make_mesh(grid))
    assert cells.area * len(cells.centres) == pytest.approx(30 * 20 * 2000**2, rel=0.05)


def test_cells_stay_off_the_land():
    latitude = np.linspace(26, 27, 5)
    longitude = np.full(5, -80.0)  # a few kilometres off Florida's east coast
    projection = projection_for("lon", "lat", longitude, latitude)
    points = projection.to_plane(longitude, latitude)
    mesh = make_mesh(points)
    assert projection.to_map(cells_near(points, mesh).centres)[:, 0].min() < -80.15
    assert projection.to_map(cells_near(points, mesh, projection).centres)[:, 0].min() > -80.14

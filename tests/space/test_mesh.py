import subprocess
import sys

import numpy as np
import pytest

from cpue_core.base.messages import CpueError
from cpue_core.space.mesh import Mesh, given_mesh
from cpue_core.space.meshing import make_mesh
from tests.support import ROOT

SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
HALVES = np.array([[1, 2, 3], [1, 4, 3]])  # one turns each way


def test_the_matrices_of_a_square_are_the_textbooks():
    mesh = given_mesh(SQUARE, HALVES)
    assert mesh.mass == pytest.approx([1 / 3, 1 / 6, 1 / 3, 1 / 6])
    expected = np.array([[2, -1, 0, -1], [-1, 2, -1, 0], [0, -1, 2, -1], [-1, 0, -1, 2]]) / 2
    assert mesh.stiffness.toarray() == pytest.approx(expected)
    assert mesh.typical_edge(mesh.locate(SQUARE)) == 1


def test_a_plane_is_interpolated_exactly_and_has_its_own_energy():
    points = np.random.default_rng(0).normal(size=(3000, 2)) * [50, 20] + [450, 5800]
    mesh, slope = make_mesh(points), np.array([0.3, -2])
    field, located = mesh.vertices @ slope, mesh.locate(points)
    assert (field[located.vertices] * located.weights).sum(axis=1) == pytest.approx(points @ slope)
    assert field @ mesh.stiffness @ field == pytest.approx(slope @ slope * mesh.mass.sum())


def test_points_are_located_in_a_mesh_that_is_neither_delaunay_nor_convex():
    mesh = Mesh(np.array([[0.0, 0], [10, 0], [5, 1], [5, -1], [0, 5]]), np.array([[0, 1, 2], [0, 1, 3], [0, 2, 4]]))
    located = mesh.locate(np.array([[4, 0.1], [6, -0.1], [6, 1.5], [np.nan, 0], [1, np.nan]]))
    assert located.inside.tolist() == [True, True, False, False, False]
    assert located.vertices[:2].tolist() == [[0, 1, 2], [0, 1, 3]]
    assert located.weights.sum(axis=1) == pytest.approx([1, 1, 0, 0, 0])


def test_a_point_rounded_off_the_edge_is_inside():
    located = given_mesh(SQUARE, HALVES).locate(np.array([[1 + 1e-6, 0.5], [-1e-6, -1e-6], [0.5, 0.5], [1.01, 0.5]]))
    assert located.inside.tolist() == [True, True, True, False]
    assert located.weights.min() == 0


@pytest.mark.parametrize(
    ("vertices", "corners", "words"),
    [
        (SQUARE, HALVES - 1, "count the vertices from 0"),
        (SQUARE, [[1, 2, 3], [1, 3, 5]], r"vertices 1 to 4 \(number 2\)"),
        (SQUARE, [[1, 2, 3], [1, 3, np.nan]], "not a whole number"),
        (SQUARE, [[1, 2, 3], [1, 4, 4]], "no area"),
        (SQUARE, [*HALVES, [3, 1, 2]], r"same corners as an earlier one \(number 3\)"),
        (SQUARE, [[1, 2, 3], [1, 2, 4]], "overlapping"),
        (SQUARE, [[1, 2, 3]], r"1 vertex in no triangle \(number 4\)"),
        ([*SQUARE, [1, 1]], [[1, 2, 3], [1, 4, 5]], "same place"),
        ([*SQUARE[:3], [0, np.nan]], HALVES, "without a number"),
        (SQUARE, [[1, 2]], "three columns"),
    ],
)
def test_a_faulty_mesh_is_refused_by_name(vertices, corners, words):
    with pytest.raises(CpueError, match=words):
        given_mesh(np.array(vertices), np.array(corners))


def test_a_given_planar_mesh_needs_none_of_the_slow_imports():
    code = "import sys; from cpue_core.space import mesh, meshing, nearby, projection; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert "cpue_core.space.coast" in loaded.stdout.split()
    assert not {"scipy.spatial", "shapely", "pyproj"} & set(loaded.stdout.split())

"""Meshes that a map bends: their geometry against closed forms, their refinements, and the refusal of bad maps."""

import pickle

import numpy as np
import pytest
from curved_shapes import DIAMOND, annulus, arc, ellipse, normalised, octahedron, sphere
from pytest import approx
from scipy.special import ellipe
from shapes import cube, graded, halved, randomly_refined, refinement_for, screen, slit

import axiomatic_abem as abem
from axiomatic_abem import toolkit


def test_lengths_areas_and_centroids():
    assert halved(ellipse(2, 0.3), 2).measures.sum() == approx(8 * ellipe(1 - 0.15**2), rel=1e-14)
    bowl = randomly_refined(octahedron(4).mapped(normalised), 3)
    assert bowl.measures.sum() == approx(2 * np.pi, rel=1e-9)
    assert bowl.measures @ bowl.centroids == approx([0, 0, np.pi], abs=1e-8)
    assert bowl.extent == approx(3, rel=0.01)


@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize("flat", [abem.CurveMesh.polygon(DIAMOND), octahedron()], ids=str)
def test_normals_point_outward_whatever_the_map_does(flat, mirror):
    mesh = halved(flat.mapped(lambda x: normalised(x) * [mirror, 1, 1][: flat.dimension]))
    rule = abem.Quadrature.gauss(mesh, 0)
    assert rule.normals == approx(rule.points, abs=1e-7)
    assert (mesh.features == 2).all()


def test_a_narrow_annulus_has_a_hole():
    """The chords of its circles cross."""
    mesh = annulus(1, 1.001)
    assert [around.tolist() for around in toolkit.enclosures(halved(mesh))] == [[1], []]
    assert (np.sign((mesh.normals * mesh.centroids).sum(axis=1)) == 2 * mesh.tags - 1).all()


def test_a_kink_between_elements_is_a_corner():
    mesh = slit([-1, 0, 1]).mapped(lambda x: np.column_stack([x[:, 0], np.sin(abs(x[:, 0]))]))
    assert mesh.landmarks.points[:, 0].tolist() == [-1, 0, 1]
    assert len(np.unique(mesh.flat_pieces)) == 2
    assert not len(octahedron(4).mapped(normalised).landmarks.points)


def test_tags_degrees_and_names_survive():
    flat = abem.TriangleMesh(octahedron().vertices, octahedron().triangles, np.arange(8) // 4, tag_names={0: "top"})
    mesh = halved(flat.with_degrees(1 + flat.tags).mapped(lambda x: -normalised(x)))
    assert (mesh.tags == (mesh.centroids[:, 2] > 0)).all()
    assert (mesh.degrees == 1 + mesh.tags).all()
    assert (mesh.with_degrees(2 + mesh.tags).measures == mesh.measures).all()
    assert dict(pickle.loads(pickle.dumps(mesh)).tag_names) == {0: "top"}


def test_an_affine_map_gives_a_flat_mesh():
    mesh = cube(2).mapped(lambda x: 1e3 + x @ np.triu(np.ones((3, 3))))
    assert (mesh.is_curved, len(mesh)) == (False, 48)


def test_maps_compose():
    assert ellipse(1, 1).mapped(lambda x: x * [2, 0.3]).measures.sum() == approx(8 * ellipe(1 - 0.15**2), rel=1e-13)


@pytest.mark.parametrize("mesh", [arc(), octahedron(4).mapped(normalised)], ids=str)
def test_refinements_are_nested(mesh):
    a, b = (pickle.loads(pickle.dumps(randomly_refined(mesh, 3, seed))) for seed in (1, 2))
    both = refinement_for(mesh).overlay(a, b)
    for space in (abem.PiecewisePolynomials(b, 2), abem.ContinuousPolynomials(b, 2)):
        function = abem.DiscreteFunction(space, np.cos(np.arange(space.dimension)))
        rule = abem.Quadrature.gauss(both, 4)
        assert function.on(both).values(rule) == approx(function.values(rule), abs=1e-9)
        square = function.coefficients @ toolkit.mass_matrix(space) @ function.coefficients
        assert rule.squared_norms(function.values(rule)).sum() == approx(square, rel=1e-8)


def test_two_images_of_one_mesh_are_not_nested():
    with pytest.raises(ValueError, match="curved differently"):
        halved(arc(0.5)).parents_in(arc(0.6))


def test_tiny_elements_keep_their_curvature():
    mesh = graded(arc(), arc().vertices[0], 25)
    ends = abem.Quadrature(mesh, np.zeros(2, int), np.array([[0.0], [1.0]]), np.zeros(2)).normals
    assert ends[1, 1] - ends[0, 1] == approx(mesh.sizes[0] / 0.5, rel=1e-6)
    assert graded(sphere(), [0, 0, 1], 140).sizes.min() < 2.0**-70


def on_circle(angles):
    return np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize(
    ("mesh", "function", "message"),
    [
        (slit(), lambda x: (x - 0.3) ** 2, r"folds.*near \(0\.(3|299)"),
        (slit(), lambda x: x + [0, 1] * abs(x[:, :1] - 0.3), r"kink.*near \(0\.(3|299)"),
        (slit(), lambda x: x + [0, 1] * abs(x[:, :1] - 0.5), r"kink.*near \(0\.5, 0\)"),
        (slit([-1, 0, 1]), lambda x: abs(x), r"overlap or meet in a cusp near"),
        (slit(), lambda x: np.sqrt(x), r"NaN or infinite at \(-1, 0\)"),
        (slit(), lambda x: on_circle(np.pi * x[:, 0]), r"cross or touch itself near \(-1, "),
        (slit(), lambda x: on_circle(4 * x[:, 0]) + x[:, ::-1] / 2, "cross or touch itself"),
        (slit(), lambda x: x[:, 0], r"returned shape \(2,\)"),
        (screen(1), lambda x: x + [0, 0, 1] * abs(x[:, :1] - 0.5), r"kink.*near \(0\.5, "),
        (octahedron(), lambda x: normalised(x) - [0, 0, 1.5] * normalised(x) ** 3, "cross or touch itself"),
    ],
    ids=["fold", "kink", "kink at a split", "overlap", "nan", "ends", "loop", "shape", "crease", "poles"],
)
def test_a_bad_map_is_refused_with_the_place(mesh, function, message):
    with pytest.raises(ValueError, match=message):
        mesh.mapped(function)


def test_the_pages_of_a_book_may_bend_but_not_cross():
    points = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, -1, 0)]
    book = abem.TriangleMesh(points, [(0, 1, 2), (0, 1, 3), (0, 1, 4)])
    assert book.mapped(lambda x: x - [0, 0, 1] * x[:, 1:2] ** 2).is_curved
    with pytest.raises(ValueError, match="cross or touch itself"):
        book.mapped(lambda x: x - [0, 0, 1] * x[:, 1:2] ** 2 - [0, 2, 0] * x**3)

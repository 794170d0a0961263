"""The Dirichlet and the Neumann problem, and the projections of their data."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from shapes import (
    L_SHAPE,
    bodies,
    cube,
    graded,
    halved,
    harmonic,
    harmonic_flux,
    harmonic_gradient,
    polygons,
    slit,
    square,
)

import axiomatic_abem as abem

DOMAINS = {
    "tiny": (polygons(1e-4 * L_SHAPE), 1e-4 * np.array([(-0.1, 0.1), (0.1, 0.25), (0.1, 1e-9)])),
    "huge and clockwise": (polygons(300 * L_SHAPE[::-1]), 300 * np.array([(-0.1, 0.1), (0.1, 0.25), (0.1, 1e-9)])),
    "holes": (polygons(square(4), square(1, (1, 0)), square(0.5, (-1, 1))), np.array([(0, 0), (1.5, 0.2), (-1, 1.26)])),
    "a cavity": (
        bodies((cube(), 1, 0), (cube(), 0.3, 0.2)),
        np.array([(0.7, 0.7, 0.7), (0.3, 0.4, 0.5), (0.3, 0.4, 1e-8)]),
    ),
}


@pytest.mark.parametrize("name", DOMAINS)
def test_a_quadratic_is_reproduced_up_to_the_boundary(name):
    mesh, points = DOMAINS[name]
    tolerance = (1e-10 if mesh.dimension == 2 else 1e-6) * abs(harmonic(mesh.vertices)).max()
    dirichlet, neumann = abem.Dirichlet(harmonic, 1).solve(mesh), abem.Neumann(harmonic_flux, 2).solve(mesh)
    rule = abem.Quadrature.gauss(mesh, 2)
    mean = rule.integrate(harmonic(rule.points)).sum() / mesh.measures.sum()
    assert dirichlet.potential(points) == approx(harmonic(points), abs=tolerance)
    assert neumann.potential(points) == approx(harmonic(points) - mean, abs=tolerance)
    assert neumann.values(rule) == approx(harmonic(rule.points) - mean, abs=tolerance)
    for solution in (dirichlet, neumann):
        assert solution.potential_gradient(points) == approx(
            harmonic_gradient(points), abs=100 * tolerance / mesh.extent
        )
        assert abs(solution.residuals(rule)).max() < 100 * tolerance / min(mesh.extent, 1)


def test_an_island_in_a_hole_is_a_domain_of_its_own():
    mesh = polygons(square(1), square(0.6), square(0.4), square(0.1, (0.05, 0)))
    solution, rule = abem.Neumann(harmonic_flux, 2).solve(mesh), abem.Quadrature.gauss(mesh, 2)
    shifts = (solution.values(rule) - harmonic(rule.points)).reshape(2, -1)
    assert np.ptp(shifts, axis=1) == approx(0, abs=1e-11)


@pytest.mark.parametrize("method", ["scott-zhang", "l2", "nodal"])
@pytest.mark.parametrize("mesh", [graded(polygons(L_SHAPE), (0, 0), 30), cube(2)], ids=["curve", "surface"])
def test_projections_keep_what_the_space_holds(mesh, method):
    rule = abem.Quadrature.gauss(mesh, 4)
    projection = abem.project(harmonic, abem.ContinuousPolynomials(mesh, 2), method)
    assert projection.values(rule) == approx(harmonic(rule.points), abs=1e-12)


def test_the_l2_projection_does_not_depend_on_its_iteration_converging(monkeypatch):
    space = abem.ContinuousPolynomials(halved(polygons(L_SHAPE)), 4)
    expected = abem.project(lambda x: np.sin(30 * x[:, 0]), space).coefficients
    monkeypatch.setattr("axiomatic_abem.spaces.projections._MASS_ITERATIONS", 1)
    assert abem.project(lambda x: np.sin(30 * x[:, 0]), space).coefficients == approx(expected, abs=1e-12)


def test_each_projection_meets_its_definition():
    mesh = halved(polygons(L_SHAPE))
    space, rule = abem.ContinuousPolynomials(mesh, 1), abem.Quadrature.gauss(mesh, 21)

    def wave(x):
        return np.sin(9 * x[:, 0] + 4 * x[:, 1])

    assert abem.project(wave, space, "nodal").coefficients == approx(wave(mesh.vertices))
    remainder = wave(rule.points) - abem.project(wave, space, "l2").values(rule)
    for unit in np.eye(space.dimension):
        assert rule.weights @ (remainder * abem.DiscreteFunction(space, unit).values(rule)) == approx(0, abs=1e-14)
    a, b = mesh.vertices[mesh.segments[0]]
    dual = quad(lambda t: (4 - 6 * t) * wave(np.array([a + t * (b - a)]))[0], 0, 1)[0]
    assert abem.project(wave, space, "scott-zhang").coefficients[mesh.segments[0, 0]] == approx(dual)
    means = abem.project(wave, abem.PiecewisePolynomials(mesh, 0)).coefficients
    assert means == approx(rule.integrate(wave(rule.points)) / mesh.sizes)


def test_oscillations_of_singular_data_match_closed_forms():
    mesh = polygons(np.array([(0, 0), (1, 0), (1, 1), (0, 1)]))
    problem = abem.Dirichlet(lambda x: x[:, 0] ** (2 / 3))
    assert problem.squared_oscillations(problem.solve(mesh)) == approx([1 / 3, 0, 1 / 3, 0], rel=5e-3, abs=1e-20)
    problem = abem.Neumann(lambda x, n: n[:, 1] * np.maximum(x[:, 0], 1e-300) ** (-1 / 3))
    assert problem.squared_oscillations(problem.solve(mesh)) == approx([0.75, 0, 0.75, 0], rel=5e-3, abs=1e-20)


@pytest.mark.parametrize("name", ["l-shape-dirichlet", "l-shape-neumann", "oscillating-dirichlet"])
def test_the_history_records_the_oscillation_at_the_optimal_rate(name):
    history = abem.adapt(*abem.catalog.load(name).setup, max_elements=900)
    assert history.rate() == approx(1.5, abs=0.2)
    assert ((history.oscillations > 0) & (history.oscillations < history.estimates))[2:].all()


@pytest.mark.parametrize(
    ("problem", "mesh", "message"),
    [
        (abem.Neumann(1.0), polygons(square()), "mean zero"),
        (abem.Dirichlet(1.0), slit(), "closed boundary.*open at vertex 0"),
        (abem.Neumann(lambda x, n: np.nan * x[:, 0]), cube(), "phi is NaN"),
    ],
)
def test_bad_problems_are_named(problem, mesh, message):
    with pytest.raises(ValueError, match=message):
        problem.solve(mesh)


@pytest.mark.slow
def test_the_constants_on_a_hole_pass_for_no_change_of_data():
    mesh = polygons(square(1), square(0.25, (0.125, 0)))
    problem = abem.Neumann(lambda x, n: n[:, 0] * (abs(x).max(axis=1) > 0.4))
    report = abem.verify(problem, mesh, abem.WeightedResidual(), abem.Bisection(), max_elements=40, all_data=False)
    assert report["A5"].verdict == "supported", report

"""V and W with a wavenumber, against peers, known waves, identities and plain quadrature."""

import warnings

import numpy as np
import pytest
from pytest import approx
from scipy.special import hankel1
from shapes import L_SHAPE, cube, graded, halved, polygons, refinement_for, screen, slit, square

import axiomatic_abem as abem
from axiomatic_abem import toolkit
from axiomatic_abem.cli import main

V, W = abem.WeaklySingular, abem.Hypersingular
TETRAHEDRON = abem.TriangleMesh(
    [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0.3, 0.2, 0.6)], [(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)]
)


def remainder(rays, k):
    """Helmholtz's kernel less Laplace's, and its gradient."""
    r = np.linalg.norm(rays, axis=1)
    if rays.shape[1] == 2:
        value, slope = (
            0.25j * hankel1(0, k * r) + np.log(r) / (2 * np.pi),
            1 / (2 * np.pi * r) - 0.25j * k * hankel1(1, k * r),
        )
    else:
        value = np.expm1(1j * k * r) / (4 * np.pi * r)
        slope = (1j * k * np.exp(1j * k * r) / (4 * np.pi) - value) / r
    return value, (slope / r)[:, None] * rays


def around(mesh, point):
    """No element is then much larger than its distance from the point."""
    for _ in range(26):
        near = np.linalg.norm(mesh.centroids - point, axis=1) < 1.5 * mesh.radii
        mesh = refinement_for(mesh).refine(mesh, np.flatnonzero(near)).mesh
    return mesh


def random_function(mesh, degree):
    space = abem.PiecewisePolynomials(mesh, degree)
    return abem.DiscreteFunction(space, np.random.default_rng(0).normal(size=(space.dimension, 2)) @ [1, 1j])


@pytest.mark.parametrize(
    ("mesh", "degree", "k", "tolerance"),
    [
        (polygons(L_SHAPE), 3, 4, 1e-10),
        (polygons(L_SHAPE), 0, 120, 1e-10),
        (TETRAHEDRON, 1, 2, 1e-7),
        (TETRAHEDRON, 2, 0.03, 1e-9),
        (TETRAHEDRON, 0, 25, 1e-7),
    ],
    ids=str,
)
def test_fields_on_near_and_far_from_the_mesh(mesh, degree, k, tolerance):
    u, ours, laplace = random_function(mesh, degree), toolkit.Operators(wavenumber=k), toolkit.Operators()
    foot = mesh.vertices[mesh.corners[1, 0]] + [0.22, 0.07][: mesh.dimension - 1] @ mesh.axes[1]
    rule = abem.Quadrature.gauss(around(halved(mesh, 2), foot), 31)
    charges = rule.weights * u.values(rule)
    for point in foot + np.outer([0, 1e-3, -0.1, 0.7, 300], mesh.normals[1]):
        values, gradients = remainder(point - rule.points, k)
        assert ours.single_layer(u, [point]) - laplace.single_layer(u, [point]) == approx(
            charges @ values, abs=tolerance
        )
        slope = ours.single_layer_gradient(u, [point]) - laplace.single_layer_gradient(u, [point])
        assert slope[0] == approx(charges @ gradients, abs=10 * tolerance)


@pytest.mark.parametrize(
    ("mesh", "degree", "k", "tolerance"),
    [
        (graded(polygons(L_SHAPE), (0, 0), 8), 4, 3, 1e-11),
        (polygons(L_SHAPE), 1, 120, 1e-11),
        (graded(TETRAHEDRON, (0, 0, 0), 3), 1, 2, 1e-7),
        (TETRAHEDRON, 1, 0.1, 1e-7),
        (screen(1), 0, 45, 1e-7),
    ],
    ids=str,
)
def test_a_matrix_is_the_restriction_of_a_finer_one(mesh, degree, k, tolerance):
    """The two have no rule in common."""
    coarse, fine = (abem.PiecewisePolynomials(one, degree) for one in (mesh, halved(mesh)))
    matrix, finer = (toolkit.single_layer_form(space, wavenumber=k).dense() for space in (coarse, fine))
    step, scale = coarse.prolongation(fine), abs(matrix.diagonal()) ** -0.5
    assert abs(scale[:, None] * (step.T @ finer @ step - matrix) * scale).max() < tolerance


@pytest.mark.parametrize(
    ("kind", "mesh", "integral"),
    [(V, screen(4), 3.820028722 - 5.201221618j), (W, screen(4), 0.5067462086 + 0.1716825303j)],
    ids=["V", "W"],
)
def test_against_bempp(kind, mesh, integral):
    """By bempp-cl 0.4.2, where two quadrature orders agree to 1e-8."""
    assert kind(1.0, wavenumber=3).solve(mesh).charges[0] == approx(integral, rel=1e-7)


@pytest.mark.parametrize("name", [name for name in abem.catalog.names() if "helmholtz" in name])
def test_the_wave_from_a_point_inside(name):
    case = abem.catalog.load(name, 2 if "hyper" in name else 1)
    dimension, k = case.mesh.dimension, case.problem.wavenumber
    with warnings.catch_warnings(action="error"):
        solution = case.problem.solve(halved(case.mesh, 5 if dimension == 2 else 2))
    source, tolerance = np.array([(0.1, 0.05), (0.3, 0.4, 0.5)][dimension - 2]), [1e-6, 2e-3][dimension - 2]
    points = np.array([(2, 0.1, 0.3), (-1, 1.5, 0), (0, -40, 7)])[:, :dimension]
    r, directions = np.linalg.norm(points - source, axis=1), points / np.linalg.norm(points, axis=1)[:, None]
    wave = hankel1(0, k * r) if dimension == 2 else np.exp(1j * k * r) / r
    fall = k * hankel1(1, k * r) if dimension == 2 else (1 / r - 1j * k) * wave
    assert solution.potential(points) == approx(wave, rel=tolerance)
    assert abs(solution.potential_gradient(points) + (fall / r)[:, None] * (points - source)).max() < k * tolerance
    far = np.exp(-1j * k * directions @ source) * (np.sqrt(2 / (1j * np.pi * k)) if dimension == 2 else 1)
    assert solution.far_field(points) == approx(far, rel=tolerance)
    goal = abem.PointValue(points[0])
    assert goal.value(solution, goal.dual(solution).solve(solution.mesh)) == approx(solution.potential(points)[0])


@pytest.mark.parametrize("kind", [V, W])
@pytest.mark.parametrize("mesh", [halved(slit(), 3), screen(2)], ids=str)
def test_the_pointwise_residual_is_that_of_the_form(kind, mesh):
    solution = kind(lambda x: np.exp(2j * x[:, 0]), wavenumber=3).solve(mesh)
    finer = solution.space.on(halved(mesh))
    rule = abem.Quadrature.graded(finer.mesh, 2)
    tested = finer.moments(rule.coefficients(solution.residuals(rule), finer.degree))
    assert abs(tested - solution.tested_residual(finer)).max() < 0.01 * abs(tested).max()


@pytest.mark.parametrize("estimator", [abem.WeightedResidual(), abem.HH2(), abem.TwoLevel()], ids=repr)
@pytest.mark.parametrize("kind", [V, W])
def test_the_optimal_rate(kind, estimator):
    history = abem.adapt(kind(1.0, wavenumber=5), slit(), estimator, abem.Bisection(), abem.Doerfler(0.7), 250)
    assert history.rate() == approx(1.5, abs=0.12)


def test_an_inexact_run_trusts_no_small_step():
    setup = W(1.0, wavenumber=30), halved(slit(), 5), abem.HH2(), abem.Bisection()
    assert abem.adapt(*setup, max_elements=80, inexact=1).energies == approx(
        abem.adapt(*setup, max_elements=80).energies
    )


def test_distances_are_those_of_the_laplace_problem():
    problem, mesh = V(1.0, wavenumber=4), halved(slit(), 3)
    coarse, fine = problem.solve(mesh), problem.solve(halved(mesh))
    difference = fine.coefficients - np.repeat(coarse.coefficients, 2)
    assert problem.distance(coarse, fine) ** 2 == approx(
        np.vdot(difference, abem.single_layer(fine.space) @ difference)
    )


def test_entries_are_taken_over_only_for_the_same_wavenumber():
    coarse = halved(slit(), 9)
    fine = abem.Bisection().refine(coarse, [0]).mesh
    fresh = V(1.0, wavenumber=3).solve(fine).coefficients
    for k in (0, 2, 3):
        assert V(1.0, wavenumber=3).solve(fine, V(1.0, wavenumber=k).solve(coarse)).coefficients == approx(fresh)


def test_a_coarse_mesh_does_not_end_the_run():
    """Up to 16 elements, the data has mean zero on each element and on each of its sons."""
    k = 32 * np.pi
    setup = V(lambda x: np.exp(1j * k * x[:, 0]), wavenumber=k), halved(slit(), 1), abem.HH2(), abem.Bisection()
    history = abem.adapt(*setup, tolerance=50)
    assert history.estimates[0] < 1e-6 < history.estimates[-1]
    assert history.solution.mesh.sizes.max() < 1.001 * np.pi / k
    with pytest.warns(UserWarning, match="too coarse"):
        assert abem.adapt(*setup, max_elements=10, tolerance=50).stop_reason == "max_elements"


@pytest.mark.parametrize(
    ("kind", "mesh", "k", "name"),
    [
        (V, halved(polygons(square(1)), 3), np.pi * 5**0.5, "Dirichlet"),
        (W, halved(polygons(square(1)), 3), np.pi, "Neumann"),
        (V, cube(4), np.pi * 3**0.5, "Dirichlet"),
    ],
    ids=str,
)
def test_a_resonance_is_named(kind, mesh, k, name):
    with pytest.warns(UserWarning, match=f"resonance.*{name} eigenvalue.*exterior=True"):
        kind(1.0, wavenumber=k).solve(mesh)
    with warnings.catch_warnings(action="error"):
        kind(1.0, wavenumber=0.97 * k).solve(mesh)


def test_a_compressed_solve_names_a_resonance_too():
    mesh, k = halved(polygons(square(1)), 7), np.pi * 5**0.5
    with pytest.warns(UserWarning, match="resonance"):
        V(1.0, wavenumber=k, solver="compressed").solve(mesh)
    with warnings.catch_warnings(action="error"):
        V(1.0, wavenumber=0.97 * k, solver="compressed").solve(mesh)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: V(1.0, wavenumber=-1), "wavenumber must lie in"),
        (lambda: W(1.0, wavenumber=1 - 1j), "damping is Im k > 0"),
        (lambda: W(1.0, wavenumber=None), "wavenumber must be a"),
        (lambda: V(1.0, wavenumber=1, kernel=abem.Yukawa(1)), "cannot go with"),
        (lambda: V(1.0, kernel=abem.Yukawa), "not the class Yukawa"),
        (lambda: V(1.0, wavenumber=60, solver="compressed").solve(screen(1)), "compression serves 12"),
        (lambda: V(1.0, wavenumber=1, exact_energy=1), "exact_energy gives no error"),
        (lambda: V(1.0, wavenumber=1e4).solve(screen(1)), "wavelengths across"),
        (lambda: abem.Dirichlet(1.0, wavenumber=1).solve(cube()).far_field([(1, 0, 0)]), "only an exterior"),
        (lambda: V(1.0).solve(slit()).far_field([(1, 0)]), "needs a wavenumber"),
        (lambda: V(1.0, wavenumber=1).solve(slit()).far_field([(1, 0), (0, 0)]), r"directions\[1\] is zero"),
    ],
)
def test_refusals(work, message):
    with pytest.raises((ValueError, TypeError), match=message):
        work()


def test_the_command_line(tmp_path, capsys):
    (tmp_path / "slit.csv").write_text("-1,0\n1,0\n")
    (tmp_path / "points.csv").write_text("0.5,0\n")
    files = ["--mesh", str(tmp_path / "slit.csv"), "--open", "--points", str(tmp_path / "points.csv")]
    assert main(["run", *files, "--wavenumber", "1", "--degree", "2", "--max-elements", "60", "--data", "2j"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    charge, potential = (
        rows[next(k for k, row in enumerate(rows) if name in row) + 1] for name in ("charge", "potential")
    )
    assert complex(charge[1]) == approx(2j * (2.148170097 - 3.963380973j), rel=1e-5)  # By a Chebyshev expansion.
    assert (potential[:2], complex(potential[2])) == (["0.5", "0"], approx(2j, abs=1e-3))
    assert main(["run", *files, "--wavenumber", "1", "--problem", "dirichlet", "--data", "1"]) == 2  # It is open.


@pytest.mark.parametrize("k", [0.03, 1e-5, 1e-8])
@pytest.mark.parametrize(("mesh", "degree"), [(halved(polygons(square(1.0)), 3), 3), (cube(2), 2)])
def test_a_hard_body_at_a_low_frequency_has_rayleighs_limit(k, mesh, degree):
    """Across the incident wave only the monopole is left, whose strength is minus k^2 times the volume, here 1."""
    centre, dimension = mesh.vertices.mean(axis=0), mesh.dimension
    problem = abem.Hypersingular(
        lambda x, n: 1j * k * n[:, 0] * np.exp(1j * k * (x[:, 0] - centre[0])), degree, wavenumber=k
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        far = problem.solve(mesh).far_field(np.eye(dimension)[1:2])[0] * np.exp(1j * k * centre[1])
    of_point_source = np.sqrt(1j / (8 * np.pi * k)) if dimension == 2 else 1 / (4 * np.pi)
    assert far / of_point_source == approx(-(k**2), rel=5e-3, abs=0)


def test_a_single_solve_on_a_mesh_too_coarse_for_the_wave_says_so():
    with pytest.warns(UserWarning, match="4 of 4 elements have fewer than 2 unknowns per wavelength"):
        abem.WeaklySingular(1.0, wavenumber=30).solve(slit(np.linspace(0, 1, 5)))

import itertools

import mpmath
import numpy as np
import pytest
from pytest import approx
from shapes import halved, randomly_refined

import axiomatic_abem as abem
from axiomatic_abem.meshes.grids import triangulated


def coplanar_entry(a, b):
    """The closed form, which cancels, in 80 digits."""

    def primitive(x, y):
        x, y, r = abs(x), abs(y), mpmath.hypot(x, y)
        return (x * y * (x * mpmath.asinh(y / x) + y * mpmath.asinh(x / y)) / 2 if x and y else 0) - r**3 / 6

    with mpmath.workdps(80):
        terms = [
            (-1) ** (i + j + k + m) * primitive(mpmath.mpf(a[i, 0]) - b[j, 0], mpmath.mpf(a[k, 1]) - b[m, 1])
            for i, j, k, m in itertools.product(range(2), repeat=4)
        ]
        return float(sum(terms) / (4 * mpmath.pi))


def test_entries_at_aspect_ratio_1e9():
    mesh = abem.RectangleMesh.tensor([0, 1e-9, 3e-9, 1e-3, 1], [0, 1e-9, 0.5, 1])
    boxes = mesh.vertices[mesh.corners[:, [0, 3]]]
    expected = np.array([[coplanar_entry(a, b) for b in boxes] for a in boxes])
    assert abem.single_layer(abem.PiecewisePolynomials(mesh, 0)) == approx(expected, rel=5e-9, abs=0)


BOX = abem.catalog.load("cube-rectangles").mesh


def test_parallel_and_perpendicular_pairs_and_potentials_agree_with_triangles():
    mesh = halved(abem.RectangleMesh(*(BOX.vertices[BOX.corners[:, k]] * [1, 0.4, 0.01] for k in (0, 3))))
    triangles, sums = triangulated(mesh.vertices[mesh._outlines]), np.kron(np.eye(len(mesh)), [1, 1])
    expected = sums @ abem.single_layer(abem.PiecewisePolynomials(triangles, 0)) @ sums.T
    assert mesh.is_closed
    assert abem.single_layer(abem.PiecewisePolynomials(mesh, 0)) == approx(expected, rel=5e-7, abs=0)

    ours, theirs = (abem.WeaklySingular(1.0).solve(m) for m in (mesh, triangles))
    theirs.coefficients[:] = ours.coefficients @ sums
    points = [(0.31, 0.1, 0), (0.31, 0.1, 1e-10), (0.9, 0.41, 0.004), (0.2, 0.33, 0.03), (40, 3, 9)]
    assert ours.potential(points) == approx(theirs.potential(points), rel=1e-7)
    assert ours.potential_gradient(points) == approx(theirs.potential_gradient(points), abs=1e-6)


def test_the_potential_of_thin_strips_solves_the_equation_in_the_mean():
    mesh = abem.RectangleMesh.tensor([0, 1e-9, 2e-9, 1e-8], [0, 0.5, 1])
    solution, rule = abem.WeaklySingular(1.0).solve(mesh), abem.Quadrature.graded(mesh, 12)
    assert rule.integrate(solution.residuals(rule)) / mesh.measures == approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("tau", "hint", "sides"),
    [
        (0.4, (7, 2, 1), (1, 4)),
        (0.4, (2, 7, 1), (2, 2)),
        (0.4, (5, 2, 3), (1, 2)),
        (0, (1, 0, 0), (1, 2)),
        (0.9, (4, 5), (2, 2)),
    ],
)
def test_the_rules_for_directions(tau, hint, sides):
    refined = abem.AnisotropicBisection(tau).refine(abem.RectangleMesh.tensor([0, 2], [0, 4]), [0], [hint])
    assert set(map(tuple, refined.mesh.sides)) == {sides}


def test_hints_point_across_the_edge():
    solution = abem.WeaklySingular(1.0).solve(abem.RectangleMesh.tensor(range(6), range(6)))
    for estimator in (abem.AnisotropicHH2(), abem.TwoLevel()):
        hints = estimator.hints(solution)
        assert hints[2, 0] > 100 * hints[2, 1:].sum()
        assert hints.sum(axis=1) == approx(estimator.squared_indicators(solution))
    assert abem.AnisotropicHH2().squared_indicators(solution) == approx(abem.HH2().squared_indicators(solution) / 2)


@pytest.mark.parametrize(
    ("estimator", "rate"),
    [(abem.AnisotropicHH2(), 0.72), (abem.TwoLevel(), 0.72)],
    ids=repr,
)
def test_directions_reach_the_optimal_rate(estimator, rate):
    case = abem.catalog.load("l-screen-rectangles")
    assert abem.adapt(case.problem, case.mesh, estimator, case.refinement, max_elements=500).rate("errors") > rate


def test_inherited_neighbours_are_those_found_afresh():
    mesh = randomly_refined(BOX, 3)
    afresh = abem.RectangleMesh(*(mesh.vertices[mesh.corners[:, k]] for k in (0, 3)))
    assert (mesh.adjacency != afresh.adjacency).nnz == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: abem.RectangleMesh([(0, 0), (1, 1)], [(2, 2), (3, 3)]), "rectangles 0 and 1 overlap"),
        (lambda: abem.RectangleMesh([(0, 0)], [(0, 1)]), "rectangle 0 is empty"),
        (lambda: abem.RectangleMesh([(0, 0, 0)], [(1, 1, 1)]), "is a box"),
        (lambda: abem.RectangleMesh.tensor([0, 2, 1], [0, 1]), "x must be sorted"),
        (lambda: abem.AnisotropicBisection(1), r"tau must lie in \[0, 1\)"),
        (lambda: abem.AnisotropicBisection().refine(BOX, [0], [1]), "hints"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_weighted_residual_steers_like_hh2():
    case = abem.catalog.load("l-screen-rectangles")
    residual, hh2 = (
        abem.adapt(case.problem, case.mesh, e, case.refinement, max_elements=400)
        for e in (abem.WeightedResidual(), abem.HH2())
    )
    assert residual.errors[-1] * residual.elements[-1] ** 0.4 == approx(
        hh2.errors[-1] * hh2.elements[-1] ** 0.4, rel=0.15
    )


@pytest.mark.slow
def test_without_directions_the_rate_nears_one_half():
    case = abem.catalog.load("l-screen-rectangles")
    history = abem.adapt(*case.setup[:3], abem.AnisotropicBisection(0), max_elements=1500)
    assert 0.38 < history.rate("errors") < 0.56


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "max_elements", "supported"),
    [("square-screen-rectangles", 150, ("A1", "A3")), ("square-screen-hp", 60, ("A1", "A3", "A4"))],
)
def test_the_axioms_that_the_manual_calls_supported_for_smooth_data(name, max_elements, supported):
    report = abem.verify(*abem.catalog.load(name).setup, max_elements=max_elements, all_data=False)
    assert {report[axiom].verdict for axiom in supported} == {"supported"}, report


@pytest.mark.parametrize("components", [1, 2])
def test_all_potentials_of_constants_agree_with_a_fine_rule(components):
    mesh = abem.RectangleMesh(np.zeros((3, 3)), [(1, 1, 0), (0, 1, 1), (1, 0, 1)])
    space, rule = abem.PiecewisePolynomials(mesh, 0, components=components), abem.Quadrature.gauss(mesh, 60)
    density, operators = abem.DiscreteFunction(space, np.arange(1.0, space.dimension + 1)), abem.toolkit.Operators()
    points = np.array([(0.3, 0.4, 0.7), (2, 0.1, -0.6), (9, 8, 7)])
    rays, values = points[:, None] - rule.points, density.values(rule)
    r = np.linalg.norm(rays, axis=2)
    weights = rule.weights / (4 * np.pi * r)
    gradients = np.einsum("pq,pqd,q...->p...d", -weights / r**2, rays, values)
    dipoles = weights * (rays * rule.normals).sum(axis=2) / r**2
    assert operators.single_layer(density, points) == approx(weights @ values, abs=1e-9)
    assert operators.single_layer_gradient(density, points) == approx(gradients, abs=1e-9)
    assert operators.double_layer(density, points) == approx(dipoles @ values, abs=1e-9)

"""Runs that aim at one number."""

import math

import numpy as np
import pytest
from pytest import approx
from shapes import L_SHAPE, cube, halved, polygons, refinement_for, slit, square

import axiomatic_abem as abem
from axiomatic_abem import toolkit
from axiomatic_abem.solvers import systems

SLIT, NEAR = abem.catalog.load("slit"), 0.3 + 0.01j
RING = abem.CurveMesh(
    np.concatenate([square(4), square(1)[::-1]]), polygons(square(4), square(1)[::-1]).segments, tags=[1] * 4 + [2] * 4
)


def beside_the_slit(z):
    """The single layer potential with the trace x."""
    return z - np.sqrt(z - 1) * np.sqrt(z + 1)


def wave(x):
    return np.exp(3 * x[:, 0]) * np.sin(3 * x[:, 1])


def wave_flux(x, normals):
    return 3 * np.exp(3 * x[:, 0]) * (np.sin(3 * x[:, 1]) * normals[:, 0] + np.cos(3 * x[:, 1]) * normals[:, 1])


def logarithm(x):
    return np.log(np.hypot(x[:, 0] - 0.1, x[:, 1]))


def aim(problem, mesh, goal, estimator=None, **options):
    return abem.adapt(problem, mesh, estimator or abem.WeightedResidual(), refinement_for(mesh), goal=goal, **options)


BESIDE, WAVE = abem.PointValue((NEAR.real, NEAR.imag)), math.exp(0.6) * math.sin(0.3)
CASES = {
    "V": (SLIT.problem, SLIT.mesh, BESIDE, beside_the_slit(NEAR).real),
    "W": (abem.Hypersingular(1.0), SLIT.mesh, BESIDE, beside_the_slit(NEAR).imag),
    "moment": (SLIT.problem, SLIT.mesh, abem.Integral(lambda x: x[:, 0] ** 3), 3 * math.pi / 4),
    "charge of W": (abem.Hypersingular(1.0), SLIT.mesh, abem.Charge(0), math.pi),
    "Dirichlet": (abem.Dirichlet(wave), polygons(L_SHAPE), abem.PointValue((0.2, 0.1)), WAVE),
    # The wave is odd in y, so its mean on this boundary is zero.
    "Neumann": (abem.Neumann(wave_flux), polygons(square()), abem.PointValue((0.2, 0.1)), WAVE),
    "large": (abem.Dirichlet(logarithm), RING, abem.PointValue((1.1, 1)), math.log(2) / 2),
    "flux": (abem.Dirichlet(logarithm), RING, abem.Charge(2), -2 * math.pi),
}


@pytest.mark.parametrize("inexact", [None, 0.1])
@pytest.mark.parametrize("name", CASES)
def test_the_estimate_covers_the_error_and_has_twice_the_rate(name, inexact):
    *setup, exact = CASES[name]
    history = aim(*setup, max_elements=250, inexact=inexact)
    assert (abs(history.goals - exact) <= history.goal_estimates)[history.elements > 20].all()
    assert history.rate("goal_estimates") > 2.7
    assert abs(history.goals[-1] - exact) < 1e-4 * abs(exact)


def test_approximated_data_is_corrected_for():
    """At this degree the potential itself is far worse than the product of the estimates."""
    history = aim(abem.Dirichlet(wave, degree=2), *CASES["Dirichlet"][1:3], tolerance=1e-11)
    assert history.stop_reason in ("tolerance", "solver accuracy")
    errors = abs(history.goals - WAVE)
    assert (errors <= history.goal_estimates).all()
    assert 10 * errors[-1] < abs(history.solution.potential([(0.2, 0.1)])[0] - WAVE)


@pytest.mark.parametrize("problem", [abem.Dirichlet, abem.Neumann])
def test_a_point_in_the_cube(problem):
    def trace(x):
        return np.exp(x[:, 0]) * np.sin(x[:, 1] - 0.5)

    def flux(x, normals):
        return trace(x) * normals[:, 0] + np.exp(x[:, 0]) * np.cos(x[:, 1] - 0.5) * normals[:, 1]

    point, data = np.array([0.7, 0.8, 0.4]), trace if problem is abem.Dirichlet else flux
    history = aim(problem(data), cube(), abem.PointValue(point), max_elements=250, inexact=0.1)
    errors = abs(history.goals - trace(point[None])[0])
    assert (errors <= history.goal_estimates).all()
    assert errors[-1] < 2e-3


def test_the_marking_rules_pick_what_they_say():
    def first_marking(rule):
        setup = (SLIT.problem, halved(slit(), 5), *SLIT.setup[2:], abem.Doerfler(0.99))
        steps = abem.iterate(*setup, goal=BESIDE, goal_marking=rule)
        return next(steps), set(next(steps).marked.elements)

    step, smaller = first_marking("smaller")
    ours, theirs = step.squared_indicators, step.dual.squared_indicators
    sets = sorted((set(abem.Doerfler(0.99).mark(one).elements) for one in (ours, theirs)), key=len)
    assert smaller == sets[0] != sets[1]
    enlarged = first_marking("enlarged")[1]
    assert smaller < enlarged <= sets[0] | sets[1]
    assert len(enlarged) <= 2 * len(smaller)
    combined = ours * theirs.sum() + theirs * ours.sum()
    assert first_marking("combined")[1] == set(abem.Doerfler(0.99).mark(combined).elements)


@pytest.mark.parametrize("rule", ["smaller", "enlarged", "combined"])
def test_each_rule_has_the_rate_and_passes_hints_on(rule):
    assert aim(*CASES["V"][:3], max_elements=200, goal_marking=rule).rate("goal_estimates") > 2.7
    case = abem.catalog.load("square-screen-rectangles")
    mesh = abem.adapt(*case.setup, max_elements=90, goal=abem.PointValue((0, 0, 1)), goal_marking=rule).solution.mesh
    assert (mesh.radii / mesh.sizes).max() > 1.2


def test_the_dual_problem_takes_over_the_matrix(monkeypatch):
    made, make = [], systems.DenseSystem.__init__
    monkeypatch.setattr(systems.DenseSystem, "__init__", lambda *arguments: made.append(make(*arguments)))
    history = aim(*CASES["Dirichlet"][:3], max_elements=30)
    assert len(made) == len(history)
    assert history.costs[-1] == 2 * history.elements.sum()


class Skew(abem.BoundaryProblem):
    def space(self, mesh):
        return abem.PiecewisePolynomials(mesh, 0)

    def form(self, space):
        return (1 + 0.5j) * toolkit.mass_matrix(space) + toolkit.double_layer_form(space, space)


def test_a_complex_form_that_is_not_symmetric_is_transposed():
    problem, mesh, goal = Skew(wave), halved(polygons(L_SHAPE), 2), abem.Integral(lambda x: np.exp(1j * x[:, 0]))
    exact, inexact = (aim(problem, mesh, goal, abem.HH2(), max_elements=len(mesh), inexact=r) for r in (None, 1e3))
    dual = goal.dual(exact.solution).solve(mesh)
    assert exact.goals[0] == approx(problem.load(dual.space) @ dual.coefficients, rel=1e-12)
    assert inexact.iterations[0] == 1
    assert abs(inexact.goals[0] - exact.goals[0]) <= inexact.goal_estimates[0]
    finer = dual.space.on(halved(mesh))
    rule = abem.Quadrature.graded(finer.mesh, 2)
    tested = finer.moments(rule.coefficients(dual.residuals(rule), 0))
    assert abs(tested - dual.tested_residual(finer)).max() < 0.01 * abs(tested).max()


def test_a_users_symmetric_problem_lends_its_residual():
    from own_problem import Robin

    goal = abem.Integral(lambda x: x[:, 0])
    step = next(abem.iterate(Robin(lambda x: x[:, 0], 0.1), halved(slit(), 3), *SLIT.setup[2:], goal=goal))
    assert step.dual.squared_indicators == approx(step.squared_indicators)


@pytest.mark.parametrize(("tolerance", "reason"), [(1e-6, "tolerance"), (1e-20, "solver accuracy")])
def test_the_tolerance_is_the_goals(tolerance, reason):
    history = aim(abem.WeaklySingular(SLIT.problem.f, degree=3), SLIT.mesh, BESIDE, tolerance=tolerance)
    assert history.stop_reason == reason
    assert history.goal_estimates[-2] > tolerance
    assert history.estimates[-1] > 100 * history.goal_estimates[-1] > 100 * abs(history.goals[-1] - CASES["V"][3])


def test_an_estimate_that_vanishes_by_symmetry_does_not_end_the_run():
    history = aim(abem.WeaklySingular(1.0), SLIT.mesh, BESIDE, abem.HH2(), tolerance=1e-5)
    exact = math.log(abs(beside_the_slit(NEAR)) * 2) / math.log(2)
    assert history.goals[-1] == approx(exact, abs=1e-4)


class Shifted(abem.Neumann):
    def completed(self, function, data):
        return function.coefficients + 1


@pytest.mark.parametrize(
    ("problem", "mesh", "goal", "message"),
    [
        *((SLIT.problem, SLIT.mesh, abem.PointValue(x), "on the boundary") for x in [(0.3, 0), (1, 0), (0, 1e-17)]),
        (abem.Dirichlet(wave), cube(), abem.PointValue((1, 0.5, 0)), "on the boundary"),
        (abem.Dirichlet(wave), cube(), abem.PointValue((1, 2, 3)), "outside the domain"),
        (abem.Dirichlet(wave), RING, abem.PointValue((0, 0)), "outside the domain"),
        (Shifted(wave_flux), cube(), abem.PointValue((0.5, 0.5, 0.5)), "its own `completed`"),
        (abem.Neumann(wave_flux), RING, abem.PointValue((1, 1)), "domain with holes"),
        (SLIT.problem, SLIT.mesh, abem.PointValue((0, 0, 1)), "has 3 coordinates, but the mesh has 2"),
        (abem.Dirichlet(wave), RING, abem.Charge("lid"), "tag 'lid' is none of the mesh's: 1, 2"),
        (SLIT.problem, abem.CurveMesh([(0, 0), (0.5, 0), (1, 0)], [(0, 1), (1, 2)], [1, 2]), abem.Charge(1), "touches"),
        (Skew(wave), RING, abem.PointValue((1, 1)), "lacks the member `potential_weights`"),
        (SLIT.problem, SLIT.mesh, (0, 1), "tuple cannot be the goal"),
    ],
)
def test_an_unfit_goal_is_named(problem, mesh, goal, message):
    with pytest.raises((TypeError, ValueError), match=message):
        aim(problem, mesh, goal, abem.HH2())

"""The strategies and assertions that users' tests are made of."""

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, find, given, settings, strategies as st
from pytest import approx
from shapes import OfMultiple

import axiomatic_abem as abem
from axiomatic_abem import testing

SEEDED = settings(
    max_examples=100, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
SLIT = abem.catalog.load("slit")


def test_examples_shrink_to_the_simplest():
    assert find(testing.curves(), bool, settings=SEEDED).vertices.tolist() == [[-0.5, 0], [0.5, 0]]
    assert len(find(testing.surfaces(), bool, settings=SEEDED)) == 1
    assert find(testing.data(2), bool, settings=SEEDED).terms == {(0, 0): 1}


def test_a_failing_example_prints_as_code():
    @SEEDED
    @given(testing.curves(), testing.data(2, flux=True))
    def is_horizontal(mesh, phi):
        assert not mesh.axes[:, 0, 1].any()

    with pytest.raises(AssertionError) as failure:
        is_horizontal()
    call = failure.value.__notes__[0].removeprefix("Falsifying example: ").removeprefix("Failing test case: ")
    example = eval(call, {"abem": abem, "is_horizontal": dict})
    assert example["mesh"].vertices.tolist() == [[0, -0.5], [0, 0.5]]
    assert example["phi"] == testing.Flux(testing.Polynomial({(1, 0): 1}))


def sharpest_angle(curve):
    tangents = curve.axes[:, 0] / curve.sizes[:, None]
    return np.degrees(np.arccos(np.clip(-(tangents[1:] * tangents[:-1]).sum(axis=1), -1, 1))).min(initial=180)


def test_special_positions_are_common():
    curves = []
    SEEDED(given(testing.curves())(lambda curve: curves.append(curve)))()
    traits = [
        (
            len(curve) == 1,
            curve.is_closed,
            (curve.axes[:, 0, 0] == 0).any(),
            len(curve) > 1 and {*map(tuple, curve.vertices)} == {*map(tuple, curve.vertices * [-1, 1])},
            sharpest_angle(curve) < 30,
        )
        for curve in curves
    ]
    assert np.mean(traits, axis=0).min() > 0.05


@settings(SEEDED, max_examples=15)
@pytest.mark.parametrize(("dimension", "geometries"), [(2, testing.curves), (3, testing.surfaces)])
@given(data=st.data())
def test_closed_geometries_and_fluxes_fit_the_neumann_problem(dimension, geometries, data):
    mesh, flux = data.draw(geometries(closed=True)), data.draw(testing.data(dimension, flux=True))
    rule = abem.Quadrature.gauss(mesh, 4)
    assert mesh.is_closed
    assert not data.draw(geometries(closed=False)).is_closed
    assert rule.weights @ flux(rule.points, rule.normals) == approx(0, abs=1e-13)


class AlongX:
    """It mistakes d/dx for the derivative by arclength."""

    def squared_indicators(self, solution):
        rule = solution.quadrature()
        return solution.mesh.sizes * rule.squared_norms(solution.residual_gradients(rule)[:, 0])


def test_a_refutation_prints_as_a_pair_that_shows_it():
    mesh = abem.CurveMesh.polyline([(0, 0), (0, 1)])
    with pytest.raises(AssertionError, match="A4 is refuted") as failure:
        testing.assert_axioms(abem.WeaklySingular(1.0), mesh, AlongX(), abem.Bisection(), max_elements=2)
    code = "abem.testing.Pair(" + str(failure.value).split("abem.testing.Pair(")[-1]
    assert eval(code, {"abem": abem, "AlongX": AlongX}).ratio("A4") == np.inf


@pytest.mark.usefixtures("shared_reports")
def test_a_doubt_warns_in_assert_axioms_and_is_an_expected_failure_in_checks():
    arguments = (SLIT.problem, SLIT.mesh, OfMultiple(-1), SLIT.refinement)
    with pytest.warns(UserWarning, match="exactness is in doubt.*wrong sign"):
        testing.assert_axioms(*arguments, max_elements=8)
    with pytest.raises(pytest.xfail.Exception, match="wrong sign"):
        testing.checks(*arguments, max_elements=8)("exactness")
    with pytest.raises(AssertionError, match="wrong sign"):
        testing.checks(*arguments, fail_on_doubt=True, max_elements=8)("exactness")


@pytest.mark.usefixtures("shared_reports")
def test_assert_axioms_and_strict_checks_take_the_verdict_over_all_data():
    arguments = (SLIT.problem, SLIT.mesh, abem.HH2(), SLIT.refinement)
    assert not testing.assert_axioms(*arguments, max_elements=12, all_data=False).refuted
    with pytest.raises(AssertionError, match="Counterexample to A4 for constructed data"):
        testing.assert_axioms(*arguments, max_elements=40)
    testing.checks(*arguments, max_elements=40)("A4")
    with pytest.raises(AssertionError, match="A4 is refuted"):
        testing.checks(*arguments, strict=True, max_elements=40)("A4")


@pytest.mark.parametrize(
    ("geometries", "refinement"), [(testing.curves, abem.Bisection()), (testing.surfaces, abem.RedGreenBlue())]
)
def test_curved_geometry_prints_as_code(geometries, refinement):
    def points(mesh):
        return abem.Quadrature.gauss(mesh, 1).points.tolist()

    drawn = []

    @settings(SEEDED, max_examples=8)
    @given(geometries(curved=True))
    def prints(mesh):
        drawn.append(mesh)
        pair = testing.Pair(abem.WeaklySingular(1.0), mesh, abem.ZZ(), refinement, steps=[[0]])
        assert mesh.is_curved
        assert points(eval(repr(pair), {"abem": abem})._mesh) == points(mesh)

    prints()

    @settings(SEEDED, phases=[Phase.generate])
    @given(geometries(curved=True))
    def is_flat(mesh):
        drawn.append(mesh)
        assert not mesh.is_curved

    with pytest.raises(AssertionError) as failure:
        is_flat()
    call = failure.value.__notes__[0].removeprefix("Falsifying example: ").removeprefix("Failing test case: ")
    assert points(eval(call, {"abem": abem, "is_flat": dict})["mesh"]) == points(drawn[-1])


def test_a_curved_mesh_never_prints_as_a_flat_one():
    def printed(mesh):
        return repr(testing.Pair(SLIT.problem, mesh, *SLIT.setup[2:], steps=[[0]])).split("\n")[2].strip()

    bent = SLIT.mesh.mapped(lambda x: x + np.outer(x[:, 0] ** 2 - 1, (0, 0.1)))
    assert bent.vertices.tolist() == SLIT.mesh.vertices.tolist()
    assert printed(bent) == "mesh,"
    assert printed(abem.catalog.load("arc").mesh) == "abem.catalog.load('arc').mesh,"

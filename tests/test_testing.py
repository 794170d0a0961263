"""The strategies and assertions that users' tests are made of."""

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, find, given, settings, strategies as st
from pytest import approx

import axiomatic_abem as abem
from axiomatic_abem import testing
from axiomatic_abem.testing import assertions, patience

SEEDED = settings(
    max_examples=100, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
SLIT = abem.catalog.load("slit")


def test_examples_shrink_to_the_simplest():
    assert find(testing.curves(), bool, settings=SEEDED).vertices.tolist() == [[-0.5, 0], [0.5, 0]]
    assert len(find(testing.surfaces(), bool, settings=SEEDED)) == 1
    assert find(testing.data(2), bool, settings=SEEDED).terms == {(0, 0): 1}


def test_a_failing_example_prints_as_the_call_that_makes_it():
    @SEEDED
    @given(testing.curves())
    def is_horizontal(mesh):
        assert not mesh.axes[:, 0, 1].any()

    with pytest.raises(AssertionError) as failure:
        is_horizontal()
    assert "polyline([(0.0, -0.5), (0.0, 0.5)])" in "".join(failure.value.__notes__)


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


@pytest.mark.slow
def test_a_failure_is_reported_without_more_verifications_once_the_time_is_up(monkeypatch):
    reports, carried_out = [], patience.carried_out
    monkeypatch.setattr(patience, "SECONDS", 0)
    monkeypatch.setattr(patience, "carried_out", lambda *plan: reports.append(carried_out(*plan)) or reports[-1])

    @settings(SEEDED, phases=[Phase.generate, Phase.shrink])  # Explaining traces each line, which is slow.
    @given(st.sampled_from([(1, 0), (0, 1)]), testing.data(2))
    def holds(end, f):
        mesh = abem.CurveMesh.polyline([(0, 0), end])
        testing.assert_axioms(abem.WeaklySingular(f), mesh, AlongX(), abem.Bisection(), max_elements=2)

    for _ in range(2):  # The second run must not inherit the first one's deadline.
        reports.clear()
        with pytest.raises(AssertionError, match="A4 is refuted"):
            holds()
        assert not reports[0].refuted_for_some_data
        assert sum(bool(report.refuted_for_some_data) for report in reports) < 10


def test_assert_axioms_counts_all_data():
    arguments = (SLIT.problem, SLIT.mesh, abem.HH2(), SLIT.refinement)
    assert not testing.assert_axioms(*arguments, max_elements=12, all_data=False).refuted
    with pytest.raises(AssertionError, match="Counterexample to A4 for constructed data"):
        testing.assert_axioms(*arguments, max_elements=12)


def test_strict_checks_take_the_verdict_over_all_data(monkeypatch):
    arguments = (SLIT.problem, SLIT.mesh, abem.HH2(), SLIT.refinement)
    report = abem.verify(*arguments, max_elements=40)
    monkeypatch.setattr(assertions, "verify", lambda *_: report)
    testing.checks(*arguments)("A4")
    with pytest.raises(AssertionError, match="A4 is refuted"):
        testing.checks(*arguments, strict=True)("A4")

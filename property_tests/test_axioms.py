"""The axioms of the built-in estimators, on random geometries, data, degrees and refinements."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_cases import Wave, grid, seeds, setups

import axiomatic_abem as abem

V, W, D, N = abem.WeaklySingular, abem.Hypersingular, abem.Dirichlet, abem.Neumann
RESIDUAL, HH2, SLOW = abem.WeightedResidual(), abem.HH2(), pytest.mark.slow
PROVEN = [(2, kind, RESIDUAL) for kind in (V, W, D, N)] + [(2, V, HH2), (2, W, HH2), (3, W, RESIDUAL)]
PROVEN += [
    pytest.param(3, *case, marks=SLOW) for case in [(V, RESIDUAL), (D, RESIDUAL), (N, RESIDUAL), (V, HH2), (W, HH2)]
]
RELIABILITY = ("A3",)
# The problem, the estimator, the highest degree above the lowest, and the axioms that the manual finds no fault with.
UNPROVEN = [
    (V, abem.TwoLevel(), 1, ("A1", "A3", "A4")),
    (W, abem.TwoLevel(), 1, ("A1", "A3", "A4")),
    (V, abem.HH2("mu"), 1, RELIABILITY),
    (V, abem.Faermann(), 1, ("A3", "A4")),
    (V, abem.RankWendlandYu(), 1, ("A1", "A3", "A4")),
    (W, abem.BabuskaRheinboldt(), 0, ("A3", "A4")),
    (V, abem.Averaging(), 1, ("A1", "A2", "A3", "A4")),
    (W, abem.ZZ(), 0, RELIABILITY),
    (D, abem.TwoEquation(), 0, RELIABILITY),
]


def assert_unrefuted(report, axioms):
    verdicts = [report[name].verdict for name in axioms]
    assert "refuted" not in verdicts, report
    assert "supported" in verdicts, report


@pytest.mark.parametrize(("dimension", "kind", "estimator"), PROVEN, ids=str)
@given(data=st.data(), seed=seeds)
def test_no_proven_axiom_is_refuted(dimension, kind, estimator, data, seed):
    setup = data.draw(setups(dimension, kind, estimator, highest=2 if dimension == 2 else 0))
    report = abem.verify(*setup, seed=seed, max_elements=40 * dimension - 30)
    assert_unrefuted(report, estimator.contract_for(*setup[:2]).proven)


@SLOW
@pytest.mark.parametrize(("kind", "estimator", "highest", "axioms"), UNPROVEN, ids=str)
@given(data=st.data(), seed=seeds)
def test_the_other_families_on_curves(kind, estimator, highest, axioms, data, seed):
    setup = data.draw(setups(2, kind, estimator, highest))
    report = abem.verify(*setup, seed=seed, max_elements=100)
    if all(report[name].verdict == "inconclusive" for name in axioms):  # Short ladders may end before they level off.
        report = abem.verify(*setup, seed=seed, max_elements=400)
    assert_unrefuted(report, axioms)


@SLOW
@pytest.mark.parametrize(
    ("kind", "estimator", "refinement", "axioms"),
    [
        (V, abem.AnisotropicHH2(), abem.AnisotropicBisection(), ("A1", "A3")),
        (W, abem.DirectionalBubbles(), abem.HpRefinement(), ("A1", "A3")),
        (W, abem.OverlappingTwoLevel(), abem.HpRefinement(), ("A3", "A4")),
    ],
    ids=str,
)
@given(seed=seeds)
def test_the_estimators_on_rectangles(kind, estimator, refinement, axioms, seed):
    rng = np.random.default_rng(seed)
    report = abem.verify(kind(Wave(rng, 3)), grid(rng), estimator, refinement, seed, max_elements=60)
    assert_unrefuted(report, axioms)

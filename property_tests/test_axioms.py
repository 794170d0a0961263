"""The axioms of the built-in estimators, on random geometries, data, degrees and refinements."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_cases import seeds, setups

import axiomatic_abem as abem

V, W, D, N = abem.WeaklySingular, abem.Hypersingular, abem.Dirichlet, abem.Neumann
RESIDUAL, HH2, SLOW = abem.WeightedResidual(), abem.HH2(), pytest.mark.slow
PROVEN = [(2, kind, RESIDUAL) for kind in (V, W, D, N)] + [(2, V, HH2), (2, W, HH2), (3, W, RESIDUAL)]
PROVEN += [
    pytest.param(3, *case, marks=SLOW) for case in [(V, RESIDUAL), (D, RESIDUAL), (N, RESIDUAL), (V, HH2), (W, HH2)]
]
UNPROVEN = [abem.TwoLevel(), abem.Faermann(), abem.RankWendlandYu(), abem.BabuskaRheinboldt(), abem.Averaging()]


@pytest.mark.parametrize(("dimension", "kind", "estimator"), PROVEN, ids=str)
@given(data=st.data(), seed=seeds)
def test_no_proven_axiom_is_refuted(dimension, kind, estimator, data, seed):
    setup = data.draw(setups(dimension, kind, estimator, highest=2 if dimension == 2 else 0))
    report = abem.verify(*setup, seed=seed, max_elements=40 * dimension - 30)
    verdicts = [report[name].verdict for name in estimator.contract_for(*setup[:2]).proven]
    assert "refuted" not in verdicts, report
    assert "supported" in verdicts, report


@SLOW
@pytest.mark.parametrize("estimator", UNPROVEN, ids=repr)
@given(data=st.data(), seed=seeds)
def test_the_other_families_are_reliable(estimator, data, seed):
    report = abem.verify(*data.draw(setups(2, V, estimator, highest=1)), seed=seed, max_elements=100)
    assert report["A3"].verdict != "refuted", report

"""No proven axiom is refuted, on random geometries, data, degrees and refinements."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_cases import curve_setups, seeds

import axiomatic_abem as abem


@pytest.mark.parametrize("estimator", [abem.WeightedResidual(), abem.HH2(), abem.HH2("mu")], ids=repr)
@pytest.mark.parametrize("kind", [abem.WeaklySingular, abem.Hypersingular])
@given(data=st.data(), seed=seeds)
def test_proven_axioms_hold(kind, estimator, data, seed):
    report = abem.verify(*data.draw(curve_setups(kind, estimator)), seed=seed, max_elements=60)
    verdicts = [report[name].verdict for name in estimator.contract.proven]
    assert "refuted" not in verdicts, report
    assert "supported" in verdicts, report

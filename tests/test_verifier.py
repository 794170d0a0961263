import pytest
from pytest import approx
from shapes import Altered

import axiomatic_abem as abem

SLIT = abem.catalog.load("slit")
AXIOMS = ("A1", "A2", "A3", "A4")


def setup(estimator):
    return SLIT.problem, SLIT.mesh, estimator, SLIT.refinement


def verify(estimator, **options):
    return abem.verify(*setup(estimator), **{"max_elements": 100} | options)


@pytest.fixture(scope="module")
def report():
    return verify(abem.WeightedResidual())


def test_the_report_shows_its_evidence(report):
    assert [report[name].verdict for name in AXIOMS] == ["supported"] * 4
    assert report.theta_0 == approx(1 / (1 + (report["A1"].constant * report["A4"].constant) ** 2))
    for words in ["estimate from above", "No verdict is a proof", "exact error", str(report["A4"].samples)]:
        assert words in str(report)


def test_a_seed_fixes_the_report(report):
    assert str(verify(abem.WeightedResidual())) == str(report)
    assert verify(abem.WeightedResidual(), seed=1)["A1"].constant != report["A1"].constant


def test_scaling_moves_constants_and_no_verdict(report):
    scaled = verify(Altered(lambda squared, _: 2.0**-80 * squared))
    assert [scaled[name].verdict for name in AXIOMS] == ["supported"] * 4
    assert scaled["A3"].constant == approx(2.0**40 * report["A3"].constant)


def test_a_declared_constant_is_held_to(report):
    bound = 0.9 * report["A3"].constant
    claimed = verify(Altered(lambda squared, _: squared, contract=abem.Contract(reliability=bound)))
    assert claimed.refuted == ["A3"]
    assert claimed["A3"].counterexample.ratio > bound


def test_a_counterexample_is_small_and_replays():
    broken = Altered(lambda squared, mesh: squared * mesh.sizes)
    counterexample = verify(broken)["A4"].counterexample
    assert all(len(marked.elements) == 1 for marked in (*counterexample.marked, *counterexample.steps))
    assert counterexample.replay(*setup(broken)) == approx((counterexample.left, counterexample.right), rel=1e-6)
    left, right = counterexample.replay(*setup(abem.WeightedResidual()))
    assert left < right


def test_without_an_exact_energy_a_reference_solution_serves():
    report = abem.verify(*abem.catalog.load("square-hypersingular").setup, max_elements=100)
    assert report["A3"].verdict == "supported"
    assert "reference solution" in str(report)


def test_too_few_samples_earn_no_verdict():
    assert {verify(abem.WeightedResidual(), max_elements=3)[name].verdict for name in AXIOMS} == {"inconclusive"}

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from shapes import Altered

import axiomatic_abem as abem

SLIT = abem.catalog.load("slit")
AXIOMS = ("A1", "A2", "A3", "A4")


def setup(estimator):
    return SLIT.problem, SLIT.mesh, estimator, SLIT.refinement


def verify(estimator, **options):
    return abem.verify(*setup(estimator), **{"max_elements": 60, "all_data": False} | options)


@pytest.fixture(scope="module")
def report():
    return verify(abem.WeightedResidual())


def test_the_report_shows_its_evidence(report):
    assert [report[name].verdict for name in AXIOMS] == ["supported"] * 4
    assert report.theta_0 == approx(1 / (1 + (report["A1"].constant * report["A4"].constant) ** 2))
    for words in ["C_drel^2), which is at most", "No verdict is a proof", "exact error", str(report["A4"].samples)]:
        assert words in str(report)


def test_another_seed_gives_other_samples(report):
    other = verify(abem.WeightedResidual(), seed=1)
    assert other["A1"].ladders["random"].ratios.tolist() != report["A1"].ladders["random"].ratios.tolist()


def test_scaling_moves_constants_and_no_verdict(report):
    scaled = verify(Altered(lambda squared, _: 2.0**-80 * squared))
    assert [scaled[name].verdict for name in AXIOMS] == ["supported"] * 4
    assert scaled["A3"].constant == approx(2.0**40 * report["A3"].constant)


def test_a_declared_constant_is_held_to(report):
    bound = 0.9 * report["A3"].constant
    claimed = verify(Altered(lambda squared, _: squared, contract=abem.Contract(reliability=bound)))
    assert claimed.refuted == ["A3"]
    assert claimed["A3"].counterexample.ratio > bound


def test_a_counterexample_is_small_and_replays_from_a_file(tmp_path):
    broken = Altered(lambda squared, mesh: squared * mesh.sizes)
    report = verify(broken)
    report.save(tmp_path / "report.json")
    loaded = abem.Report.load(tmp_path / "report.json")
    assert str(loaded) == str(report)
    loaded["A4"].counterexample.save(tmp_path / "one.json")
    counterexample = abem.Counterexample.load(tmp_path / "one.json")
    assert all(len(marked.elements) == 1 for marked in (*counterexample.marked, *counterexample.steps))
    assert counterexample.replay(*setup(broken)) == approx((counterexample.left, counterexample.right), rel=1e-6)
    left, right = counterexample.replay(*setup(abem.WeightedResidual()))
    assert left < right


def test_without_an_exact_energy_a_reference_solution_serves():
    report = abem.verify(*abem.catalog.load("square-hypersingular").setup, max_elements=100, all_data=False)
    assert report["A3"].verdict == "supported"
    assert "reference solution" in str(report)


def test_too_few_samples_earn_no_verdict():
    assert {verify(abem.WeightedResidual(), max_elements=3)[name].verdict for name in AXIOMS} == {"inconclusive"}


def test_a_thorough_run_finds_worse_cases_and_sees_the_theorems(report):
    thorough = verify(abem.WeightedResidual(), thorough=True)
    assert report["A1"].constant <= thorough["A1"].constant < thorough["A1 supremum"].constant
    assert report["A4"].constant <= thorough["A4"].constant
    assert thorough.theta_0 < report.theta_0
    assert not thorough.refuted
    assert thorough["quasi-orthogonality"].constant == approx(1)
    assert thorough["saturation"].constant == approx(0.5**0.5, abs=0.01)
    assert thorough["optimal rate"].constant == approx(1.5, abs=0.15)


class Tiny(abem.WeightedResidual):
    def affine_map(self, solution):
        return 1e-8 * super().affine_map(solution)


class OwnIndicators(abem.WeightedResidual):
    contract = abem.Contract(reliability=1e-3)

    def squared_indicators(self, solution):
        return 2 * super().squared_indicators(solution)


def test_the_supremum_is_balanced_like_the_samples():
    problem, mesh, _, refinement = abem.catalog.load("l-shape-neumann").setup
    report = abem.verify(problem, mesh, Tiny(), refinement, max_elements=12, thorough=True, all_data=False)
    assert "To balance estimator and oscillation" in str(report)
    assert 1 < report["A1 supremum"].constant / report["A1"].constant < 100


def test_a_subclass_inherits_neither_proofs_nor_the_map_and_keeps_its_contract():
    report = verify(OwnIndicators(), thorough=True, max_elements=8)
    assert "proven" not in str(report)
    assert "declared constant" in report["A3"].reason
    assert "is not the estimate" in report["A1 supremum"].reason


@pytest.mark.parametrize("estimator", [abem.WeightedResidual(), abem.HH2()], ids=repr)
def test_proofs_are_claimed_on_shape_regular_meshes_only(estimator):
    triangles, rectangles = (abem.catalog.load(name).setup[:2] for name in ("l-screen", "l-screen-rectangles"))
    assert "A1" in estimator.contract_for(*triangles).proven
    assert not estimator.contract_for(*rectangles).proven


def test_a_run_that_stalls_fails_the_theorems():
    stalling = Altered(lambda squared, mesh: mesh.sizes)
    refuted = verify(stalling, thorough=True, max_elements=200).refuted
    assert {"linear convergence", "estimator reduction"} <= set(refuted)


def test_the_six_axioms_with_data_whatever_the_scaling():
    case = abem.catalog.load("l-shape-dirichlet")
    tiny = Altered(lambda squared, _: 1e-16 * squared)
    report = abem.verify(case.problem, case.mesh, tiny, case.refinement, max_elements=100, all_data=False)
    assert [report[f"A{k}"].verdict for k in range(1, 7)] == ["supported"] * 6
    assert "summed over R" in str(report)
    assert report["A6"].constant < 10  # The adaptive runs are balanced like the ladders.


@pytest.mark.slow
def test_unresolved_data_raises_no_false_alarm():
    """The oscillation drowns this estimator on coarse meshes, so the ratios of A1 climb from almost nothing."""
    case = abem.catalog.load("oscillating-dirichlet")
    report = abem.verify(
        case.problem, case.mesh, Altered(lambda squared, _: 1e-12 * squared), case.refinement, all_data=False
    )
    assert [report[name].verdict for name in ("A1", "A1 elementwise")] == ["supported"] * 2


class WithoutOscillation(abem.Dirichlet):
    def squared_oscillations(self, solution):
        return np.zeros(len(solution.mesh))


def test_a_dropped_oscillation_is_caught():
    case = abem.catalog.load("oscillating-dirichlet")
    assert (
        "A5"
        in abem.verify(WithoutOscillation(case.problem.g), *case.setup[1:], max_elements=12, all_data=False).refuted
    )


@pytest.mark.parametrize(
    ("estimator", "for_v", "for_w"),
    [
        (abem.WeightedResidual(), [], []),
        (abem.TwoLevel(), ["A2"], ["A2"]),
        (abem.ZZ(), ["A1"], ["A1"]),
        (abem.Faermann(), ["A1"], None),
        (abem.BabuskaRheinboldt(), None, ["A1", "A2"]),  # For V it is RankWendlandYu.
        (abem.RankWendlandYu(), ["A2"], ["A1", "A2"]),
    ],
    ids=str,
)
def test_a_refinement_that_gains_nothing_refutes_what_the_manual_says(estimator, for_v, for_w):
    mesh = abem.CurveMesh.polyline([(-1, 0), (-1 / 3, 0), (1 / 3, 0), (1, 0)])
    even, odd = abem.WeaklySingular(lambda x: np.ones(len(x))), abem.Hypersingular(lambda x: x[:, 0])
    for problem, refuted in [(even, for_v), (odd, for_w)]:
        if refuted is None:
            continue
        halved_in_the_middle = abem.Bisection().refine(mesh, [1]).mesh
        assert problem.distance(problem.solve(mesh), problem.solve(halved_in_the_middle)) < 1e-12
        pair = abem.testing.Pair(problem, mesh, estimator, abem.Bisection(), steps=[[1]])
        assert [axiom for axiom in AXIOMS if pair.ratio(axiom) == np.inf] == refuted


def test_a_verification_comes_upon_such_refinements():
    mesh = abem.CurveMesh.polyline([(-1, 0), (-1 / 3, 0), (1 / 3, 0), (1, 0)])
    setup = abem.WeaklySingular(1.0), mesh, abem.Faermann(), abem.Bisection()
    assert abem.verify(*setup, max_elements=12, all_data=False).refuted == ["A1", "A2"]


def test_compare_sets_estimators_side_by_side():
    estimators = [abem.WeightedResidual(), abem.TwoEquation()]
    comparison = abem.compare(SLIT.problem, SLIT.mesh, estimators, SLIT.refinement, max_elements=60)
    entry, history = comparison.entries["WeightedResidual"], abem.adapt(*SLIT.setup, max_elements=60)
    assert entry.rate == approx(history.rate())
    assert entry.effectivity[0] <= history.estimates[-1] / history.errors[-1] <= entry.effectivity[1]
    assert "supported*" in str(comparison)
    assert "it fits Dirichlet, Neumann" in comparison.misfits["TwoEquation"]


def test_an_executor_does_not_change_a_comparison():
    arguments = (SLIT.problem, SLIT.mesh, [abem.ZZ(), abem.WeightedResidual()], SLIT.refinement)
    with ThreadPoolExecutor(2) as threads:
        found = [abem.compare(*arguments, 0, executor, max_elements=6).entries for executor in (None, threads)]
    serial, shared = ([(entry.rate, str(entry.report)) for entry in entries.values()] for entries in found)
    assert serial == shared


def test_inverse_estimates_hold_and_agree_for_v_and_w():
    case = abem.catalog.load("square")
    report = abem.inverse_estimates(case.mesh, case.refinement, max_elements=70)
    assert {result.verdict for result in report.values()} == {"supported"}
    assert report["W"].constant == approx(report["V"].constant, rel=0.02)  # On curves, W is V on derivatives.
    assert report["L2 projection"].constant >= 1

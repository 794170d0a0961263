"""Verdicts and constants over all data."""

import types

import attrs
import numpy as np
import pytest
from attrs import evolve
from pytest import approx
from shapes import Altered, halved, slit

import axiomatic_abem as abem
from axiomatic_abem.verifier.data.quadratic import polarised, worst_difference, worst_ratio
from axiomatic_abem.verifier.trends import Sampling, Series, Trend, trend_of

SLIT, AXIOMS = abem.catalog.load("slit"), ("A1", "A2", "A3", "A4")
# The first eigenvalue of the half Laplacian on (-1, 1), by Kulczycki, Kwasnicki, Malecki and Stos (2010).
SHARP = 1.1577738837**-0.5


def verify(estimator, problem=SLIT.problem, **options):
    return abem.verify(problem, SLIT.mesh, estimator, SLIT.refinement, **{"max_elements": 12} | options)


def verdicts(report):
    return [report[axiom].all_data.verdict for axiom in AXIOMS]


@pytest.mark.parametrize("name", ["slit", "slit-hypersingular"])
def test_the_constants_are_nearly_sharp(name):
    report = verify(abem.WeightedResidual(), abem.catalog.load(name).problem)
    stability, reduction, reliability, discrete = (report[axiom].all_data for axiom in AXIOMS)
    assert verdicts(report) == ["supported"] * 4
    assert "A1 to A4 are supported. " in report.conclusion
    assert 0.99 * SHARP < min(discrete.constant, reliability.constant) <= discrete.constant < SHARP
    assert reduction.q_red == approx(0.5, abs=1e-3)  # The weight halves, and nothing else changes.
    assert stability.constant > 2 * report["A1"].constant
    assert report.theta_0 == approx(1 / (1 + (stability.constant * discrete.constant) ** 2))


def test_the_table_shows_both_verdicts_and_the_given_one_decides_what_is_refuted():
    report = verify(abem.HH2(), max_elements=40)
    row = next(dict(zip(report.table().header, row, strict=True)) for row in report.table().rows if row[0] == "A4")
    assert (row["verdict"], row["all data"]) == ("supported", "refuted")
    assert (report.refuted, report.refuted_for_some_data) == ([], ["A3", "A4"])
    assert np.isnan(report.theta_0)


def test_the_work_can_be_skipped():
    report = verify(abem.HH2(), all_data=False, max_elements=3)
    assert report["A4"].all_data is None
    assert "Only the given data was tested." in str(report)
    assert "all data" not in report.table().header


@pytest.mark.parametrize(("excess", "axiom"), [(0.01, "A4"), (-0.01, "A1")])
def test_a_slightly_wrong_exponent_is_measured(excess, axiom):
    result = verify(Altered(lambda e, mesh: e * mesh.sizes**excess), max_elements=30)[axiom].all_data
    assert result.verdict == "refuted"
    assert "grows like h^-0.005 " in result.reason
    assert result.reason.endswith(", with data that the coarse mesh cannot resolve")
    assert "corner, hidden data" in result.ladders


def test_an_estimator_that_is_not_homogeneous_is_refuted_by_the_amplitude():
    result = verify(Altered(lambda e, _: e**1.01))["A1"].all_data
    assert result.verdict == "refuted"
    assert "when the data is scaled up" in result.reason


def test_a_declared_constant_is_held_to_all_data():
    claimed = verify(Altered(lambda e, _: e, contract=abem.Contract(stability=0.7, discrete_reliability=0.9)))
    assert (claimed.refuted, claimed.refuted_for_some_data) == ([], ["A1", "A4"])
    assert "declared constant of A1" in claimed.conclusion


def test_all_data_includes_the_given():
    """The fault shows only on larger meshes than constructed data has."""
    report = verify(Altered(lambda e, mesh: e * (len(mesh) < 100)), max_elements=130)
    assert report["A4"].all_data.verdict == "refuted"
    assert report["A4"].all_data.counterexample is report["A4"].counterexample


@pytest.mark.parametrize("name", ["square", "square-screen-hypersingular"])
def test_a_floor_under_h_is_found_on_every_geometry(name):
    case, floored = abem.catalog.load(name), Altered(lambda e, mesh: e / mesh.sizes * np.maximum(mesh.sizes, 1e-7))
    report = abem.verify(case.problem, case.mesh, floored, case.refinement, max_elements=12)
    assert report.refuted_for_some_data == ["A2"]
    assert report["A2"].all_data.counterexample.meshes[0].sizes.min() < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "verdict"),
    [(abem.WeightedResidual(), "supported"), (abem.TwoLevel(), "inconclusive"), (abem.HH2(), "inconclusive")],
    ids=str,
)
def test_saturation_is_not_supported_for_lack_of_data(estimator, verdict):
    mesh = abem.TriangleMesh(np.vstack([np.zeros(3), np.eye(3)]), [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)])
    problem = abem.Neumann(lambda x, normals: normals[:, 0] * x[:, 1])
    result = abem.verify(problem, mesh, estimator, abem.NewestVertexBisection(), max_elements=30)["A4"].all_data
    assert result.verdict == verdict
    assert "level" in result.reason if verdict == "supported" else "data" in result.reason


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "square-exterior-dirichlet",
        "square-exterior-neumann",
        "square-helmholtz",
        "square-helmholtz-hypersingular",
        "square-screen-hypersingular",
        "cube",
        "cube-exterior-dirichlet",
    ],
)
def test_the_weighted_residual_is_supported_for_each_kind_of_problem(name):
    report = abem.verify(*abem.catalog.load(name).setup, max_elements=60)
    assert (verdicts(report), report.refuted_for_some_data, report.doubts) == (["supported"] * 4, [], []), report


@pytest.mark.parametrize("factor", [1e-16, pytest.param(1e16, marks=pytest.mark.slow)])
def test_exactly_resolved_data_does_not_upset_the_balance(factor):
    square, scaled = abem.catalog.load("square").mesh, Altered(lambda e, _: factor * e)
    report = abem.verify(abem.Dirichlet(lambda x: x[:, 0]), square, scaled, abem.Bisection(), max_elements=16)
    assert verdicts(report) == ["supported"] * 4


@pytest.mark.slow
def test_saturation_fails_also_where_the_data_is_approximated():
    case = abem.catalog.load("l-shape-neumann")
    arguments = (case.problem, case.mesh, abem.TwoLevel(), case.refinement)
    left, right = abem.verify(*arguments, max_elements=8)["A4"].all_data.counterexample.replay(*arguments)
    assert left > 1e6 * right


class WithoutOtherData:
    solve, distance = SLIT.problem.solve, SLIT.problem.distance


class Deaf(abem.WeaklySingular):
    def with_data(self, mesh, amplitudes):
        return self


class Forgetful(abem.WeaklySingular):
    def with_data(self, mesh, amplitudes):
        return SLIT.problem.with_data(mesh, amplitudes)


class KnowsItsData:
    def squared_indicators(self, solution):
        return float(solution.problem.f) ** 2 * abem.WeightedResidual().squared_indicators(solution)


def test_a_problem_without_other_data_says_so():
    report = verify(abem.WeightedResidual(), WithoutOtherData())
    assert [report[axiom].all_data for axiom in AXIOMS] == [None] * 4
    assert "Only the given data was tested: WithoutOtherData has no method `with_data`." in str(report)


@pytest.mark.parametrize(
    ("problem", "estimator", "words"),
    [
        (Deaf(1.0), abem.WeightedResidual(), "not linear in the amplitudes"),
        (Forgetful(1.0), abem.WeightedResidual(), "must return its own class"),
        (abem.WeaklySingular(1.0), KnowsItsData(), "TypeError"),
    ],
)
def test_code_that_fails_on_other_data_earns_no_verdict_and_keeps_the_given(problem, estimator, words):
    report = verify(estimator, problem, max_elements=40)
    assert verdicts(report) == ["inconclusive"] * 4
    assert words in report["A1"].all_data.reason
    assert report["A4"].verdict == "supported"


@pytest.mark.parametrize("factor", [1e-160, 1e200])
def test_data_whose_squares_leave_the_range_is_refused(factor):
    with pytest.raises(ValueError, match="scale the data"):
        verify(abem.WeightedResidual(), abem.Hypersingular(factor))


def test_data_within_the_range_changes_no_verdict():
    reports = [verify(abem.ZZ(), abem.Hypersingular(factor), max_elements=30) for factor in (1.0, 2.0**-400, 2.0**400)]
    assert len({(*verdicts(report), *(result.verdict for result in report.values())) for report in reports}) == 1


def test_a_counterexample_explains_itself(tmp_path):
    """ZZ averages over patches, so halving an element moves the indicators of its two neighbours."""
    arguments = (SLIT.problem, SLIT.mesh, abem.ZZ(), SLIT.refinement)
    verify(abem.ZZ())["A1"].all_data.counterexample.save(tmp_path / "found.json")
    loaded = abem.Counterexample.load(tmp_path / "found.json")
    found = loaded.recomputed(*arguments)
    (coarse, fine), (halved,) = found.meshes, found.steps[0].elements
    assert len(loaded.elements)
    assert set(loaded.elements) <= {halved - 1, halved + 1}

    problem = SLIT.problem.with_data(coarse, loaded.data)
    solutions = problem.solve(coarse), problem.solve(fine)
    assert problem.distance(*solutions) < 1e-12 < 1e-3 < loaded.left
    for solution, stored in zip(solutions, loaded.squared_indicators, strict=True):
        assert abem.ZZ().squared_indicators(solution) == approx(stored, abs=1e-12)
    assert loaded.replay(*SLIT.setup) == approx((0, 0), abs=1e-12)
    with pytest.raises(TypeError, match="lacks `with_data`"):
        loaded.replay(WithoutOtherData(), *SLIT.setup[1:])


def test_a_counterexample_to_reliability_names_where_the_error_hides():
    blind = Altered(lambda e, mesh: e * (mesh.centroids[:, 0] < 0))
    problem = evolve(SLIT.problem, f=lambda x: np.maximum(x[:, 0] - 0.5, 0) ** 2, exact_energy=None)
    mesh = slit(np.linspace(-1, 1, 9))
    found = abem.verify(problem, mesh, blind, SLIT.refinement, max_elements=100, all_data=False)["A3"].counterexample
    assert found.meshes[0].centroids[found.elements, 0] > 0.5


def test_the_worst_weights_beat_a_random_search():
    rng = np.random.default_rng(0)
    maps = rng.normal(size=(3, 5, 3))
    first, second, lower = polarised(lambda x: ((maps @ x) ** 2).sum(axis=1), 3)
    assert lower == approx(maps[2].T @ maps[2])
    tried = np.linalg.norm(maps @ rng.normal(size=(3, 200_000)), axis=1)
    a, _, c = np.linalg.norm(maps @ worst_ratio(first, lower), axis=1)
    assert a / c == approx((tried[0] / tried[2]).max(), rel=1e-3)
    a, b, c = np.linalg.norm(maps @ worst_difference(first, second, lower), axis=1)
    assert abs(a - b) / c == approx((abs(tried[0] - tried[1]) / tried[2]).max(), rel=1e-2)


DEPTHS = np.array([8.0, 12, 16, 20])


@pytest.mark.parametrize(
    ("ratios", "is_regular", "trend"),
    [
        (2 ** (0.005 * DEPTHS), True, Trend.GROWS),
        (np.sqrt(DEPTHS), True, Trend.UNCLEAR),
        (2 - 2 ** (6 - DEPTHS / 1.2), True, Trend.LEVEL),
        (np.array([1, 1.3, 1, 1.3]), True, Trend.LEVEL),
        (np.array([1, 1, 1, 1.3]), True, Trend.UNCLEAR),
        (np.array([1, 1.1, 1.3, 1.6]), False, Trend.LEVEL),
        (2 ** (0.5 * DEPTHS), False, Trend.GROWS),
    ],
)
def test_a_power_law_is_told_from_a_limit(ratios, is_regular, trend):
    assert trend_of(Series(DEPTHS, ratios), Sampling.SELF_SIMILAR if is_regular else Sampling.GRADED) == trend


@pytest.mark.parametrize("constant", [0.7, 1e9])
def test_the_accuracy_covers_the_rounding_of_a_constant_in_dirichlet_data(constant):
    """The constant has no flux, so all that it changes in the solution is rounding."""
    mesh = halved(abem.CurveMesh.polygon([(0, 0), (0.7, 0.1), (0.2, 0.6)]), 3)
    plain, shifted = (
        abem.Dirichlet(lambda x, c=c: c + 1e-9 * constant * x[:, 0], 1).solve(mesh) for c in (0, constant)
    )
    moved = plain.problem.distance(plain, shifted) / plain.energy**0.5
    assert 1e-9 < moved < 10 * shifted.accuracy < 1e-3


@pytest.mark.slow
def test_approximated_data_that_is_solved_exactly_does_not_set_the_estimators_weight():
    """On the first two meshes, the projection of this flux is that of a linear function."""
    mesh = abem.CurveMesh.polygon([(-0.125, -0.5), (0.125, -0.5), (0.125, 0.5), (-0.125, 0.5)])
    problem = abem.Neumann(abem.testing.Flux(abem.testing.Polynomial({(0, 3): -3})))
    report = abem.verify(problem, mesh, abem.WeightedResidual(), abem.Bisection(), max_elements=100, all_data=False)
    assert [report[axiom].verdict for axiom in AXIOMS] == ["supported"] * 4, report
    assert "To balance" not in str(report)


@pytest.mark.parametrize("fault", ["last element dropped", "data in place of the residual"])
def test_faults_that_show_only_at_certain_elements(fault):
    def squared_indicators(solution):
        if fault.startswith("data"):
            solution = attrs.evolve(solution, coefficients=0 * solution.coefficients)
        squared = abem.WeightedResidual().squared_indicators(solution)
        return squared if fault.startswith("data") else np.append(squared[:-1], 0)

    case = abem.catalog.load("square-screen-hypersingular")
    estimator = types.SimpleNamespace(squared_indicators=squared_indicators)
    assert abem.verify(case.problem, case.mesh, estimator, case.refinement, 1, max_elements=20).refuted_for_some_data

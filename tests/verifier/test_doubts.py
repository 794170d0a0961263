"""Slips that obey the axioms, the report's conclusion, and the optimal rate."""

import finite_elements
import numpy as np
import pytest
from attrs import evolve
from own_problem import Robin
from pytest import approx
from scipy.sparse import diags_array
from shapes import Altered, OfMultiple, abscissa, screen, slit

import axiomatic_abem as abem
from axiomatic_abem import toolkit
from axiomatic_abem.adaptive.setup import Setup
from axiomatic_abem.cli import main
from axiomatic_abem.verifier import exactness

SLIT, RESIDUAL = abem.catalog.load("slit"), abem.WeightedResidual()


def verify(estimator, name="slit", **options):
    case = abem.catalog.load(name)
    return abem.verify(case.problem, case.mesh, estimator, case.refinement, **options)


def exactness_of(problem, mesh, estimator):
    refinement = abem.Bisection() if mesh.dimension == 2 else abem.NewestVertexBisection()
    return exactness.check(Setup(problem, mesh, estimator, refinement))


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("slit", -1),
        ("square-hypersingular", 0.5),
        ("l-shape-dirichlet", 2 * np.pi),
        ("l-shape-neumann", 1.01),
        ("square-helmholtz", 1j),
        ("square-helmholtz-hypersingular", -1),
        ("cube", 1.01),
        ("square-screen-hypersingular", -1),
        ("fichera-dirichlet", 0.5),
    ],
)
def test_a_wrong_factor_is_named(name, factor):
    problem, mesh = abem.catalog.load(name).setup[:2]
    assert exactness_of(problem, mesh, RESIDUAL).verdict == "supported"
    result = exactness_of(problem, mesh, OfMultiple(factor))
    assert (result.verdict, result.factor) == ("doubted", approx(1 / factor, rel=1e-5))


@pytest.mark.parametrize("name", ["slit", "square-hypersingular", "motz"])
@pytest.mark.parametrize("estimator", [abem.HH2(), abem.TwoLevel(), abem.Averaging(), abem.RankWendlandYu()], ids=str)
def test_the_other_families_are_exact(name, estimator):
    assert exactness_of(*abem.catalog.load(name).setup[:2], estimator).verdict == "supported"


def test_smoothing_is_not_exact_and_has_no_factor():
    result = exactness_of(SLIT.problem, SLIT.mesh, abem.ZZ())
    assert (result.verdict, result.factor) == ("doubted", None)


@pytest.mark.parametrize(("scale", "size"), [(1e-30, 1e-6), (1e30, 1e6)])
def test_neither_the_estimators_scale_nor_the_unit_of_length_counts(scale, size):
    mesh = abem.TriangleMesh(size * screen().vertices, screen().triangles)
    for base, verdict in [(RESIDUAL, "supported"), (OfMultiple(1.01), "doubted")]:
        assert exactness_of(abem.WeaklySingular(1.0), mesh, Altered(lambda e, _: scale * e, base)).verdict == verdict


class FromThePoints:
    """It takes the data as a plain function."""

    def squared_indicators(self, solution):
        rule = solution.quadrature()
        return rule.squared_norms(solution.problem.f(rule.points) - solution.potential(rule)) / solution.mesh.sizes


def test_manufactured_data_is_a_function_of_points():
    assert exactness_of(SLIT.problem, SLIT.mesh, FromThePoints()).verdict == "supported"


class Forgetful(Robin):
    def residuals(self, solution, rule):
        return super().residuals(solution, rule) + self.alpha * solution.values(rule)


class Varying(Robin):
    """V phi + (2 + x) phi = f"""

    def form(self, space):
        return toolkit.single_layer_form(space) + diags_array(space.mesh.measures * (2 + space.mesh.centroids[:, 0]))

    def residuals(self, solution, rule):
        left = self.operators.single_layer(solution.function, rule) + (2 + rule.points[:, 0]) * solution.values(rule)
        return self.right_side.values(rule) - left


class WrongGradient(abem.WeaklySingular):
    def residual_gradients(self, solution, rule):
        return self.right_side.gradients(rule) + rule.tangential(self.potential_gradient(solution, rule))


@pytest.mark.filterwarnings("ignore:Forgetful.residuals is not the residual")
@pytest.mark.parametrize(
    ("problem", "estimator", "verdict"),
    [
        (Robin(abscissa, 0.1), RESIDUAL, "supported"),
        (Robin(abscissa, 0.1), OfMultiple(1.01), "doubted"),
        (Forgetful(abscissa, 0.1), RESIDUAL, "doubted"),
        (Varying(abscissa, 0), abem.HH2(), "supported"),
        (Varying(abscissa, 0), RESIDUAL, "inconclusive"),
        (WrongGradient(abscissa), RESIDUAL, "doubted"),
    ],
)
def test_users_problems_are_tested_against_their_forms(problem, estimator, verdict):
    assert exactness_of(problem, slit(), estimator).verdict == verdict


class Foreign:
    solve, distance = SLIT.problem.solve, SLIT.problem.distance


class Smoothed(abem.WeaklySingular):
    """Its load is V f, not f."""

    def load(self, space):
        return self.form(space) @ self.right_side.piecewise(space.mesh, 0).ravel()


@pytest.mark.parametrize(
    ("problem", "mesh", "words"),
    [
        (Foreign(), SLIT.mesh, "has no method `with_discrete_solution`"),
        (*abem.catalog.load("square-exterior-neumann").setup[:2], "knows no data"),
        (Smoothed(abscissa), SLIT.mesh, "changes under refinement"),
        (evolve(SLIT.problem, solver="compressed", accuracy=1e-3), SLIT.mesh, "accuracy"),
    ],
)
def test_what_cannot_be_tested_says_why(problem, mesh, words):
    result = exactness_of(problem, mesh, abem.HH2())
    assert result.verdict == "inconclusive"
    assert words in result.reason


@pytest.mark.slow
def test_without_an_exact_solution_the_finest_one_shows_a_factor():
    sound, slip = (
        verify(e, "square-exterior-dirichlet", max_elements=40, all_data=False) for e in (RESIDUAL, OfMultiple(2))
    )
    assert (sound.doubts, sound["exactness"].verdict) == ([], "inconclusive")
    assert "exactness could not be decided" in sound.conclusion
    assert (slip["exactness"].verdict, slip["exactness"].factor) == ("doubted", approx(0.5, rel=0.05))


def test_jumps_that_vanish_with_the_solution_are_no_wrong_factor():
    assert abem.verify(*finite_elements.setup((30, 10)), max_elements=40, all_data=False).doubts == []


def test_a_wrong_sign_obeys_the_axioms_and_opens_the_report(tmp_path):
    report = verify(OfMultiple(-1), max_elements=300)
    assert (report.doubts, report.refuted_for_some_data) == (["exactness", "efficiency"], [])
    assert {result.verdict for result in report.values()} == {"supported"}
    assert " ".join(str(report).split()).startswith(report.conclusion)
    assert "-1 times the solution" in report.conclusion
    assert report.conclusion in report._repr_html_().replace("&#x27;", "'")
    report.save(tmp_path / "report.json")
    assert str(abem.Report.load(tmp_path / "report.json")) == str(report)


@pytest.mark.parametrize(
    ("estimator", "words"),
    [
        (
            OfMultiple(2 * np.pi),
            "vanish for 0.159 times the solution, so the residual probably applies the operator to 6.28 = 2 pi",
        ),
        (Altered(lambda e, mesh: e * mesh.sizes**0.5), "dividing the squared indicators by h^0.5."),
        (Altered(lambda e, mesh: e / mesh.sizes), "multiplying the squared indicators by h^1."),
        (Altered(lambda e, _: np.sqrt(e)), "returns squares"),
        (Altered(lambda e, mesh: e / len(mesh)), "a quantity of the whole mesh"),
    ],
)
def test_the_conclusion_names_the_likely_cause(estimator, words):
    conclusion = verify(estimator, max_elements=12).conclusion
    assert words in conclusion
    assert 2 <= conclusion.count(". ") + 1 <= 3


@pytest.mark.usefixtures("shared_reports")
def test_a_doubt_fails_the_command_only_with_its_flag(capsys):
    command = ["verify", "slit", "--estimator", "shapes:WITH_WRONG_SIGN", "--max-elements", "8", "--strict"]
    assert (main(command), main([*command, "--fail-on-doubt"])) == (0, 1)
    assert capsys.readouterr().out.startswith("Over all data")


def test_a_rate_is_compared_with_a_run_without_the_estimator():
    no_better_than_uniform = Altered(lambda e, mesh: e.sum() * mesh.sizes)
    result = verify(no_better_than_uniform, max_elements=200, thorough=True, all_data=False)["optimal rate"]
    assert (result.verdict, result.constant) == ("refuted", approx(0.5, abs=0.12))


def test_without_such_a_run_no_rate_is_called_optimal():
    report = abem.verify(Foreign(), *SLIT.setup[1:], max_elements=60, thorough=True)
    assert report["optimal rate"].verdict == "inconclusive"
    assert "squared_local_distances" in report["optimal rate"].reason


@pytest.mark.parametrize(("factor", "verdict"), [(1, "supported"), (-1, "inconclusive")])
def test_efficiency_is_not_supported_while_the_ratio_rises_on_adaptive_meshes(factor, verdict):
    """With the wrong sign, the graded ladders level off at the height that this short adaptive one has reached."""
    line = abem.CurveMesh.polyline([(0, 0), (1.5 * np.pi, 0)])
    arc = line.mapped(lambda x: np.column_stack([np.cos(x[:, 0]), np.sin(x[:, 0])]))
    problem = abem.WeaklySingular(lambda x: np.exp(x[:, 0]) + x[:, 1], kernel=abem.Yukawa(3.0))
    report = abem.verify(problem, arc, OfMultiple(factor), abem.Bisection(), max_elements=60, all_data=False)
    assert report["efficiency"].verdict == verdict

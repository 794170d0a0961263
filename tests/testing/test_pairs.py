"""Random refinements as a Hypothesis strategy."""

import numpy as np
import pytest
from hypothesis import Phase, find, given, seed, settings
from pytest import approx
from shapes import Altered, abscissa, cube

import axiomatic_abem as abem
from axiomatic_abem import testing
from axiomatic_abem.operators.forms import Form

SEEDED = settings(max_examples=150, derandomize=True, database=None, deadline=None, report_multiple_bugs=False)
SLIT, RESIDUAL = abem.catalog.load("slit"), abem.WeightedResidual()


def on_slit(estimator=RESIDUAL, **options):
    return testing.Pair(SLIT.problem, SLIT.mesh, estimator, SLIT.refinement, **{"steps": [[0]]} | options)


def test_the_ratios_are_those_of_the_axioms():
    pair = on_slit(marked=[[0], [0, 1], [0]], steps=[[0]])
    coarse, fine = (RESIDUAL.squared_indicators(solution) for solution in (pair.coarse, pair.fine))
    assert (len(coarse), len(fine)) == (5, 6)
    distance = (pair.fine.energy - pair.coarse.energy) ** 0.5
    assert pair.ratio("A1") == approx(abs(coarse[1:].sum() ** 0.5 - fine[2:].sum() ** 0.5) / distance)
    assert pair.ratio("A2", q_red=0.1) == approx((fine[:2].sum() - 0.1 * coarse[0]) / distance**2)
    assert pair.ratio("A3") == approx(((np.pi - pair.coarse.energy) / coarse.sum()) ** 0.5)
    assert pair.ratio("A4") == approx(distance / coarse[:2].sum() ** 0.5)
    assert on_slit().ratio("A1") == 0  # Nothing is kept.


def test_a_contract_sets_constants_and_layers():
    pair = on_slit(marked=[[0], [0, 1], [0]])
    pair.check(abem.Contract(discrete_reliability=1.001 * pair.ratio("A4")))
    for contract in [
        abem.Contract(discrete_reliability=0.999 * pair.ratio("A4")),
        abem.Contract(discrete_reliability=1.001 * pair.ratio("A4"), layers=0),
    ]:
        with pytest.raises(AssertionError, match=r"^A4 fails: the ratio is"):
            pair.check(contract)
        pair.check(contract, axioms=["A1", "A2", "A3"])


def test_a_contract_keeps_the_solutions_that_the_estimator_measures():
    on_slit(abem.HH2(), marked=[[0], [0, 1]]).check(abem.Contract(stability=100))
    with pytest.raises(AssertionError, match="A1 fails for constructed data"):
        on_slit(Altered(lambda e, _: e, abem.HH2()), marked=[[0], [0, 1]]).check()


@pytest.mark.parametrize("scale", [1e-24, 1e24])
@pytest.mark.parametrize("name", ["slit", "l-shape-neumann"])
def test_the_estimators_scale_raises_no_alarm_and_hides_no_fault(name, scale):
    case = abem.catalog.load(name)

    def pair(change):
        return testing.Pair(case.problem, case.mesh, Altered(change), case.refinement, marked=[[0]] * 9, steps=[[0]])

    pair(lambda e, _: scale * e).check()
    if name == "slit" or scale > 1:  # A tiny one drowns in the noise of the oscillation.
        with pytest.raises(AssertionError, match="A2"):
            pair(lambda e, mesh: scale * e / mesh.sizes).check()


class DataInItsCode(abem.WeaklySingular):
    def with_data(self, mesh, amplitudes):
        raise TypeError("the data is fixed")


def test_a_problem_that_refuses_other_data_is_tested_with_its_own():
    with pytest.warns(UserWarning, match="only the given data is tested: the data is fixed"):
        testing.Pair(DataInItsCode(abscissa), *SLIT.setup[1:], marked=[[0]], steps=[[0]]).check()


class DividedByTheCount:
    def squared_indicators(self, solution):
        return RESIDUAL.squared_indicators(solution) / len(solution.mesh)


@pytest.mark.parametrize("number", range(3))
def test_a_test_that_always_fails_ends_on_the_smallest_pair(number):
    seen = []

    @seed(number)
    @settings(deadline=None, database=None)
    @given(testing.pairs(*SLIT.setup))
    def holds(pair):
        seen.append(pair)
        raise AssertionError

    with pytest.raises(AssertionError):
        holds()
    assert (len(seen[-1].coarse.mesh), len(seen[-1].fine.mesh)) == (1, 2)


def test_a_failure_shrinks_and_prints_as_code_that_shows_it():
    @SEEDED
    @given(testing.pairs(SLIT.problem, SLIT.mesh, DividedByTheCount(), SLIT.refinement))
    def holds(pair):
        pair.check()

    with pytest.raises(AssertionError, match="A1 fails") as failure:
        holds()
    names = {"abem": abem, "DividedByTheCount": DividedByTheCount, "holds": dict}
    pair = eval(failure.value.__notes__[0].split(": ", 1)[1], names)["pair"]
    assert (len(pair.coarse.mesh), len(pair.fine.mesh)) == (2, 3)
    with_its_data = eval(str(failure.value).split("See\n")[1], names)
    assert with_its_data.ratio("A1") == np.inf > pair.ratio("A1")


@pytest.mark.parametrize(
    "setup",
    [
        (abem.Dirichlet(testing.Polynomial({(1, 0, 2): 3}), 1), cube(), abem.HH2("mu"), abem.NewestVertexBisection(3)),
        (abem.WeaklySingular(abscissa, wavenumber=2), SLIT.mesh, RESIDUAL, abem.Bisection()),
        abem.catalog.load("motz", 1).setup,
        abem.catalog.load("l-screen-rectangles").setup,
    ],
    ids=["surface", "own function", "catalog", "hints"],
)
def test_a_pair_prints_as_code_with_public_names(setup):
    unshrunk = settings(SEEDED, phases=[Phase.generate])
    pair = find(testing.pairs(*setup), lambda pair: len(pair.marked) > 1, settings=unshrunk)
    again = eval(repr(pair), {"abem": abem, "abscissa": abscissa})
    assert (again.fine.energy, repr(again)) == (approx(pair.fine.energy), repr(pair))


def test_what_has_no_code_prints_as_its_role():
    code = repr(
        testing.Pair(abem.WeaklySingular(lambda x: x[:, 0]), SLIT.mesh, Altered(max), SLIT.refinement, steps=[[0]])
    )
    assert [line.strip() for line in code.splitlines()[1:4:2]] == ["problem,", "estimator,"]


@pytest.mark.parametrize("name", ["square", "l-screen", pytest.param("square-screen-hp", marks=pytest.mark.slow)])
def test_pairs_vary_and_go_deep(name):
    case, pairs = abem.catalog.load(name), []
    SEEDED(given(testing.pairs(*case.setup))(lambda pair: pairs.append(pair)))()
    assert len(set(map(repr, pairs))) > 90
    assert np.mean([len(pair.marked) >= 12 for pair in pairs]) > 0.1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: on_slit(steps=[]), "at least one marked set"),
        (lambda: on_slit(marked=[[1]]), "index 1, out of range"),
        (lambda: on_slit().ratio("A5"), "axiom must be one of"),
        (lambda: on_slit().check({"stability": 1}), "takes a Contract"),
        (lambda: testing.pairs(SLIT.problem, SLIT.mesh, abem.HH2, SLIT.refinement), "pass an instance"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_rounding_in_the_estimate_breaks_no_axiom_where_the_space_is_empty():
    case = abem.catalog.load("square-screen-hypersingular")
    mesh = abem.TriangleMesh([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [(0, 1, 2)])

    def pair(change):
        estimator = Altered(lambda e, _: e * (1 + change * len(e)))
        return testing.Pair(case.problem, mesh, estimator, abem.NewestVertexBisection(1), marked=[[0]], steps=[[0]])

    assert pair(0).fine.space.dimension == 0
    pair(1e-15).check()
    with pytest.raises(AssertionError, match="A1"):
        pair(1e-6).check()


def test_constructed_data_shares_the_matrices_of_the_uniformly_refined_meshes(monkeypatch):
    """A matrix for each datum would exhaust the memory on a surface."""
    case, sizes, assembled = abem.catalog.load("slit"), [], Form._assembled
    monkeypatch.setattr(Form, "_assembled", lambda form, *args: sizes.append(form.shape[0]) or assembled(form, *args))
    pair = abem.testing.Pair(case.problem, case.mesh, abem.HH2(), case.refinement, marked=[[0], [0, 1]], steps=[[0, 3]])
    pair.check(axioms="A1")
    assert sizes.count(2 * len(pair.fine.mesh)) <= 2

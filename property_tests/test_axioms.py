"""The axioms over all data, on random geometries, data and degrees. Sound and faulty estimators take the same test."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings, strategies as st
from shapes import Altered, refinement_for

import axiomatic_abem as abem
from axiomatic_abem import testing

V, W, D, N = abem.WeaklySingular, abem.Hypersingular, abem.Dirichlet, abem.Neumann
AXIOMS, SEEDS = ("A1", "A2", "A3", "A4"), st.integers(0, 2**16)


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


def name_of(part):
    return getattr(part, "__name__", None) or str(part)


def problems(dimension, kind, highest):
    degrees = st.integers(0, highest).map(lambda excess: excess + (kind.order > 0))
    return st.builds(kind, testing.data(dimension, flux=kind is N), degrees)


def meshes(dimension, kind):
    """On a closed boundary, the data for W would need mean zero."""
    return (testing.curves if dimension == 2 else testing.surfaces)(closed={V: None, W: False}.get(kind, True))


def all_four_hold(dimension, kind, estimator, **options):
    @settings(**options)
    @given(problems(dimension, kind, highest=2 if dimension == 2 else 1), meshes(dimension, kind), SEEDS)
    def holds(problem, mesh, seed):
        report = testing.assert_axioms(problem, mesh, estimator, refinement_for(mesh), seed=seed)
        assert [report[axiom].all_data.verdict for axiom in AXIOMS] == ["supported"] * 4, report

    holds()


@pytest.mark.parametrize(
    ("dimension", "kind"),
    [(2, V), (2, W), slow(2, D), slow(2, N), slow(3, V), slow(3, W), slow(3, D), slow(3, N)],
    ids=name_of,
)
def test_the_weighted_residual_obeys_all_axioms(dimension, kind):
    all_four_hold(dimension, kind, abem.WeightedResidual())


GALLERY = {
    "weight h^0.98": (lambda e, mesh: e / mesh.sizes**0.02, "A1"),
    "weight h^1.02": (lambda e, mesh: e * mesh.sizes**0.02, "A4"),
    "weight h^0.5": (lambda e, mesh: e / mesh.sizes**0.5, "A1"),
    "weight h^1.5": (lambda e, mesh: e * mesh.sizes**0.5, "A4"),
    "no weight": (lambda e, mesh: e / mesh.sizes, "A2"),
    "squared twice": (lambda e, mesh: e**2, "A4"),
    "global weight": (lambda e, mesh: e / mesh.sizes * mesh.sizes.max(), "A1"),
    "the neighbour's weight": (lambda e, mesh: e / mesh.sizes * np.roll(mesh.sizes, 1), "A1"),
    "divided by the count": (lambda e, mesh: e / len(mesh), "A1"),
    "blind on one side": (lambda e, mesh: np.where(mesh.centroids.sum(axis=1) > 0.3, 0, e), "A4"),
    "blind to the solution": (lambda e, mesh: mesh.sizes, "A2"),
    "in reverse order": (lambda e, mesh: e[::-1], "A4"),
}


@pytest.mark.parametrize(
    ("dimension", "fault"),
    [(d, fault) if d == 2 and "weight h" in fault else slow(d, fault) for d in (2, 3) for fault in GALLERY],
)
def test_a_fault_fails_the_same_test(dimension, fault):
    change, axiom = GALLERY[fault]
    with pytest.raises(AssertionError, match=f"{axiom} is refuted"):
        all_four_hold(dimension, V, Altered(change), phases=[Phase.generate], report_multiple_bugs=False)


@pytest.mark.parametrize(("dimension", "kind"), [slow(2, V), slow(2, W), slow(3, V), slow(3, W)], ids=name_of)
@given(data=st.data(), seed=SEEDS)
def test_h_h2_is_stable_and_reduces(dimension, kind, data, seed):
    problem, mesh = data.draw(problems(dimension, kind, highest=6 - 2 * dimension)), data.draw(meshes(dimension, kind))
    report = abem.verify(problem, mesh, abem.HH2(), refinement_for(mesh), seed, max_elements=60)
    assert abem.HH2().contract_for(problem, mesh).proven == ("A1", "A2")
    assert [report[axiom].all_data.verdict for axiom in ("A1", "A2")] == ["supported"] * 2, report


# The problem, the estimator, the highest degree above the lowest, and the axioms that the manual does not call false.
NOT_FALSE = [
    (V, abem.TwoLevel(), 1, ("A1",)),
    (W, abem.TwoLevel(), 1, ("A1",)),
    (V, abem.Faermann(), 1, ("A3", "A4")),
    (V, abem.RankWendlandYu(), 1, ("A1",)),
    (V, abem.Averaging(), 1, ("A1", "A2")),
    (D, abem.TwoEquation(), 0, ("A3",)),
]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "estimator", "highest", "axioms"), NOT_FALSE, ids=name_of)
@given(data=st.data(), seed=SEEDS)
def test_the_other_families_on_curves(kind, estimator, highest, axioms, data, seed):
    problem, mesh = data.draw(problems(2, kind, highest)), data.draw(meshes(2, kind))
    report = abem.verify(problem, mesh, estimator, abem.Bisection(), seed, max_elements=max(30, 2 * len(mesh)))
    assert {report[axiom].all_data.verdict for axiom in axioms} == {"supported"}, report


STEPS = st.lists(st.sampled_from([0.5, 0.375, 0.625]), min_size=2, max_size=2).map(lambda steps: np.cumsum([0, *steps]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "estimator", "refinement", "axioms"),
    [
        (V, abem.AnisotropicHH2(), abem.AnisotropicBisection(), ("A1", "A3")),
        (W, abem.DirectionalBubbles(), abem.HpRefinement(), ("A1", "A3")),
        (W, abem.OverlappingTwoLevel(), abem.HpRefinement(), ("A3", "A4")),
    ],
    ids=name_of,
)
@settings(max_examples=settings().max_examples // 2)
@given(f=testing.data(2), x=STEPS, y=STEPS, seed=SEEDS)
def test_the_estimators_on_rectangles_for_smooth_data(kind, estimator, refinement, axioms, f, x, y, seed):
    problem, mesh = kind(lambda points: f(points[:, :2])), abem.RectangleMesh.tensor(x, y)
    report = abem.verify(problem, mesh, estimator, refinement, seed, max_elements=60, all_data=False)
    verdicts = [report[axiom].verdict for axiom in axioms]
    assert "refuted" not in verdicts, report
    assert "supported" in verdicts, report

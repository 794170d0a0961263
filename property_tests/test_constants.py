"""Known constants on simple geometries. The sound estimator keeps them, and the benchmark's faults do not."""

import pytest
from faults import FAULTS, Faulty
from hypothesis import Phase, given, settings
from setups import examples

import axiomatic_abem as abem

# Over all data, `verify` finds constants below 1 on the slit.
CONTRACT = abem.Contract(stability=1.5, reliability=1.5, discrete_reliability=1.5)
# How many pairs are drawn, and how many elements the coarse mesh may have. A surface needs 300 to get below h = 1e-4.
PAIRS = {
    "slit": (1300, 60),
    "square": (800, 60),
    "slit-hypersingular": (300, 60),
    "square-screen": (900, 60),
    "cube": (200, 80),
    "l-screen": (150, 324),
}
# These need a trend, other amplitudes or an exact solution. `verify` has those, and the benchmark measures it on them.
NO_PAIR_SHOWS = {
    *(f"weight h^{power}" for power in (0.5, 0.9, 0.97, 1.03, 1.04)),
    "times a logarithm",
    "relative to the energy",
    "the solution twice",
    "the wrong sign of the solution",
}


def check_pairs(name, estimator, check, times=1, **options):
    case, (count, limit) = abem.catalog.load(name), PAIRS[name]

    @settings(examples(times * count), **options)
    @given(abem.testing.pairs(case.problem, case.mesh, estimator, case.refinement, max_elements=limit))
    def holds(pair):
        check(pair, CONTRACT)

    holds()


@pytest.mark.parametrize("name", PAIRS)
def test_the_weighted_residual_keeps_the_constants(name, check_once):
    check_pairs(name, abem.WeightedResidual(), check_once)


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        *(("slit", fault) for fault in FAULTS if fault not in NO_PAIR_SHOWS),
        *(("l-screen", fault) for fault in ("no weight", "weight h^2", "sorted", "weight bounded from below")),
    ],
)
def test_a_fault_fails_the_same_test(name, fault):
    options = {"phases": [Phase.generate], "report_multiple_bugs": False}
    with pytest.raises(AssertionError, match=r"A[1-4] fails"):  # Few pairs on a surface get deep enough for a floor.
        check_pairs(name, Faulty(fault), abem.testing.Pair.check, times=1 if name == "slit" else 5, **options)

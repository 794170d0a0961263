"""The axioms on random geometries, data, degrees and refinements."""

import pytest
from hypothesis import given
from setups import (
    curved_dirichlet,
    curved_hypersingular,
    curved_weakly_singular,
    dirichlet,
    elastic,
    examples,
    exterior_dirichlet,
    exterior_neumann,
    hypersingular,
    mixed,
    name_of,
    neumann,
    other_boundary_values,
    other_equation,
    pairs,
    transmission,
    users_kernel,
    weakly_singular,
)

import axiomatic_abem as abem

RESIDUAL, ALL = abem.WeightedResidual(), ("A1", "A2", "A3", "A4")
# The estimator, the problem, the axioms, and how many pairs are drawn on curves and on surfaces.
PROVEN = [
    (RESIDUAL, weakly_singular, ALL, 300, 250),
    (RESIDUAL, hypersingular, ALL, 150, 80),
    (RESIDUAL, dirichlet, ALL, 60, 30),
    (RESIDUAL, neumann, ALL, 60, 30),
    (RESIDUAL, exterior_dirichlet, ALL, 30, 15),
    (RESIDUAL, exterior_neumann, ALL, 30, 15),
    (RESIDUAL, mixed, ALL, 30, 15),
    (RESIDUAL, other_equation, ALL, 60, 14),
    (RESIDUAL, other_boundary_values, ALL, 20, 4),
    (RESIDUAL, users_kernel, ALL, 30, 6),
    (RESIDUAL, elastic, ALL, 30, 6),
    (RESIDUAL, transmission, ALL, 20, 3),
    (RESIDUAL, curved_weakly_singular, ALL, 8, 4),
    (RESIDUAL, curved_hypersingular, ALL, 6, 2),
    (RESIDUAL, curved_dirichlet, ALL, 4, 2),
    (abem.HH2(), weakly_singular, ("A1", "A2"), 100, 40),
    (abem.HH2(), hypersingular, ("A1", "A2"), 40, 20),
    (abem.Faermann(), weakly_singular, ("A3",), 40, 20),
]
WITHOUT_CLOSED_FORMS = {  # Their integrals cost far more.
    curved_dirichlet,
    curved_hypersingular,
    curved_weakly_singular,
    elastic,
    other_boundary_values,
    other_equation,
    transmission,
    users_kernel,
}
# Those that the manual calls open.
OPEN = [
    (abem.TwoLevel(), weakly_singular, ("A1",), 30, 0),
    (abem.TwoLevel(), hypersingular, ("A1",), 30, 0),
    (abem.Faermann(), weakly_singular, ("A4",), 30, 0),
    (abem.RankWendlandYu(), weakly_singular, ("A1",), 30, 0),
    (abem.Averaging(), weakly_singular, ("A1", "A2"), 20, 0),
]
CASES = [
    pytest.param(estimator, kind, axioms, dimension, number, id=f"{name_of(estimator)}-{name_of(kind)}-{dimension}D")
    for estimator, kind, axioms, *numbers in PROVEN + OPEN
    for dimension, number in zip((2, 3), numbers, strict=True)
    if number
]


@pytest.mark.parametrize(("estimator", "kind", "axioms", "dimension", "number"), CASES)
def test_the_axioms_hold(estimator, kind, axioms, dimension, number, check_once):
    each = round((number / 6) ** 0.5)  # Pairs on one setup, so that both vary.
    added_elements = 12 if kind in WITHOUT_CLOSED_FORMS else 40

    @examples(number // each)
    @given(pairs(kind, dimension, estimator, each, added_elements))
    def hold(drawn):
        for pair in drawn:
            check_once(pair, axioms=axioms)

    hold()

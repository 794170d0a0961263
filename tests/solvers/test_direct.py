"""The direct solvers."""

import numpy as np
import pytest
from pytest import approx

from axiomatic_abem.solvers import direct


def test_a_large_matrix_is_restored_after_each_load_and_factored_only_a_few_times(monkeypatch):
    random, factored, factor = np.random.default_rng(0), [], direct._factor
    monkeypatch.setattr(direct, "_factor", lambda *args, **options: factored.append(1) or factor(*args, **options))
    root = random.normal(size=(40, 60))
    matrix = root @ root.T
    solver = direct.InPlaceCholesky(own := matrix.copy())
    for load in random.normal(size=(20, 40)):
        assert matrix @ solver(load) == approx(load, abs=1e-11)
        assert (own == matrix).all()
    assert len(factored) <= 5


def test_a_matrix_that_is_not_definite_is_restored_too():
    root = np.random.default_rng(0).normal(size=(40, 60))
    matrix = root @ root.T
    matrix[-1, -1] = -1
    with pytest.raises(direct.IndefiniteError, match="at unknown 39"):
        direct.solve_in_place(own := matrix.copy(), np.ones(40))
    assert (own == matrix).all()


def test_lu_factors_that_do_not_fit_are_refused():
    with pytest.raises(MemoryError, match=r"LU factorisation of 1,000,000 unknowns needs 8,000\.0 GB"):
        direct.lu_solver(np.broadcast_to(1.0, (10**6, 10**6)))

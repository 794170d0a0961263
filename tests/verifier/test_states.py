"""Trials on one mesh share a measurement only if they are the same refinement."""

import numpy as np
from pytest import approx

import axiomatic_abem as abem
from axiomatic_abem.adaptive.setup import Setup
from axiomatic_abem.protocols import Marked
from axiomatic_abem.verifier.states import State, measure_pair, measure_pairs


def test_only_equal_trials_share_a_pair():
    case = abem.catalog.load("l-screen-rectangles")
    state = State(Setup(case.problem, case.mesh, case.estimator, case.refinement), case.mesh)
    first, second = Marked(np.array([0])), Marked(np.array([1]))
    along_x, along_y = (Marked(np.array([0]), np.array([hint])) for hint in ([True, False], [False, True]))
    trials = [(first,), (second,), (first, first), (along_x,), (along_y,), (Marked(np.array([0])),)]
    pairs = measure_pairs(state, trials)
    assert pairs[-1] is pairs[0]
    assert len(set(map(id, pairs))) == len(trials) - 1
    assert [pair.distance for pair in pairs] == approx([measure_pair(state, steps).distance for steps in trials])

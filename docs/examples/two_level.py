"""The two-level estimator for V at degree 0: the error's projections onto the sons' functions of mean zero."""

import numpy as np
from scipy.linalg import null_space
from scipy.sparse import eye_array, kron

import axiomatic_abem as abem
from axiomatic_abem import toolkit


class TwoLevel:
    def squared_indicators(self, solution: abem.BoundarySolution) -> toolkit.Array:
        level, count = toolkit.Enrichment.of(solution), len(solution.mesh)
        sons = len(level.space.mesh) // count  # They follow each other, and have equal measures.
        wavelets = kron(eye_array(count), null_space(np.ones((1, sons))), format="csr")
        return level.indicators(wavelets, groups=np.repeat(np.arange(count), sons - 1))

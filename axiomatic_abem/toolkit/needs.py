"""What an estimator asks of a problem."""

import numpy as np

from .._checks import MisfitError, name_of
from ..meshes.simplicial import SimplicialMesh
from ..protocols import Solution
from ..spaces.polynomials import PolynomialSpace
from ..spaces.regularity import has_square_integrable_gradient, is_square_integrable
from .problem import BoundaryProblem
from .solution import BoundarySolution, viewed, why_lacking


def fitted(estimator: object, solution: Solution, *members: str) -> BoundarySolution:
    """The solution with its tools, if its space is one of the library's and its problem has these members.

    Else a ``MisfitError`` names what is missing, which makes :func:`compare` leave the estimator out.
    """
    reasons = [why_lacking(solution.problem, member) for member in members]
    if not isinstance(solution.space, PolynomialSpace):
        reasons.insert(0, f"its `space` is a {name_of(solution.space)}, not piecewise or continuous polynomials")
    for reason in filter(None, reasons):
        raise MisfitError(f"{name_of(estimator)} does not fit {name_of(solution.problem)}: {reason}")
    return viewed(solution)


def meets_hypotheses(problem: object, mesh: object) -> bool:
    """Whether the mesh can be part of a Lipschitz boundary and the data is in H^1 for V, or in L2 for W, as far as
    sampling can show. The paper's proofs assume both."""
    if not (isinstance(problem, BoundaryProblem) and isinstance(mesh, SimplicialMesh) and mesh._is_manifold):
        return False
    is_regular = has_square_integrable_gradient if problem._order_on(mesh) < 0 else is_square_integrable
    try:
        with np.errstate(all="ignore"):
            return is_regular(problem.right_side, mesh)
    except ValueError:  # It is infinite somewhere.
        return False

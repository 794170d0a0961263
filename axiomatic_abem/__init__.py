"""Adaptive boundary element methods, built on the axioms of adaptivity.

The concrete layers, and Numba with them, load when one of their names is first used.
"""

from typing import TYPE_CHECKING

from ._tables import Table
from .adaptive.history import History
from .adaptive.loop import Step, adapt, iterate
from .adaptive.marking import Doerfler, Maximum, ThreeFold, Uniform
from .protocols import Contract, DiscreteSpace, Estimator, Marked, Marking, Mesh, Problem, Refined, Refinement, Solution
from .verifier.comparison import Comparison, compare
from .verifier.counterexamples import Counterexample
from .verifier.report import Report, Result
from .verifier.verification import verify

__version__ = "0.2.0"

if TYPE_CHECKING:
    from . import catalog, plotting, testing
    from ._boundary_elements import *
else:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name in ("catalog", "plotting", "testing"):
            return import_module(f".{name}", __name__)
        if name in __all__:
            return getattr(import_module("._boundary_elements", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        """The layers' modules are attributes too, but no exports."""
        return [*__all__, *(name for name in globals() if name.startswith("__"))]


__all__ = [
    "HH2",
    "ZZ",
    "AnisotropicBisection",
    "AnisotropicHH2",
    "Averaging",
    "BabuskaRheinboldt",
    "Bisection",
    "BoundarySolution",
    "Comparison",
    "ContinuousPolynomials",
    "Contract",
    "Counterexample",
    "CurveMesh",
    "DirectionalBubbles",
    "Dirichlet",
    "DiscreteFunction",
    "DiscreteSpace",
    "Doerfler",
    "Estimator",
    "Faermann",
    "History",
    "HpRefinement",
    "Hypersingular",
    "Marked",
    "Marking",
    "Maximum",
    "Mesh",
    "Neumann",
    "NewestVertexBisection",
    "OverlappingTwoLevel",
    "PiecewisePolynomials",
    "Problem",
    "Quadrature",
    "RankWendlandYu",
    "RectangleMesh",
    "Refined",
    "Refinement",
    "Report",
    "Result",
    "Solution",
    "Step",
    "Table",
    "ThreeFold",
    "TriangleMesh",
    "TwoEquation",
    "TwoLevel",
    "Uniform",
    "WeaklySingular",
    "WeightedResidual",
    "adapt",
    "catalog",
    "compare",
    "compressed_double_layer",
    "compressed_hypersingular",
    "compressed_single_layer",
    "double_layer",
    "hypersingular",
    "inverse_estimates",
    "iterate",
    "plotting",
    "project",
    "read_mesh",
    "single_layer",
    "testing",
    "verify",
    "write_vtu",
]

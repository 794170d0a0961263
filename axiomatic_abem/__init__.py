"""Adaptive boundary element methods, built on the axioms of adaptivity."""

from . import catalog
from .adaptive.history import History
from .adaptive.loop import Step, adapt, iterate
from .adaptive.marking import Doerfler, Maximum, Uniform
from .axioms.counterexamples import Counterexample
from .axioms.report import Report, Result
from .axioms.verifier import verify
from .estimators.hh2 import HH2
from .estimators.residual import WeightedResidual
from .meshes.bisection import Bisection
from .meshes.curves import CurveMesh
from .meshes.newest_vertex import NewestVertexBisection
from .meshes.quadrature import Quadrature
from .meshes.triangles import TriangleMesh
from .operators.dense import double_layer, hypersingular, single_layer
from .problems.hypersingular import Hypersingular
from .problems.solution import BoundarySolution
from .problems.weakly_singular import WeaklySingular
from .protocols import Contract, DiscreteSpace, Estimator, Marked, Marking, Mesh, Problem, Refined, Refinement, Solution
from .spaces.functions import DiscreteFunction
from .spaces.polynomials import ContinuousPolynomials, PiecewisePolynomials

__all__ = [
    "HH2",
    "Bisection",
    "BoundarySolution",
    "ContinuousPolynomials",
    "Contract",
    "Counterexample",
    "CurveMesh",
    "DiscreteFunction",
    "DiscreteSpace",
    "Doerfler",
    "Estimator",
    "History",
    "Hypersingular",
    "Marked",
    "Marking",
    "Maximum",
    "Mesh",
    "NewestVertexBisection",
    "PiecewisePolynomials",
    "Problem",
    "Quadrature",
    "Refined",
    "Refinement",
    "Report",
    "Result",
    "Solution",
    "Step",
    "TriangleMesh",
    "Uniform",
    "WeaklySingular",
    "WeightedResidual",
    "adapt",
    "catalog",
    "double_layer",
    "hypersingular",
    "iterate",
    "single_layer",
    "verify",
]

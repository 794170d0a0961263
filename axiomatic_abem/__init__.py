"""Adaptive boundary element methods, built on the axioms of adaptivity."""

from . import catalog, plotting
from ._tables import Table
from .adaptive.history import History
from .adaptive.loop import Step, adapt, iterate
from .adaptive.marking import Doerfler, Maximum, ThreeFold, Uniform
from .axioms.comparison import Comparison, compare
from .axioms.counterexamples import Counterexample
from .axioms.report import Report, Result
from .axioms.verifier import verify
from .estimators.anisotropic_hh2 import AnisotropicHH2
from .estimators.averaging import Averaging
from .estimators.faermann import Faermann
from .estimators.hh2 import HH2
from .estimators.hp import DirectionalBubbles, OverlappingTwoLevel
from .estimators.local_problems import BabuskaRheinboldt, RankWendlandYu
from .estimators.residual import WeightedResidual
from .estimators.two_equation import TwoEquation
from .estimators.two_level import TwoLevel
from .estimators.zz import ZZ
from .inverse_estimates import inverse_estimates
from .io.reading import read_mesh
from .io.writing import write_vtu
from .meshes.anisotropic import AnisotropicBisection
from .meshes.bisection import Bisection
from .meshes.curves import CurveMesh
from .meshes.hp import HpRefinement
from .meshes.newest_vertex import NewestVertexBisection
from .meshes.quadrature import Quadrature
from .meshes.rectangles import RectangleMesh
from .meshes.triangles import TriangleMesh
from .operators.compressed import compressed_double_layer, compressed_hypersingular, compressed_single_layer
from .operators.dense import double_layer, hypersingular, single_layer
from .problems.dirichlet import Dirichlet
from .problems.hypersingular import Hypersingular
from .problems.neumann import Neumann
from .problems.solution import BoundarySolution
from .problems.weakly_singular import WeaklySingular
from .protocols import Contract, DiscreteSpace, Estimator, Marked, Marking, Mesh, Problem, Refined, Refinement, Solution
from .spaces.functions import DiscreteFunction
from .spaces.polynomials import ContinuousPolynomials, PiecewisePolynomials
from .spaces.projections import project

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
    "verify",
    "write_vtu",
]

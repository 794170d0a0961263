"""The exports of the concrete layers."""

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
from .inverse import inverse_estimates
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
    "ContinuousPolynomials",
    "CurveMesh",
    "DirectionalBubbles",
    "Dirichlet",
    "DiscreteFunction",
    "Faermann",
    "HpRefinement",
    "Hypersingular",
    "Neumann",
    "NewestVertexBisection",
    "OverlappingTwoLevel",
    "PiecewisePolynomials",
    "Quadrature",
    "RankWendlandYu",
    "RectangleMesh",
    "TriangleMesh",
    "TwoEquation",
    "TwoLevel",
    "WeaklySingular",
    "WeightedResidual",
    "compressed_double_layer",
    "compressed_hypersingular",
    "compressed_single_layer",
    "double_layer",
    "hypersingular",
    "inverse_estimates",
    "project",
    "read_mesh",
    "single_layer",
    "write_vtu",
]

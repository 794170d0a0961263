"""Hypothesis strategies and assertions for users' own setups."""

from .assertions import assert_axioms, checks
from .geometries import curves, surfaces
from .polynomials import data
from .refining import marked_sets, meshes, refinements

__all__ = ["assert_axioms", "checks", "curves", "data", "marked_sets", "meshes", "refinements", "surfaces"]

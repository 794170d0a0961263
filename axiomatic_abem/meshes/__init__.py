"""Meshes of curves and surfaces, each with its refinement."""

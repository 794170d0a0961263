"""Kernels for triangles."""

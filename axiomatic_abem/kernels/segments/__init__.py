"""Kernels for curves."""

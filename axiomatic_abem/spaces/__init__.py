"""Piecewise and continuous polynomials, their functions, and users' data."""

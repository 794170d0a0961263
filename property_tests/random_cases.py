"""Random geometries, data and degrees."""

import numpy as np
from hypothesis import strategies as st
from shapes import cube, screen

import axiomatic_abem as abem

seeds = st.integers(0, 2**32 - 1)


class Wave:
    """Smooth data, and as `flux` the normal derivative of a harmonic function."""

    def __init__(self, rng, dimension):
        self.vector, self.phase = 2 * rng.normal(size=dimension), rng.uniform(0, np.pi)

    def __call__(self, points):
        return np.cos(points @ self.vector + self.phase)

    def flux(self, points, normals):
        scale = self.vector[:2] @ [1, 1j]
        return (scale * np.exp(scale * (points[:, :2] @ [1, 1j])) * (normals[:, :2] @ [1, 1j])).real


def curve(rng, closed):
    """Star-shaped about the origin, so that it does not cross itself."""
    count = rng.integers(4, 8)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(-0.3, 0.3, count)) / count
    points = rng.uniform(0.2, 0.45, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return abem.CurveMesh.polygon(points) if closed else abem.CurveMesh.polyline(points[: rng.integers(2, count + 1)])


def surface(rng, closed):
    """A cube or a screen with its vertices shaken, which folds it."""
    mesh = cube() if closed else screen()
    return abem.TriangleMesh(mesh.vertices + rng.uniform(-0.1, 0.1, mesh.vertices.shape), mesh.triangles)


def grid(rng):
    """Two by two rectangles of random sides."""
    return abem.RectangleMesh.tensor(*np.cumsum(rng.uniform(0.3, 0.7, (2, 3)), axis=1))


@st.composite
def setups(draw, dimension, kind, estimator, highest=2):
    rng = np.random.default_rng(draw(seeds))
    wave, degree = Wave(rng, dimension), rng.integers(highest + 1).item() + (kind.order > 0)
    closed = kind in (abem.Dirichlet, abem.Neumann) or (kind is abem.WeaklySingular and rng.random() < 0.5)
    problem = kind(wave.flux if kind is abem.Neumann else wave, degree)
    if dimension == 2:
        return problem, curve(rng, closed), estimator, abem.Bisection()
    return problem, surface(rng, closed), estimator, abem.NewestVertexBisection()

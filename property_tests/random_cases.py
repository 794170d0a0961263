"""Random geometries, data and degrees."""

import numpy as np
from hypothesis import strategies as st

import axiomatic_abem as abem

seeds = st.integers(0, 2**32 - 1)


class Wave:
    """Smooth data. The gradient of a linear function has mean zero in the normal direction on any closed curve."""

    def __init__(self, rng, dimension):
        self.vector, self.phase = 4 * rng.normal(size=dimension), rng.uniform(0, np.pi)

    def __call__(self, points):
        return np.cos(points @ self.vector + self.phase)


def curve(rng, closed):
    """Star-shaped about the origin, so that it does not cross itself."""
    count = rng.integers(4, 8)
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(-0.3, 0.3, count)) / count
    points = rng.uniform(0.2, 0.45, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return abem.CurveMesh.polygon(points) if closed else abem.CurveMesh.polyline(points[: rng.integers(2, count + 1)])


@st.composite
def curve_setups(draw, kind, estimator):
    rng, raised = np.random.default_rng(draw(seeds)), draw(st.integers(0, 2))
    if kind is abem.WeaklySingular:
        return kind(Wave(rng, 2), raised), curve(rng, draw(st.booleans())), estimator, abem.Bisection()
    return kind(Wave(rng, 2), raised + 1), curve(rng, False), estimator, abem.Bisection()

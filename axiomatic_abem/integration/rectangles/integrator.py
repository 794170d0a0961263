"""The integrator for Laplace's kernel on rectangles."""

import math
from typing import Any

import numpy as np

from ..._util.types import Array
from ...meshes.cells import SQUARE, gauss_table
from ..interface import LaplaceIntegrator
from ..jit.targets import Targets
from . import fields, pairs
from .pairs import Boxes, Tables
from .subdivision import Plane, subdivided_field


class RectangleIntegrator(LaplaceIntegrator):
    """Integrals over axis-parallel rectangles, to about 1e-9 each."""

    accuracy, near_cost = 2e-9, 5000

    def __init__(self, mesh: Any) -> None:
        anchors, offsets = (np.stack(ends, axis=1) for ends in zip(*mesh._ends, strict=True))
        no_degrees = np.zeros((len(mesh), 3), np.int64)
        self._boxes = Boxes(anchors, offsets, mesh._extents, mesh.sides.min(axis=1), no_degrees)
        self._axes = np.append(mesh._in_plane[0], mesh.normals[0].argmax())
        self._plane = Plane(mesh._ends[0], mesh._ends[1], self._axes)
        self._shortfalls = mesh.degrees.max() - mesh.degrees
        self._panels = 2 * math.ceil((math.log(mesh.radii.max() / mesh.inradii.min()) + 23) / math.log(3)) + 8

    def block(
        self, double: bool, degrees: tuple[int, int], rows: Array, columns: Array, counts: Array, out: Array
    ) -> None:
        degree, boxes = degrees[0], self._boxes
        if degree:  # It is the highest on the mesh.
            boxes = boxes._replace(degrees=boxes.degrees.copy())
            boxes.degrees[:, self._axes[:2]] = np.maximum(degree - self._shortfalls, 0)
            out.fill(0)
        basis = np.empty((degree + 1, degree + 1), np.int64)
        basis[*SQUARE.exponents(degree).T] = np.arange(basis.size)
        most = 18 + degree
        pairs.block(
            boxes, Tables(gauss_table(most), basis, self._axes, self._panels * most + 8), rows, columns, counts, out
        )

    def field(self, kind: int, degree: int, sources: Array, densities: Array, targets: Targets, out: Array) -> None:
        if degree:
            subdivided_field(self._plane, kind, degree, sources, densities, targets, out)
            return
        for d in range(densities.shape[1]):
            fields.field(self._boxes, gauss_table(5), kind, d, sources, densities, targets, out)

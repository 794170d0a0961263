"""A mesh's elements as the arrays that the compiled code takes."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..._util.types import Array
from ...meshes.affine import AffineMesh
from ...meshes.coordinates import dot, lengths, padded, perpendiculars
from ..jit.lanes import WIDTH
from .compiled.charts import Charts
from .compiled.patches import WAVENUMBER
from .compiled.simplices import Simplices
from .rules import phases_of_bends


class Elements(NamedTuple):
    """In the metric of a kernel."""

    table: Array  # With the columns of ``gauss_rules``.
    simplices: Simplices
    charts: Charts | None


_KEPT: WeakKeyDictionary[AffineMesh, dict[tuple[bytes, float], Elements]] = WeakKeyDictionary()


def elements_of(mesh: AffineMesh, metric: Array, wavenumber: float) -> Elements:
    if (key := (metric.tobytes(), wavenumber)) not in (known := _KEPT.setdefault(mesh, {})):
        known[key] = _elements(mesh, metric, wavenumber)
    return known[key]


def _elements(mesh: AffineMesh, metric: Array, wavenumber: float) -> Elements:
    axes, radii, bends = mesh.axes, mesh.radii, mesh._bends
    if (metric != np.eye(len(metric))).any():
        axes = axes @ metric.T
        radii = lengths((mesh._cell.corners - mesh._cell.centre) @ axes).max(axis=1) + 2 * mesh._heights
        bends = bends * np.linalg.cond(metric)
    phases = phases_of_bends(bends, mesh.dimension)
    bends = np.column_stack([bends / radii, phases / radii, phases])
    columns = (
        *map(padded, mesh._centres),
        padded(padded(axes).reshape(len(mesh), -1), 6),
        padded(mesh.normals),
        radii,
        mesh.measures,
    )
    table = np.column_stack([*columns, wavenumber + bends[:, WAVENUMBER]])
    local = padded(mesh._cell.corners - mesh._cell.centre, 2)
    return Elements(
        table,
        Simplices(mesh.corners.copy(), padded(mesh._points.anchors), padded(mesh._points.offsets), local, table, bends),
        _charts(mesh),
    )


def _charts(mesh: AffineMesh) -> Charts | None:
    if (bulges := mesh._bulges) is None:
        return None
    cell, starts = mesh._cell, bulges.starts[:-1]
    coefficients = padded(np.pad(bulges.coefficients, ((0, WIDTH), (0, 0))))
    coefficients[starts] += padded(cell.centre @ mesh.axes - mesh._moments[1])
    coefficients[starts[:, None] + np.arange(1, mesh.dimension)] += padded(mesh.axes)
    signs, highest = np.sign(dot(perpendiculars(mesh.axes), mesh.normals)), int(np.diff(bulges.starts).max())
    degrees = np.maximum(bulges.degrees, 1)
    return Charts(
        mesh.dimension == 2, degrees, bulges.starts, coefficients, signs, cell.measure / mesh.measures, highest
    )

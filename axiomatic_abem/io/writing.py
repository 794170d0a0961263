"""Meshes and solutions for ParaView."""

import base64
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import name_of, real_array
from .._util.storage import PathLike, replacing
from .._util.types import Array
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import padded
from ..meshes.quadrature import Quadrature
from ..meshes.rectangles import RectangleMesh
from ..meshes.simplicial import SimplicialMesh
from ..meshes.triangles import TriangleMesh
from ..spaces.continuous import ContinuousPolynomials
from ..toolkit import BoundarySolution
from .cells import LINE, TRIANGLE
from .node_orders import complete

_TYPES = {"segment": 3, "triangle": 5, "rectangle": 9}
_QUADRATIC_TYPES, _LAGRANGE_TYPES = {"segment": 21, "triangle": 22}, {"segment": 68, "triangle": 69}
_HIGHEST_ORDER = 12  # It serves the most bent elements. Beyond it, evenly spaced nodes amplify the charts' errors.
# Minus the logarithm of a written cell's relative error: about single precision, as viewers have.
_LOG_ACCURACY = 14.0


class _Grid(NamedTuple):
    """The elements as VTK's cells."""

    type: int
    points: Array
    nodes: Array  # [element, node]
    local: Array  # [node, axis]


def write_vtu(
    path: PathLike,
    mesh: AffineMesh,
    *,
    solution: BoundarySolution | None = None,
    squared_indicators: ArrayLike | None = None,
    cell_data: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Write the mesh with the cell data ``tag``, and as given ``solution``, ``indicator`` and more under any names.

    The solution is written as its mean on each element, and if it is continuous also as values at the vertices.
    Of a complex one that is the real part, beside ``imaginary_part``. Of a system it is the last part, and the real
    means of the others are ``part 0`` and so on: for :class:`Mixed`, the trace and the flux.
    Curved elements become quadratic or Lagrange cells, and then all their nodes have values.
    Vectors in the plane get a third component of zero.
    VTK opens no file with an empty name, so that becomes ``unnamed``.
    """
    if not isinstance(mesh, AffineMesh):
        raise TypeError(f"write_vtu needs one of the library's meshes, not a {name_of(mesh)}")
    on_cells, on_points = {"tag": mesh.tags}, {}
    grid = _grid(mesh, solution)
    if solution is not None:
        if solution.mesh is not mesh:
            raise ValueError("the solution belongs to another mesh")
        *others, (solution, _) = solution.parts
        on_cells |= {
            f"part {k}": _in_space(part.function.piecewise[:, 0].real, mesh) for k, (part, _) in enumerate(others)
        }
        on_cells["solution"] = solution.function.piecewise[:, 0]
        if isinstance(solution.space, ContinuousPolynomials):
            elements, local = np.repeat(np.arange(len(mesh)), len(grid.local)), np.tile(grid.local, (len(mesh), 1))
            values = solution.values(Quadrature._of_shares(mesh, elements, local))
            on_points["solution"] = np.zeros((len(grid.points), *values.shape[1:]), values.dtype)
            on_points["solution"][grid.nodes.ravel()] = values
    for arrays in (on_cells, on_points):
        if "solution" in arrays:
            arrays["solution"] = _in_space(arrays["solution"], mesh)
        if np.iscomplexobj(whole := arrays.get("solution", np.zeros(0))):
            arrays.update(solution=whole.real, imaginary_part=whole.imag)
    if squared_indicators is not None:
        on_cells["indicator"] = np.sqrt(real_array(squared_indicators, "squared_indicators"))
    if isinstance(mesh, RectangleMesh | TriangleMesh) and mesh.degrees.max() > 1:
        on_cells["degrees"] = mesh.degrees
    for key, given in (cell_data or {}).items():
        if (name := str(key) or "unnamed") in on_cells or not name.isprintable():
            raise ValueError(f"the name {name!r} in cell_data is taken, or holds control characters")
        on_cells[name] = real_array(given, f"cell_data[{key!r}]")
    for name, values in on_cells.items():
        if np.shape(values)[:1] != (len(mesh),) or not np.size(values):
            raise ValueError(f"{name} has shape {np.shape(values)}; it needs a value for each of {len(mesh)} elements")

    cells = {
        "connectivity": grid.nodes.ravel(),
        "offsets": len(grid.local) * np.arange(1, len(mesh) + 1),
        "types": np.full(len(mesh), grid.type),
    }
    points = {"Points": padded(grid.points)}
    sections = {"Points": points, "Cells": cells, "PointData": on_points, "CellData": on_cells}
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write('<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian">\n')
        file.write("<UnstructuredGrid>\n")
        file.write(f'<Piece NumberOfPoints="{len(grid.points)}" NumberOfCells="{len(mesh)}">\n')
        for section, arrays in sections.items():
            file.write(f"<{section}>\n{''.join(map(_data_array, arrays, arrays.values()))}</{section}>\n")
        file.write("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def _grid(mesh: AffineMesh, solution: BoundarySolution | None) -> _Grid:
    """Curved cells get the lowest order that shows both the geometry and a continuous solution."""
    if not isinstance(mesh, SimplicialMesh) or mesh._bulges is None:
        return _Grid(_TYPES[mesh._cell.name], mesh.vertices, mesh._outlines, mesh._cell.corners)
    order = max(int(np.minimum(mesh._bulges.degrees, mesh._spare_degrees(_LOG_ACCURACY)).max()), 2)
    if solution is not None and isinstance(space := solution.parts[-1].solution.space, ContinuousPolynomials):
        order = max(order, space.degree, mesh.highest_degree)
    order = min(order, _HIGHEST_ORDER)
    # VTK orders the inner nodes of a triangle otherwise than the mesh, but no neighbour shares those.
    local, nodes = complete(LINE if mesh.dimension == 2 else TRIANGLE, order), mesh._lagrange_nodes(order)[1]
    points = np.zeros((nodes.max() + 1, mesh.dimension))
    points[nodes] = mesh._charts.points(np.arange(len(mesh))[:, None], local).rounded()
    points[: len(mesh.vertices)] = mesh.vertices
    return _Grid((_QUADRATIC_TYPES if order == 2 else _LAGRANGE_TYPES)[mesh._cell.name], points, nodes, local)


def _in_space(values: Array, mesh: AffineMesh) -> Array:
    """ParaView draws arrows and deforms a mesh only by vectors of three components."""
    return np.pad(values, ((0, 0), (0, 1))) if values.shape[1:] == (2,) and mesh.dimension == 2 else values


def _data_array(name: str, values: Array) -> str:
    kind = "Int64" if values.dtype.kind in "iu" else "Float64"
    components = f' NumberOfComponents="{values[0].size}"' if values.ndim > 1 else ""
    if np.isfinite(values).all():
        form, text = "ascii", " ".join(map(repr, values.ravel().tolist()))
    else:  # In text, VTK takes -inf for inf or fails on it.
        raw = values.astype("<f8").tobytes()
        form, text = "binary", base64.b64encode(len(raw).to_bytes(4, "little") + raw).decode()
    from xml.sax.saxutils import quoteattr  # It imports all of urllib, which would slow each command.

    return f'<DataArray type="{kind}" Name={quoteattr(name)}{components} format="{form}">\n{text}\n</DataArray>\n'

"""Strategies for small geometries. Their vertices lie on a coarse grid, so a person can read them, and sides are
often parallel to an axis, in one line, or at a sharp angle."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias, TypeVar

import numpy as np
from hypothesis import strategies
from hypothesis.strategies import SearchStrategy

from .._util.checks import require_choice
from ..meshes.curves import CurveMesh
from ..meshes.grids import boundary_squares, screen_squares, triangulated
from ..meshes.triangles import TriangleMesh
from .code import mapped, printed_as
from .maps import maps

T = TypeVar("T")
M = TypeVar("M", CurveMesh, TriangleMesh)
Point: TypeAlias = tuple[float, ...]
Surface: TypeAlias = tuple[Sequence[Point], Sequence[Sequence[int]]]

# Coordinates are multiples of 1/8 up to 1/2. Such a curve has a logarithmic capacity below 0.6, so V is definite.
_COORDINATES = strategies.integers(-4, 4).map(lambda eighths: eighths / 8)
_LENGTHS = strategies.sampled_from([0.5, 0.25, 0.375, 0.125])
_POINTS = strategies.tuples(_COORDINATES, _COORDINATES)
_MOST_POINTS = 6
_MOST_CURVED = 24  # Elements. A map splits needles and sharp wedges, and then the example is no longer small.
_TETRAHEDRON = [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]


def curves(*, closed: bool | None = None, curved: bool | None = False) -> "SearchStrategy[CurveMesh]":
    """Polylines and polygons of up to six segments, of which many are symmetric. They shrink to one segment.

    Args:
        closed: Only closed curves, as for the Dirichlet and the Neumann problem, or only open ones.
        curved: Their images under a smooth map instead, with arcs of circles or parabolas. None draws both kinds.
    """
    segments = strategies.one_of(_LENGTHS.map(_along_x), _LENGTHS.map(_along_y))
    scattered = strategies.lists(_POINTS, min_size=2, max_size=_MOST_POINTS, unique=True)
    mirrored = strategies.lists(_POINTS, min_size=1, max_size=_MOST_POINTS // 2, unique=True).map(_with_mirror_image)
    rectangles = strategies.tuples(_LENGTHS, _LENGTHS).map(_rectangle)
    paths = strategies.one_of(scattered, mirrored).map(_sorted_by_angle)
    polylines = strategies.one_of(segments, paths).filter(_is_simple)
    polygons = strategies.one_of(rectangles, paths.filter(lambda points: len(points) > 2))
    polygons = polygons.map(lambda points: [*points, points[0]]).filter(_is_simple)
    flat = _either(polylines, polygons, closed, "closed").flatmap(partial(_built, CurveMesh.polyline))
    return _either(flat, _images(CurveMesh, flat), curved, "curved")


def surfaces(*, closed: bool | None = None, curved: bool | None = False) -> "SearchStrategy[TriangleMesh]":
    """Triangles, folded pairs of them, rectangular screens, tetrahedra and boxes. They shrink to one triangle.

    Args:
        closed: Only closed surfaces, as for the Dirichlet and the Neumann problem, or only screens.
        curved: Their images under a smooth map instead, with parts of spheres or paraboloids. None draws both kinds.
    """
    bases = strategies.tuples(_LENGTHS, _COORDINATES, _LENGTHS).map(_base_triangle)
    apexes = strategies.tuples(_COORDINATES, _COORDINATES, _LENGTHS)
    corners = strategies.tuples(bases, apexes).map(lambda parts: [*parts[0], parts[1]])
    screens = strategies.one_of(
        strategies.just((_base_triangle((0.5, 0.0, 0.5)), _TETRAHEDRON[:1])),
        bases.map(lambda points: (points, _TETRAHEDRON[:1])),
        strategies.tuples(_LENGTHS, _LENGTHS).map(_screen),
        corners.map(lambda points: (points, _TETRAHEDRON[:2])),
    )
    bodies = strategies.one_of(
        corners.map(lambda points: (points, _TETRAHEDRON)), strategies.tuples(_LENGTHS, _LENGTHS, _LENGTHS).map(_box)
    )
    flat = _either(screens, bodies, closed, "closed").flatmap(lambda surface: _built(TriangleMesh, *surface))
    return _either(flat, _images(TriangleMesh, flat), curved, "curved")


def _either(
    if_false: "SearchStrategy[T]", if_true: "SearchStrategy[T]", choice: bool | None, name: str
) -> "SearchStrategy[T]":
    require_choice(choice, name, (None, False, True))
    return if_false | if_true if choice is None else if_true if choice else if_false


def _images(kind: type[M], flat: "SearchStrategy[M]") -> "SearchStrategy[M]":
    named = printed_as(f"abem.{kind.__name__}.mapped", mapped)
    images = strategies.builds(named, flat, maps(kind._cell.dimension + 1))
    return images.filter(lambda mesh: mesh.is_curved and len(mesh) <= _MOST_CURVED)


def _along_x(length: float) -> list[Point]:
    return [(-length, 0.0), (length, 0.0)]


def _along_y(length: float) -> list[Point]:
    return [point[::-1] for point in _along_x(length)]


def _rectangle(sides: Point) -> list[Point]:
    x, y = sides
    return [(-x, -y), (x, -y), (x, y), (-x, y)]


def _with_mirror_image(points: Sequence[Point]) -> list[Point]:
    return sorted({*points, *((0.0 - x, y) for x, y in points)})


def _sorted_by_angle(points: Sequence[Point]) -> list[Point]:
    """By their angle about the middle, from below, so that the curve seldom crosses itself and keeps a symmetry."""
    x, y = np.mean(points, axis=0)
    return sorted(points, key=lambda point: (np.arctan2(point[0] - x, point[1] - y), point))


def _is_simple(points: Sequence[Point]) -> bool:
    try:
        CurveMesh.polyline(points)
    except ValueError:
        return False
    return True


def _base_triangle(numbers: Point) -> list[Point]:
    base, x, height = numbers
    return [(0.0, 0.0, 0.0), (base, 0.0, 0.0), (x, height, 0.0)]


def _screen(sides: Point) -> Surface:
    return _stretched(triangulated(screen_squares(np.ones((1, 1), bool)) / 1), (*sides, 0))


def _box(sides: Point) -> Surface:
    return _stretched(triangulated(boundary_squares(np.ones((1, 1, 1), bool)) / 1), sides)


def _stretched(mesh: TriangleMesh, factors: Point) -> Surface:
    return list(map(tuple, (mesh.vertices * factors).tolist())), list(map(tuple, mesh.triangles.tolist()))


def _built(constructor: Callable[..., T], *arrays: Sequence[object]) -> "SearchStrategy[T]":
    """Hypothesis prints what ``builds`` makes as the call that made it, and these copies as plain lists."""
    named = printed_as(f"abem.{constructor.__qualname__}", constructor)
    return strategies.builds(named, *(strategies.just(list(rows)) for rows in arrays))

"""Continuous polynomials on flat screens of rectangles, with a degree for each element and direction.

On an element the basis is the product of 1 - t, t and the integrated Legendre polynomials. Each side lies in a
*master*, the longest side on its stretch, and carries the master's polynomial. That constrains hanging nodes.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron

from .._util.checks import first, require_integer
from .._util.types import Array, Sparse
from ..meshes.cells import SEGMENT, SQUARE, gauss
from ..meshes.rectangles import HIGHEST_DEGREE, SAME_LENGTH, RectangleMesh

# Side 2 d + e runs along the axis d, at the end e of the other. These are its corners.
_SIDE_CORNERS = np.array([(0, 1), (2, 3), (0, 2), (1, 3)])
# Hanging nodes can constrain each other in a cycle. Then their series does not end, and is cut off below rounding.
_LONGEST_CHAIN, _NEGLIGIBLE = 200, 1e-17


class _Sides(NamedTuple):
    """For the four sides of each element in turn."""

    ends: Array  # The numbers of the two vertices.
    masters: Array  # The side that is its master.
    spans: Array  # Where it starts and ends on the master, from 0 to 1.
    on_rim: Array


class HierarchicalBasis:
    """Each element has its ``mesh.degrees`` plus ``degree - 1``, and a side has the least degree of the elements at it.

    The coefficients are those of the free vertices, the masters and the elements' interiors.
    """

    def __init__(self, mesh: RectangleMesh, degree: int) -> None:
        degrees = mesh.degrees + require_integer(degree, "degree", 1) - 1
        if degrees.max() > HIGHEST_DEGREE:
            raise ValueError(f"rectangles offer no degree above {HIGHEST_DEGREE}, but this space needs {degrees.max()}")
        axis = mesh.normals[0].argmax()
        is_off = (mesh.centroids[:, axis] != mesh.centroids[0, axis]) | (mesh.normals[:, axis] == 0)
        if (bad := first(is_off)) is not None:
            raise ValueError(f"W on rectangles needs a flat screen, but rectangle {bad} is off the first one's plane")
        self.mesh, self.degree, self.degrees = mesh, int(degrees.max()), degrees

    @cached_property
    def _sides(self) -> _Sides:
        mesh = self.mesh
        ranks = [_ranks(mesh, axis) for axis in mesh._in_plane[0]]
        vertices = np.unique(ranks[0] * (ranks[1].max() + 1) + ranks[1], return_inverse=True)[1].reshape(-1, 4)
        contacts, lengths = mesh._contacts, np.repeat(mesh.sides, 2, axis=1).ravel()
        sides = 4 * contacts.elements + 2 * contacts.directions + contacts.is_upper
        facing = 4 * contacts.neighbours + 2 * contacts.directions + ~contacts.is_upper
        is_inside = contacts.lengths > (1 - SAME_LENGTH) * lengths[sides]
        is_whole = contacts.lengths > (1 - SAME_LENGTH) * contacts.their_sides
        if (bad := first(~(is_inside | is_whole) | mesh._on_rim.ravel()[sides])) is not None:
            raise ValueError(
                "continuous polynomials need each side to lie in a neighbour's, to be covered by neighbours' or to "
                f"lie on the rim, but the side of rectangle {contacts.elements[bad]} that touches rectangle "
                f"{contacts.neighbours[bad]} does not"
            )
        masters, is_led = np.arange(4 * len(mesh)), is_inside & (~is_whole | (facing < sides))
        masters[sides[is_led]] = facing[is_led]
        corners = mesh.corners[:, _SIDE_CORNERS].reshape(-1, 2)
        spokes = mesh._points.at(corners).minus(mesh._points.at(corners[masters, :1]))
        spans = spokes.sum(axis=2) / lengths[masters, None]
        return _Sides(vertices[:, _SIDE_CORNERS].reshape(-1, 2), masters, spans, mesh._on_rim.ravel())

    @cached_property
    def _numbers(self) -> tuple[Array, Array]:
        """The unknown of each vertex, and of each element's own ``[element, kx, ky]``; -1 where there is none."""
        sides, size = self._sides, self.degree + 1
        is_free = np.ones(sides.ends.max() + 1, bool)
        is_free[sides.ends[sides.on_rim]] = is_free[sides.ends[_is_hanging(sides)]] = False
        of_vertices = np.where(is_free, np.cumsum(is_free) - 1, -1)

        shared = np.where(sides.on_rim, 1, np.repeat(self.degrees, 2, axis=1).ravel())
        np.minimum.at(shared, sides.masters, shared.copy())
        shared[sides.masters != np.arange(len(shared))] = 1
        modes, is_own = np.arange(size), np.zeros((len(self.mesh), size, size), bool)
        on_sides = ((modes > 1) & (modes <= shared[:, None])).reshape(-1, 4, size)
        is_own[:, :, :2] = on_sides[:, :2].transpose(0, 2, 1)
        is_own[:, :2] |= on_sides[:, 2:]
        inside = (modes > 1) & (modes <= self.degrees[..., None])
        is_own |= inside[:, 0, :, None] & inside[:, 1, None]
        return of_vertices, np.where(is_own, is_free.sum() - 1 + np.cumsum(is_own).reshape(is_own.shape), -1)

    def bubbles(self, elements: Array, kx: Array, ky: Array) -> Array:
        """The unknowns of the products of the integrated Legendre polynomials of these degrees, from 2 on."""
        return self._numbers[1][elements, kx, ky]

    @cached_property
    def _places(self) -> Array:
        """For each side, the places of its modes among all elements' ``[element, kx, ky]``."""
        grid = np.arange(self._numbers[1].size).reshape(self._numbers[1].shape)
        return np.stack([grid[:, :, 0], grid[:, :, 1], grid[:, 0], grid[:, 1]], axis=1).reshape(-1, self.degree + 1)

    @cached_property
    def embedding(self) -> Sparse:
        sides, places, (of_vertices, own) = self._sides, self._places, self._numbers
        numbers = own.ravel().copy()
        numbers[places[:, :2]] = of_vertices[sides.ends]
        direct = np.flatnonzero(numbers >= 0)
        hierarchical = csr_array((np.ones(len(direct)), (direct, numbers[direct])), shape=(own.size, numbers.max() + 1))
        term = hierarchical
        for _ in range(_LONGEST_CHAIN):  # A master's ends may hang in turn.
            term = self._constraints @ term
            if not term.nnz or abs(term).max() < _NEGLIGIBLE:
                break
            hierarchical = hierarchical + term
        return (self._on_each_element(_to_legendre(self.degree)) @ hierarchical).tocsr()

    @cached_property
    def _constraints(self) -> Sparse:
        """Between places: a side's modes are its master's, restricted, and a hanging vertex has its value there."""
        sides, places, (of_vertices, own) = self._sides, self._places, self._numbers
        led = np.flatnonzero(sides.masters != np.arange(len(places)))
        restricted, of_masters = _restrictions(self.degree, sides.spans[led]), places[sides.masters[led]]
        k, mode, source = np.nonzero(restricted[:, 2:])
        on_sides = (restricted[k, mode + 2, source], places[led[k], mode + 2], of_masters[k, source])

        at_side, at_end = np.nonzero(_is_hanging(sides)[led])
        finder = np.full(len(of_vertices), -1)
        finder[sides.ends[led[at_side], at_end]] = np.arange(len(at_side))
        # An element's first two sides hold its four corners.
        corners, vertices = (array.reshape(-1, 8)[:, :4].ravel() for array in (places[:, :2], sides.ends))
        is_hanging = finder[vertices] >= 0
        side, end = at_side[finder[vertices[is_hanging]]], at_end[finder[vertices[is_hanging]]]
        at_vertices = (restricted[side, end], np.repeat(corners[is_hanging], self.degree + 1), of_masters[side])

        values, rows, columns = map(np.append, on_sides, at_vertices)
        return csr_array((values, (rows, columns)), shape=(own.size, own.size))

    def _on_each_element(self, block: Array) -> Sparse:
        return kron(eye_array(len(self.mesh)), csr_array(block), format="csr")

    @cached_property
    def restriction(self) -> Sparse:
        of_vertices, own = self._numbers
        places, vertices = np.empty(self.embedding.shape[1], np.int64), of_vertices[self._sides.ends]
        places[vertices[vertices >= 0]] = self._places[:, :2][vertices >= 0]
        places[own[own >= 0]] = np.flatnonzero(own >= 0)
        inverse = np.linalg.inv(_to_legendre(self.degree))
        return self._on_each_element(np.where(abs(inverse) > 1e-12, inverse, 0))[places]


def _ranks(mesh: RectangleMesh, axis: int) -> Array:
    """For each corner, the rank of its coordinate."""
    anchors, offsets = (part[mesh.corners.ravel(), axis] for part in mesh._points)
    order = np.lexsort((offsets, anchors))
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.cumsum(
        np.r_[False, np.diff(anchors[order]) + np.diff(offsets[order]) > SAME_LENGTH * mesh.sides.min()]
    )
    return ranks


def _is_hanging(sides: _Sides) -> Array:
    return sides.ends != sides.ends[sides.masters]


@cache
def _on_interval(degree: int) -> Array:
    """The columns are 1 - t, t and the integrated Legendre polynomials, in the orthonormal ones."""
    matrix = np.zeros((degree + 1, degree + 1))
    matrix[:2, :2] = [[0.5, 0.5], [-0.5, 0.5]]
    for k in range(2, degree + 1):
        matrix[[k - 2, k], k] = np.array([-1, 1]) / np.sqrt(4 * k - 2)
    return diags_array((2.0 * np.arange(degree + 1) + 1) ** -0.5) @ matrix


@cache
def _to_legendre(degree: int) -> Array:
    """From coefficients ``[kx, ky]`` on the square to those in its orthonormal basis."""
    kx, ky = SQUARE.exponents(degree).T
    return np.kron(_on_interval(degree), _on_interval(degree))[kx * (degree + 1) + ky]


def _restrictions(degree: int, spans: Array) -> Array:
    """For each part of (0, 1), the matrix from coefficients on the whole to those on the part."""
    nodes, weights = gauss(degree + 1)
    values = SEGMENT.basis(degree, (spans[:, :1] + np.diff(spans) * nodes)[..., None]) @ _on_interval(degree)
    matrices = np.linalg.solve(_on_interval(degree), SEGMENT.basis(degree, nodes[:, None]).T * weights) @ values
    return np.where(abs(matrices) > 1e-14, matrices, 0)

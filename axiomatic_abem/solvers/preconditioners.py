"""Preconditioners that need no hierarchy of meshes and are robust under any grading."""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack
from scipy.spatial import KDTree

from .._util.types import Array, Sparse
from ..compression.trees import SMALLEST_LEAF, Pairs, interactions, tree_of
from ..integration.jit.threads import spans
from ..kernels.base import Kernel
from ..kernels.examination import points_at
from ..kernels.riesz import Riesz
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import Points, dot, lengths
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.polynomials import PolynomialSpace
from .direct import LinearMap

_THETA = 0.95  # One weight is right up to a fixed factor as soon as two clusters lie apart.
_TINY = 1e-75  # Its fourth power is a normal number.
_NEAR_ZERO = 1e-12  # Of the extent. There a kernel is about its leading term.
_LARGEST_POWER = 1.5  # In the constant of the fractional Laplacian, which vanishes at 2.
_WIDEST = 4  # Of a hat function, in screening lengths.
_PAIRS_AT_ONCE = 8192  # Their temporaries stay in the cache.
_WINDOW = 2**20  # Cells of a grid that are numbered from one origin.


def has_preconditioner(order: float, space: PolynomialSpace) -> bool:
    if isinstance(space, ContinuousPolynomials):
        return order == 1 and space.has_nodes
    return order < 0


def preconditioner(
    space: PolynomialSpace, kernel: Kernel, factor: float, diagonal_of_v: Callable[[], Array], is_free: Array | None
) -> LinearMap:
    """For a multiple of W on continuous polynomials, or of V on piecewise ones. A mask picks the unknowns."""
    mesh = space.mesh
    kernel = kernel._checked(mesh.dimension, mesh.extent)
    screening = max(abs(kernel.wavenumber), kernel._variation(mesh.dimension).decay)
    count = space.components
    is_free = None if is_free is None else is_free.reshape(-1, count).max(axis=1)
    if isinstance(space, ContinuousPolynomials):
        multilevel = _multilevel(space._scalar, screening, is_free)
        return lambda residual: multilevel(residual.reshape(-1, count)).ravel() / (factor * kernel.modulus)
    diagonal = factor * diagonal_of_v().reshape(len(mesh), space._basis_size, -1)
    norm = _slobodeckij_form(mesh, -kernel.order, screening, is_free)
    weights = mesh.measures * factor * _strength(kernel, mesh)

    def apply(residual: Array) -> Array:
        """V^-1 is like a Sobolev norm on the means. The other basis functions have mean zero, so they are local."""
        rows = residual.reshape(len(mesh), -1, count)
        result = rows / diagonal
        for k in range(count):
            result[:, 0, k] = norm(rows[:, 0, k] / mesh.measures) / weights
        return result.ravel()

    return apply


def _strength(kernel: Kernel, mesh: AffineMesh) -> float:
    """The size of its singularity, beside that of the model kernel of its order."""
    if kernel.has_double_layer:
        return 1 / kernel.modulus
    points = points_at(_NEAR_ZERO * mesh.extent * np.array([1, 2]), mesh.dimension)
    own, model = (abs(np.diff(one._values(points), axis=0)).mean() for one in (kernel, Riesz(kernel.order)))
    return float(own / model)


def _slobodeckij_form(mesh: AffineMesh, power: float, screening: float, is_free: Array | None) -> LinearMap:
    """The double integral of (v(x) - v(y))^2 / |x - y|^(d - 1 + power) for piecewise constants, with one weight for
    each far pair of clusters. All weights are positive and right up to a fixed factor, so the form is too.

    Its symbol is about 4 (|xi|^power + screening^power).
    """
    exponent = mesh.dimension - 1 + power
    tree = tree_of(mesh, SMALLEST_LEAF)
    far, near = (Pairs(*(part[p.targets <= p.sources] for part in p)) for p in interactions(tree, tree, _THETA))
    measures, sizes = mesh.measures[tree.order], np.diff(tree.bounds)
    if is_free is not None:
        measures = measures * is_free.reshape(len(mesh), -1)[tree.order, 0]
    a = np.repeat(tree.members(near.targets), np.repeat(sizes[near.sources], sizes[near.targets]))
    b = tree.members(np.repeat(near.sources, sizes[near.targets]))
    a, b = a[a < b], b[a < b]
    # Each holds the upper half of a symmetric matrix.
    distances = tree.centres.distances(far.targets, tree.centres, far.sources)
    distant = _sparse_square(np.maximum(distances, _TINY) ** -exponent, far.targets, far.sources, len(tree))
    pieces = (
        _mean_kernels(mesh, exponent, tree.order[a[s]], tree.order[b[s]]) for s in spans(max(len(a), 1), _PAIRS_AT_ONCE)
    )
    close = _sparse_square(np.concatenate(list(pieces)), a, b, len(mesh))
    distant_mirrored, close_mirrored = distant.T, close.T

    def kernel_sums(values: Array) -> Array:
        masses = measures * values
        sums = tree.summed_up(masses)
        from_afar = tree.summed_down(distant @ sums + distant_mirrored @ sums)
        return measures * (close @ masses + close_mirrored @ masses + from_afar)

    totals, ranks = kernel_sums(np.ones(len(mesh))), np.argsort(tree.order)
    # That of the fractional Laplacian. It tends to 0 at the power 2, where the sum over the scales makes up for it.
    n, s = mesh.dimension - 1, min(power, _LARGEST_POWER) / 2
    factor = 4 * 4**s * math.gamma(n / 2 + s) * s / (math.pi ** (n / 2) * math.gamma(1 - s))
    size = mesh.extent if mesh.dimension > 2 else measures.sum()
    totals += measures * (2 * mesh.dimension / power / size**power + 4 / factor * screening**power)
    return lambda values: factor * (totals * values[tree.order] - kernel_sums(values[tree.order]))[ranks]


def _sparse_square(entries: Array, rows: Array, columns: Array, size: int) -> csr_array:
    """With short indices, which save a quarter of the memory."""
    return csr_array((entries, (rows.astype(np.int32), columns.astype(np.int32))), shape=(size, size))


def _mean_kernels(mesh: AffineMesh, exponent: float, a: Array, b: Array) -> Array:
    """Of 1 / |x - y|^exponent between elements, up to a fixed factor. On a surface, a long strip acts like a line: its
    distance is that from its spine, and only a stretch of about that length counts."""
    rays = mesh._centres.at(a).minus(mesh._centres.at(b))
    if mesh.dimension == 2:
        return np.maximum(lengths(rays), _TINY) ** -exponent
    radii_a, radii_b = mesh.radii[a], mesh.radii[b]
    spines = mesh._spines.take(np.where(radii_a > radii_b, a, b), axis=0)
    nearest = np.clip(dot(rays, spines) / np.maximum(dot(spines, spines), _TINY**2), -1, 1)
    thickness = np.minimum(mesh.measures[a] / radii_a, mesh.measures[b] / radii_b) / 4
    distances = np.maximum(lengths(rays - nearest[:, None] * spines), thickness)
    return 1 / (distances ** (exponent - 1) * np.maximum(distances, (radii_a + radii_b) / 2))


def _multilevel(space: ContinuousPolynomials, screening: float, is_free: Array | None) -> LinearMap:
    """Additive, over the hat functions of ever finer grids of the surrounding space, interpolated where the mesh is
    finer than the grid. Each is weighted with a bound of its energy: the root of its squared L2 and H1 norms."""
    mesh, elements, points = space.mesh, space.nodes.elements, space.nodes._exact_points
    spacings, pieces = mesh.sizes[elements] / space.degree, mesh.components[elements]
    is_free = np.ones(space.dimension, bool) if is_free is None else is_free
    rim = mesh.corners[~np.append(is_free, False)[space._lagrange.numbering[1][:, : mesh.dimension]]]
    to_rim = np.full(space.dimension, np.inf)
    if len(rim):
        nearest = rim[KDTree(mesh.vertices[rim]).query(points.rounded())[1]]
        to_rim = lengths(points.minus(mesh._points.at(nearest)))
    reach = mesh.extent / max(1, screening * mesh.extent)  # Over longer distances, W is like a mass term.
    values = diags_array(np.repeat(mesh.measures, space._basis_size) ** 0.5) @ space.embedding
    roots = diags_array(np.repeat(mesh.measures, mesh._cell.basis_size(space._derivative_degree)) ** 0.5)
    slopes = vstack([roots @ part for part in space._curl_maps(at_centres=True)], format="csr")

    def normalised(functions: Sparse) -> Sparse:
        """Sums of squares: through the stiffness matrix, the norms would cancel on tiny elements."""
        mass, stiffness = ((part @ functions).power(2).sum(axis=0) for part in (values, slopes))
        return functions @ diags_array(np.where(mass > 0, mass * (stiffness + mass / reach**2), np.inf) ** -0.25)

    levels = [normalised(eye_array(space.dimension, format="csr"))]
    width = 2.0 ** np.ceil(np.log2(min(mesh.extent, _WIDEST * reach)))
    while len(active := np.flatnonzero(1.5 * spacings < width)):
        fading = is_free[active] * np.minimum(to_rim[active] / width, 1)  # The functions must vanish on the rim.
        hats = _hats(points.at(active), pieces[active], width).multiply(fading[:, None]).tocoo()
        hats = csr_array((hats.data, (active[hats.row], hats.col)), shape=(space.dimension, hats.shape[1]))
        levels.append(normalised(hats))
        width /= 2
    frame = hstack(levels, format="csr")
    return lambda residual: frame @ (frame.T @ residual)


def _hats(points: Points, pieces: Array, width: float) -> Sparse:
    """The values of the multilinear hat functions of a grid, apart for each piece of the mesh."""
    keys, values = pieces[:, None], np.ones((len(pieces), 1))
    for anchors, offsets in zip(points.anchors.T, points.offsets.T, strict=True):
        origins = np.rint(anchors / (_WINDOW * width)) * (_WINDOW * width)  # Exact, as widths are powers of two.
        cells, shares = np.divmod(((anchors - origins) + offsets) / width, 1)
        numbers = np.unique(origins, return_inverse=True)[1] * 2 * _WINDOW + cells.astype(np.int64)
        ends = np.unique(numbers[:, None] + [0, 1], return_inverse=True)[1].reshape(-1, 1, 2)
        keys = np.unique(keys[..., None] * (ends.max() + 1) + ends, return_inverse=True)[1].reshape(len(pieces), -1)
        values = (values[..., None] * np.column_stack([1 - shares, shares])[:, None]).reshape(len(pieces), -1)
    rows, corners = np.nonzero(values > 1e-6)
    return csr_array((values[rows, corners], (rows, keys[rows, corners])))

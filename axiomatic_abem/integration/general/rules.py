"""The quadrature rules of the general integrator, and when each suffices.

A rule whose error begins at the order q leaves about rho^-q of a function that is analytic in the Bernstein ellipse
rho, and 2 (phi / 2)^q / q! of a wave whose phase changes by phi from the middle of the interval to its end.
"""

import math
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import gammaln, roots_jacobi

from ..._util.types import Array
from ...kernels.base import Variation
from ...meshes.bases import Basis
from ...meshes.bulges import DECAY
from ...meshes.cells import SEGMENT, TRIANGLE, Cell, gauss_table
from ...meshes.coordinates import padded
from ..jit.lanes import WIDTH
from ..triangles.tables import monomials_to_basis, tested_rule
from .compiled import close, fans, gauss_rules
from .compiled.patches import Orders

# By the dimension: minus the natural logarithm of those bounds. The errors themselves are some ten times smaller.
LOG_ACCURACY = {2: 32.0, 3: 15.0}
_LATER_CUTOFF = 8  # A decaying kernel is cut off so much later, since its tail adds up.
# If a kernel decays within an element, the integral along a cone's ray has a pole of up to the fourth order. So beyond
# this phase, the logarithms of the ellipses get this factor.
_DECAYS_WITHIN, _SHARPER_CONES = 64, 1.25
_MOST_POINTS = {2: 16, 3: 10}  # In one direction of a box, for constants. Halving it is cheaper than more.
_HIGHEST_RULE = {"segment": 31, "triangle": 12, "rectangle": 13}  # For distant elements and constants.
_HIGHEST_FOR_POINTS = {"segment": 31, "triangle": 29, "rectangle": 29}  # Beyond these, a fan is cheaper.
_ON_TRIANGLES = (1, 2, 3, 4, 5, 6, 8, 10, 12)  # The degrees of the first rules.
_ON_A_PANEL, _LONGEST_PANEL = {2: 16, 3: 8}, 3.0  # A singularity at i pi / 2 from its end then has the ellipse 3.
_SHARPEST_BEND = 1.5  # An anisotropic kernel can stretch an element until it seems to bend more.
_HIGHEST_ON_APEX = {2: 90, 3: 40}  # The order that the sharpest bend needs. Waves need none there.
_STEP = 1.2  # From one rule's order to the next.
# A kernel with a logarithm or with several powers becomes smooth in u = t^(1 / power), up to n^(-2 power) for n points.
_POWER, _POINTS_FOR_POWER = {2: 8, 3: 5}, {2: 28, 3: 10}


def _largest_phases(orders: Array, dimension: int) -> Array:
    return np.asarray(2 * np.exp((gammaln(orders + 1) - LOG_ACCURACY[dimension] - math.log(2)) / orders))


def _widths(orders: Array, variation: Variation, dimension: int) -> Array:
    """The logarithms of the ellipses that these orders need. A small rest grows like r^2, which costs two orders."""
    needed = LOG_ACCURACY[dimension]
    return np.asarray(np.minimum(needed / orders, (needed - variation.saved) / np.maximum(orders - 2, 1e-9)))


def resolving_order(phase: float, dimension: int) -> int:
    """The least order that resolves a wave of this phase from the middle to the end."""
    orders = np.arange(1, 2 * phase + LOG_ACCURACY[dimension] + 2)
    return int(orders[np.searchsorted(_largest_phases(orders, dimension), phase)])


def phases_of_bends(bends: Array, dimension: int) -> Array:
    """A chart needs the same order as a wave of this phase, from the middle of its element to the end."""
    orders = LOG_ACCURACY[dimension] / np.log(DECAY / np.clip(bends, 1e-300, _SHARPEST_BEND))
    return np.where(bends > 0, _largest_phases(orders, dimension), 0)


def cutoff_of(variation: Variation, dimension: int) -> float:
    return (LOG_ACCURACY[dimension] + _LATER_CUTOFF) / variation.decay if variation.decay else math.inf


@lru_cache(64)
def distant_rules(cell: Cell, degree: int, variation: Variation, for_points: bool = False) -> gauss_rules.Rules:
    dimension, degrees = cell.dimension + 1, list(_ON_TRIANGLES if cell == TRIANGLE else (1,))
    while degrees[-1] < (_HIGHEST_FOR_POINTS if for_points else _HIGHEST_RULE)[cell.name] + degree:
        degrees.append(math.ceil(_STEP * degrees[-1]) | 1)
    degrees = [one for one in degrees if one >= degree]
    rules = [tested_rule(cell, one, degree) for one in degrees]
    lanes = [np.pad(rule, ((0, -len(rule) % WIDTH), (0, 0))) for rule in rules]
    orders = np.add(degrees, 1 - degree)
    return gauss_rules.Rules(
        starts=np.cumsum([0, *map(len, lanes)]),
        counts=np.array([len(rule) for rule in rules]),
        points=np.concatenate(lanes).T.copy(),
        reaches=np.cosh(_widths(orders, variation, dimension)) / variation.isotropy,
        inverse_phases=1 / _largest_phases(orders, dimension),
        cutoff=cutoff_of(variation, dimension),
    )


def to_basis(cell: Cell, basis: Basis) -> Array:
    """A row for each basis function, in the monomials or Legendre polynomials that the close rules test with."""
    return np.kron(np.eye(basis.factors(cell)), _to_polynomials(cell, basis.degree))


def _to_polynomials(cell: Cell, degree: int) -> Array:
    if cell == TRIANGLE:
        return monomials_to_basis(degree)
    exponents = cell.exponents(degree)
    rows = np.eye(len(exponents))[exponents @ (degree + 1) ** np.arange(cell.dimension)]
    return np.asarray(rows * np.sqrt(2 * exponents + 1).prod(axis=1, keepdims=True))


def shape_of(cell: Cell, basis: Basis) -> gauss_rules.Shape:
    return gauss_rules.Shape(cell.basis_size(basis.degree), int(basis.factor))


def phase_bound(variation: Variation, dimension: int, radius: float, of_bends: float) -> float:
    """Along any ray between two elements of this radius that touch. As a power of two, meshes share it."""
    phase = 8 * variation.wavenumber * min(radius, cutoff_of(variation, dimension)) + 4 * of_bends
    return 2.0 ** max(math.frexp(phase)[1], 0) if phase else 0.0


@lru_cache(64)
def close_rules(
    cell: Cell, bases: tuple[Basis, Basis], variation: Variation, exponent: float, largest_phase: float
) -> close.Rules:
    """For an integrand like r^exponent. Rectangles have the degrees in each direction."""
    dimension, degrees = cell.dimension + 1, [basis.degree for basis in bases]
    most = _MOST_POINTS[dimension] + np.add(degrees, 1) // 2
    orders = np.maximum(np.arange(2 * most.max() + 1), 1)
    sharper = _SHARPER_CONES if variation.decay and largest_phase > _DECAYS_WITHIN else 1
    reaches = np.sinh(sharper * _widths(orders, variation, dimension)) / (2 * variation.isotropy)
    inverse_phases, cutoff = 1 / (2 * _largest_phases(orders, dimension)), cutoff_of(variation, dimension)
    return close.Rules(
        orders=Orders(reaches, inverse_phases, float(variation.wavenumber), cutoff, np.array(degrees), most),
        cones=_cone_rules(cell, sum(degrees) * (1 if cell.is_simplex else 2), variation, exponent, largest_phase),
        gauss=gauss_table(int(most.max()) + 1),
        shapes=(shape_of(cell, bases[0]), shape_of(cell, bases[1])),
        legendre=np.zeros(2, np.int64) if cell == TRIANGLE else np.add(degrees, 1),
        room=int(most.max()) ** cell.dimension // WIDTH * WIDTH + WIDTH,
    )


def _cone_rules(
    cell: Cell, degree: int, variation: Variation, exponent: float, largest_phase: float
) -> close.ConeRules:
    """``degree`` is that of the product of the basis functions."""
    dimension = cell.dimension + 1
    orders = _orders_up_to(largest_phase, dimension)
    radial = [
        # The apex has the rest of the pair's dimensions, and each gives a factor 1 - t.
        _radial_rule(
            max(patches, dimension - 2),
            exponent,
            order + degree + 2 * dimension - 3 - patches,
            dimension,
            variation.is_analytic,
        )
        for patches in range(2 * dimension - 2)
        for order in orders
    ]
    on_apex = [np.array([(1.0, 0, 0, 1)])] * len(orders)
    for simplex, order in product((SEGMENT, TRIANGLE)[: cell.dimension], orders):
        points, weights = simplex.rule(degree + min(order, _HIGHEST_ON_APEX[dimension]) - 1)
        on_apex.append(np.column_stack([1 - points.sum(axis=1), padded(points, 2), weights]))
    return close.ConeRules(
        phases=2 * _largest_phases(np.array(orders), dimension),
        starts=_starts(radial, len(orders)),
        radial=np.concatenate(radial),
        apex_starts=_starts(on_apex, len(orders)),
        apex=np.concatenate(on_apex),
    )


def _starts(rules: list[Array], levels: int) -> Array:
    """``[row, level]``, where the end of a row's last rule follows."""
    return np.cumsum([0, *map(len, rules)])[np.arange(0, len(rules), levels)[:, None] + np.arange(levels + 1)]


@lru_cache(64)
def fan_rules(cell: Cell, basis: Basis, variation: Variation, exponent: float, largest_phase: float) -> fans.Rules:
    """A small rest of a kernel saves no points here: after the substitution, even its constant term needs them all."""
    degree = basis.degree
    dimension, total_degree = cell.dimension + 1, degree * (1 if cell.is_simplex else 2)
    points, orders = _ON_A_PANEL[dimension] + total_degree // 2, _orders_up_to(largest_phase, dimension)
    own = [
        _radial_rule(dimension - 2, exponent, order + total_degree, dimension, variation.is_analytic)
        for order in orders
    ]
    own = [rule / rule[:, :1] ** [0, dimension - 2] for rule in own]
    return fans.Rules(
        outline=padded(cell.corners - cell.centre, 2) @ [1, 1j],
        measure=float(cell.measure),
        shape=shape_of(cell, basis),
        legendre=0 if cell == TRIANGLE else degree + 1,
        gauss=gauss_table(points + 1),
        points=points,
        # An anisotropic kernel's singularities may lie beside any panel, and a radial one's only beyond the first.
        longest=_LONGEST_PANEL if variation.is_radial else 2 * variation.isotropy,
        phase=2 * float(_largest_phases(np.array(2 * _ON_A_PANEL[dimension]), dimension)),
        growth=1.0 + total_degree,
        cutoff=cutoff_of(variation, dimension),
        exponent=float(exponent),
        own_phases=2 * _largest_phases(np.array(orders), dimension),
        own_starts=np.cumsum([0, *map(len, own)]),
        own=np.concatenate(own),
    )


def _orders_up_to(largest_phase: float, dimension: int) -> list[int]:
    orders = [1]
    while 2 * _largest_phases(np.array(orders[-1]), dimension) < largest_phase:
        orders.append(max(orders[-1] + 2, math.ceil(_STEP * orders[-1])))
    return orders


@lru_cache(1024)
def _radial_rule(patches: int, exponent: float, order: int, dimension: int, is_analytic: bool) -> Array:
    """Rows (t, weight) for the integral of t^patches g(t), where g is t^exponent times a function of this order.

    If that diverges, the function's value at zero is subtracted, and a first node stands for it.
    """
    has_pole = patches + exponent <= -1
    # Beyond a simple pole the subtraction cancels, the more so the nearer the nodes come to zero.
    power = 1 if is_analytic else _POWER[3 if patches + exponent < -1 else dimension]
    count = (order + 1) // 2 if is_analytic else _POINTS_FOR_POWER[dimension] + math.ceil(math.sqrt(power) * order / 2)
    beta = power * (patches + exponent + has_pole + 1) - 1
    nodes, weights = roots_jacobi(count, 0, beta)
    u = (nodes + 1) / 2
    t = u**power
    weights = weights / 2 ** (beta + 1) * power * u ** (power * (patches + 1) - 1 - beta)
    if not has_pole:
        return np.column_stack([t, weights])
    return np.column_stack(
        [np.append(fans.POLE, t), np.append(-(weights @ t**exponent) * fans.POLE**-exponent, weights)]
    )

"""The fields of one triangle's basis functions, up to degree 2. The kernel is 1 / r.

Polynomials are given in the triangle's frame, by the coefficients of 1, x, y, xx, xy, yy.
"""

from ..._util.types import Array
from ..jit.compiler import inlined, inner
from ..jit.lane_functions import Vector, accumulate, dot, inverse_root, line_potential, minus, moved
from ..jit.lanes import Lanes, greatest, if_below, least, load, store
from .integrals import AREA, COLUMNS, RADIUS, SIDES, corner, normal_slope

_CLOSED_FORM_REACH = 6  # Beyond this many radii the closed form loses digits, and a Gauss rule does not.


@inlined
def polynomial(shapes: Array, j: int, b: int, size: int, x: Lanes, y: Lanes) -> Lanes:
    value = shapes[j, b, 0] + 0 * x
    if size > 1:
        value += shapes[j, b, 1] * x + shapes[j, b, 2] * y
    if size > 3:
        value += (shapes[j, b, 3] * x + shapes[j, b, 4] * y) * x + shapes[j, b, 5] * y * y
    return value


@inner
def basis_fields(table: Array, shapes: Array, points: Array, j: int, size: int, at: Vector, work: Array) -> None:
    """``work[0, b]`` becomes the potential of basis function b, and ``work[1:4, b]`` its gradient, all in the frame.

    ``points`` is a Gauss rule, and ``work`` has the shape (8, 6, WIDTH).
    """
    first, second = (*corner(table, j, 1), 0.0), (*corner(table, j, 2), 0.0)
    offset = moved(moved(at, -1 / 3, first), -1 / 3, second)
    squared, limit = dot(offset, offset), (_CLOSED_FORM_REACH * table[j, RADIUS]) ** 2
    if least(squared) < limit:
        _monomial_fields(table, j, size, at[0], at[1], at[2], work)
        for b in range(size):
            _combine(shapes, j, b, size, at[0], at[1], work)
    if greatest(squared) < limit:
        return
    for b in range(size):
        for row in range(4):
            store(work, (row, b, 0), if_below(squared, limit, load(work, (row, b, 0)), 0.0))
    for q in range(len(points)):
        ray = minus(moved(moved((0.0, 0.0, 0.0), points[q, 0], first), points[q, 1], second), offset)
        inverse = if_below(squared, limit, 0.0, inverse_root(dot(ray, ray)))
        for b in range(size):
            charge = table[j, AREA] * points[q, 2 + b] * inverse
            accumulate(work, (0, b, 0), charge)
            for axis in range(3):
                accumulate(work, (1 + axis, b, 0), charge * inverse * inverse * ray[axis])


_S, _X, _Y, _Z = 4, 5, 6, 7  # Rows of `work`: the fields of the monomials about the foot of the point.


@inlined
def _monomial_fields(table: Array, j: int, size: int, x: Lanes, y: Lanes, h: Lanes, work: Array) -> None:
    """The divergence theorem turns each into integrals along the sides and fields of a lower degree."""
    hh = h * h + (1e-20 * table[j, RADIUS]) ** 2  # Keeps the logarithms finite on the sides.
    slope, ra, rb, rc = normal_slope(table, j, x, y, h, hh)
    store(work, (_Z, 0, 0), slope)
    for m in range(size):
        for row in range(_S, _Z):
            store(work, (row, m, 0), 0.0)
    for side in range(SIDES, COLUMNS, 5):
        _add_side(table, j, side, size, table[j, side] - x, table[j, side + 1] - y, hh, ra, rb, work)
        ra, rb, rc = rb, rc, ra

    s = _finish_potential(work, 0, h, 1.0)
    if size > 1:
        store(work, (_Z, 1, 0), -h * load(work, (_X, 0, 0)))
        store(work, (_Z, 2, 0), -h * load(work, (_Y, 0, 0)))
        sx, sy = _finish_potential(work, 1, h, 1 / 2), _finish_potential(work, 2, h, 1 / 2)
        accumulate(work, (_X, 1, 0), s)
        accumulate(work, (_Y, 2, 0), s)
        if size > 3:
            for m, row, lower in ((3, _X, 1), (4, _X, 2), (5, _Y, 2)):
                store(work, (_Z, m, 0), -h * load(work, (row, lower, 0)))
                _finish_potential(work, m, h, 1 / 3)
            accumulate(work, (_X, 3, 0), 2 * sx)
            accumulate(work, (_X, 4, 0), sy)
            accumulate(work, (_Y, 4, 0), sx)
            accumulate(work, (_Y, 5, 0), 2 * sy)


@inlined
def _finish_potential(work: Array, m: int, h: Lanes, share: float) -> Lanes:
    """S = (sum over the sides + h Z) / (n + 1) for the monomial m of degree n. ``share`` is 1 / (n + 1)."""
    potential = share * (load(work, (_S, m, 0)) + h * load(work, (_Z, m, 0)))
    store(work, (_S, m, 0), potential)
    return potential


@inlined
def _add_side(
    table: Array, j: int, side: int, size: int, x: Lanes, y: Lanes, hh: Lanes, ra: Lanes, rb: Lanes, work: Array
) -> None:
    """The side runs from sa to sb along its line, at the distance d from the foot."""
    tx, ty = table[j, side + 2], table[j, side + 3]
    sa, d = x * tx + y * ty, x * ty - y * tx
    sb, across = sa + table[j, side + 4], d * d + hh
    plain = line_potential(sa, sb, ra, rb, across)
    _add_monomial(work, 0, d, tx, ty, plain)
    if size > 1:
        linear, px, py = table[j, side + 4] * (sa + sb) / (ra + rb), d * ty, -d * tx
        _add_monomial(work, 1, d, tx, ty, px * plain + tx * linear)
        _add_monomial(work, 2, d, tx, ty, py * plain + ty * linear)
        if size > 3:
            square = 0.5 * (sb * rb - sa * ra - across * plain)
            _add_monomial(work, 3, d, tx, ty, px * (px * plain + 2 * tx * linear) + tx * tx * square)
            _add_monomial(work, 4, d, tx, ty, px * py * plain + (px * ty + py * tx) * linear + tx * ty * square)
            _add_monomial(work, 5, d, tx, ty, py * (py * plain + 2 * ty * linear) + ty * ty * square)


@inlined
def _add_monomial(work: Array, m: int, d: Lanes, tx: float, ty: float, integral: Lanes) -> None:
    accumulate(work, (_S, m, 0), d * integral)
    accumulate(work, (_X, m, 0), -ty * integral)
    accumulate(work, (_Y, m, 0), tx * integral)


@inlined
def _combine(shapes: Array, j: int, b: int, size: int, x: Lanes, y: Lanes, work: Array) -> None:
    """Expand the basis function about the foot."""
    value = polynomial(shapes, j, b, size, x, y)
    for row in range(4):
        field = value * load(work, (_S + row, 0, 0))
        for m in range(1, size):
            field += shapes[j, b, m] * load(work, (_S + row, m, 0))
        if size > 3:
            field += (2 * shapes[j, b, 3] * x + shapes[j, b, 4] * y) * load(work, (_S + row, 1, 0))
            field += (shapes[j, b, 4] * x + 2 * shapes[j, b, 5] * y) * load(work, (_S + row, 2, 0))
        store(work, (row, b, 0), field)

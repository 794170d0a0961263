"""Layer potentials of constant densities on axis-parallel rectangles, at points."""

import math

from ..._util.types import Array
from ..jit.compiler import inlined, kernel
from ..jit.lane_functions import angle, inverse_root, line_potential, load_targets
from ..jit.lanes import WIDTH, Lanes, greater, greatest, if_below, lane, least, load, root, splat
from ..jit.scratch import new_doubles
from ..jit.targets import DOUBLE_LAYER, FACTOR_IN_SPACE, GRADIENT, Targets
from .pairs import Boxes

Field = tuple[Lanes, Lanes, Lanes, Lanes]  # The potential; its derivatives along, across and off the rectangle.

_FAR = 4.0  # Beyond this many lengths of a side, Gauss's rule takes the place of the closed form along it.
_REACH = tuple(math.cosh(19 / (2 * count)) / 2 for count in range(1, 4))  # In lengths, for 1 to 3 points.


@kernel
def field(
    boxes: Boxes, gauss: Array, kind: int, d: int, sources: Array, densities: Array, targets: Targets, out: Array
) -> None:
    """Add the field of the density d on the ``sources`` to ``out[point, d, :]``."""
    points = new_doubles(7, WIDTH)
    for start in range(0, len(targets.owners), WIDTH):
        count = load_targets(targets, start, points)
        value = gx = gy = gz = splat(0.0)
        for j in sources:
            x, y, z = boxes.extents[j, 0], boxes.extents[j, 1], boxes.extents[j, 2]
            long, flat = 0 if x >= max(y, z) else 1 if y >= z else 2, 0 if x == 0 else 1 if y == 0 else 2
            short = 3 - long - flat
            u0, u1 = _to_end(boxes, j, 0, long, points), _to_end(boxes, j, 1, long, points)
            v0, v1 = _to_end(boxes, j, 0, short, points), _to_end(boxes, j, 1, short, points)
            h = if_below(abs(load(points, (6, 0)) - j), 0.5, 0.0, _to_end(boxes, j, 0, flat, points))
            found = _rectangle(gauss, u0, u1, v0, v1, h, boxes.extents[j, long], boxes.extents[j, short])
            weight = FACTOR_IN_SPACE * densities[j, d, 0]
            value += weight * (-found[3] if kind == DOUBLE_LAYER else found[0])
            gx += weight * (found[1] if long == 0 else found[2] if short == 0 else found[3])
            gy += weight * (found[1] if long == 1 else found[2] if short == 1 else found[3])
            gz += weight * (found[1] if long == 2 else found[2] if short == 2 else found[3])
        for t in range(count):
            if kind == GRADIENT:
                for axis, slope in enumerate((gx, gy, gz)):
                    out[start + t, d, axis] += lane(slope, t)
            else:
                out[start + t, d, 0] += lane(value, t)


@inlined
def _to_end(boxes: Boxes, j: int, end: int, axis: int, points: Array) -> Lanes:
    anchors = boxes.anchors[j, end, axis] - load(points, (axis, 0))
    return anchors + (boxes.offsets[j, end, axis] - load(points, (3 + axis, 0)))


@inlined
def _count(lengths: float) -> int:
    return 1 + (lengths < _REACH[0]) + (lengths < _REACH[1]) + (lengths < _REACH[2])


@inlined
def _rectangle(
    gauss: Array, u0: Lanes, u1: Lanes, v0: Lanes, v1: Lanes, h: Lanes, length: float, width: float
) -> Field:
    """From the point, the rectangle reaches from u0 to u1 and from v0 to v1, at the height h."""
    du, dv = greater(greater(u0, -u1), 0.0), greater(greater(v0, -v1), 0.0)
    squared, limit = du * du + dv * dv + h * h, (_FAR * width) ** 2
    nearest = math.sqrt(max(least(squared), limit))
    s = su = sv = sh = splat(0.0)
    across, along = _count(nearest / width), _count(nearest / length)
    for m in range(across if greatest(squared) >= limit else 0):
        v, weight = v0 + width * gauss[across, m, 0], width * gauss[across, m, 1]
        aside = v * v + h * h + (1e-20 * width) ** 2
        if nearest > _FAR * length:
            for n in range(along):
                u = u0 + length * gauss[along, n, 0]
                inverse = inverse_root(u * u + aside)
                charge = weight * length * gauss[along, n, 1] * inverse
                strength = charge * inverse * inverse
                s, su, sv, sh = s + charge, su + strength * u, sv + strength * v, sh + strength * h
        else:
            r0, r1 = root(u0 * u0 + aside), root(u1 * u1 + aside)
            one_sided = length * (u0 + u1) / (u1 * r0 + u0 * r1)
            strength = weight * if_below(0.0, u0 * u1, one_sided, (u1 * r0 - u0 * r1) / aside) / (r0 * r1)
            s += weight * line_potential(u0, u1, r0, r1, aside)
            su, sv, sh = su + weight * length * (u0 + u1) / (r0 * r1 * (r0 + r1)), sv + strength * v, sh + strength * h
    if least(squared) >= limit:
        return s, su, sv, sh
    exact = _closed_form(u0, u1, v0, v1, h, h * h + (1e-20 * width) ** 2)
    return (
        if_below(squared, limit, exact[0], s), if_below(squared, limit, exact[1], su),
        if_below(squared, limit, exact[2], sv), if_below(squared, limit, exact[3], sh),
    )  # fmt: skip


@inlined
def _closed_form(u0: Lanes, u1: Lanes, v0: Lanes, v1: Lanes, h: Lanes, hh: Lanes) -> Field:
    r00, r01 = root(u0 * u0 + v0 * v0 + hh), root(u0 * u0 + v1 * v1 + hh)
    r10, r11 = root(u1 * u1 + v0 * v0 + hh), root(u1 * u1 + v1 * v1 + hh)
    at_u0, at_u1 = line_potential(v0, v1, r00, r01, u0 * u0 + hh), line_potential(v0, v1, r10, r11, u1 * u1 + hh)
    at_v0, at_v1 = line_potential(u0, u1, r00, r10, v0 * v0 + hh), line_potential(u0, u1, r01, r11, v1 * v1 + hh)
    solid = angle(u0 * v0 * h, hh * r00) + angle(u1 * v1 * h, hh * r11)
    solid -= angle(u0 * v1 * h, hh * r01) + angle(u1 * v0 * h, hh * r10)
    return u1 * at_u1 - u0 * at_u0 + v1 * at_v1 - v0 * at_v0 - h * solid, at_u0 - at_u1, at_v0 - at_v1, solid

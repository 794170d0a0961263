"""Entries of every built-in kernel against integrals of high precision, on stretched and on tiny elements."""

import mpmath
import numpy as np
import pytest
from pytest import approx

import axiomatic_abem as abem
from axiomatic_abem.integration.general.channels import Channels
from axiomatic_abem.integration.interface import Integrand
from axiomatic_abem.integration.jit.targets import POTENTIAL
from axiomatic_abem.kernels.rest import rest_of

KERNELS = [abem.Laplace(), abem.Helmholtz(5.0), abem.Helmholtz(3 + 2j), abem.Yukawa(4.0), abem.Yukawa(300.0)]
SHAPES = pytest.mark.parametrize(("size", "aspect"), [(1, 1), (1, 64), (2.0**-40, 3)])


def matrix(mesh, kernel):
    return abem.single_layer(abem.PiecewisePolynomials(mesh, 0), kernel=kernel)


def radial_moment(k, length):
    """The integral of r G(r) (1 - r / length)^2 from 0 to the length, in space."""
    return length / (12 * mpmath.pi) * mpmath.hyp1f1(1, 4, 1j * k * length)


def own_entry(corners, k):
    """A triangle and its copy, shifted by r, share the area A (1 - r / c)^2, for the longest chord c that way."""
    points, total = [mpmath.mpc(*corner) for corner in corners], 0
    area = abs(((points[1] - points[0]).conjugate() * (points[2] - points[0])).imag) / 2
    for a, b, c in (points[n:] + points[:n] for n in range(3)):
        foot = min(max(((a - b) / (c - b)).real, 0), 1)
        steps = sorted({0, 1, *(min(max(foot + sign * 4.0**-n, 0), 1) for n in range(1, 5) for sign in (-1, 0, 1))})
        chord = lambda t, a=a, b=b, c=c: abs(b + t * (c - b) - a)  # noqa: E731
        unit = abs(c - b)
        mean = mpmath.quad(
            lambda t, chord=chord, unit=unit: unit * radial_moment(k, chord(t)) / chord(t) ** 2,
            steps,
            method="gauss-legendre",
        )
        total += 4 * area**2 * mean / unit
    return total


@SHAPES
@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_triangles_in_a_plane(kernel, size, aspect):
    """Three form a fan, and so do any two neighbours. That gives the entries across an edge and across a corner."""
    points = size * np.array([(0.3, 1 / aspect), (0, 0), (0.25, 0), (0.5, 0), (1, 0)])
    entries = matrix(abem.TriangleMesh(np.pad(points, [(0, 0), (0, 1)]), [(0, 1, 2), (0, 2, 3), (0, 3, 4)]), kernel)
    with mpmath.workdps(20):
        fans = {(i, j): own_entry(points[[0, i, j]], kernel.wavenumber) for i in range(1, 4) for j in range(i + 1, 5)}
        across_edge = (fans[1, 3] - fans[1, 2] - fans[2, 3]) / 2
        across_corner = (fans[1, 4] - fans[1, 3] - fans[2, 4] + fans[2, 3]) / 2
    assert entries[0] == approx([complex(one) for one in (fans[1, 2], across_edge, across_corner)], rel=1e-7, abs=0)


def graded(length):
    nodes, weights = np.polynomial.legendre.leggauss(9)
    ends = length * np.append(0, [*(3.0 ** np.arange(-10, -1)), 0.3, 0.6, 1])
    widths = np.diff(ends)[:, None] / 2
    return (ends[:-1, None] + widths * (1 + nodes)).ravel(), (widths * weights).ravel()


@SHAPES
@pytest.mark.parametrize("kernel", KERNELS[1:], ids=repr)
def test_across_a_fold_on_triangles_and_rectangles(kernel, size, aspect):
    sides = size * np.array([1, 1 / aspect, 0.5])
    (x, u), (y, v), (z, w) = map(graded, sides)
    r = np.sqrt(x[:, None, None] ** 2 + y[:, None] ** 2 + z**2)
    expected = 2 * (u * (sides[0] - x)) @ (np.exp(1j * kernel.wavenumber * r) / (4 * np.pi * r) @ w @ v)
    points = sides * [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (1, 0, 1), (0, 0, 1)]
    triangles = matrix(abem.TriangleMesh(points, [(0, 1, 2), (0, 2, 3), (1, 0, 5), (1, 5, 4)]), kernel)
    rectangles = matrix(abem.RectangleMesh(points[[0, 0]], points[[2, 4]]), kernel)
    assert [triangles[:2, 2:].sum(), rectangles[0, 1]] == approx([expected] * 2, rel=1e-7, abs=0)


@SHAPES
@pytest.mark.parametrize("kernel", KERNELS[1:], ids=repr)
def test_segments_at_a_corner(kernel, size, aspect):
    k, short = kernel.wavenumber, 1 / aspect
    entries = matrix(abem.CurveMesh.polyline(size * np.array([(1, 0), (0, 0), (0, short)])), kernel)

    def value(r):
        return mpmath.besselk(0, -1j * k * size * r) / (2 * mpmath.pi) if (k * size * r).imag < 40 else 0

    def angle(r):
        """Of the circle's arc within the rectangle of all pairs of points."""
        return mpmath.asin(min(short / r, 1)) - mpmath.acos(min(1 / r, 1))

    own = mpmath.quad(lambda r: 2 * (1 - r) * value(r), [0, 0.05, 1], maxdegree=4)
    corner = mpmath.quad(
        lambda r: r * angle(r) * value(r), sorted({0, 1 / 64, short, 0.1, 1, np.hypot(1, short)}), maxdegree=4
    )
    assert entries[0] / size**2 == approx([complex(own), complex(corner)], rel=1e-10, abs=0)


@pytest.mark.parametrize("kernel", [abem.Helmholtz(3.0), abem.Yukawa(9.0)], ids=repr)
def test_two_plates_across_a_thin_gap(kernel):
    """The triangles of one cross those of the other, and the rectangles share no rule with them."""
    points = np.array([(x, y, z) for z in (0, 1e-3) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]]) / 4
    triangles = matrix(abem.TriangleMesh(points, [(0, 1, 2), (0, 2, 3), (4, 5, 7), (5, 6, 7)]), kernel)
    rectangles = matrix(abem.RectangleMesh(points[[0, 4]], points[[2, 6]]), kernel)
    assert triangles[:2, 2:].sum() == approx(rectangles[0, 1], rel=2e-7)


@pytest.mark.parametrize("k", [1e-6, 3.0, 900.0])
def test_the_spherical_wave_has_its_digits_at_every_phase(k):
    """Both parts of its rest are small for a small phase, and must be right relative to themselves."""
    r, origin, wave = np.geomspace(1e-9, 4, 2000), np.zeros((1, 3)), abem.Helmholtz(k)
    whole, rest = (
        4 * np.pi * r * Channels(Integrand(kernel, POTENTIAL), 3, 1e-9, 4).between(origin, np.outer(r, [0, 1, 0]))[:, 0]
        for kernel in (wave, rest_of(wave))
    )
    assert whole[0] + 1j * whole[1] == approx(np.exp(1j * k * r), abs=1e-10)
    assert rest[0] + 1j * rest[1] == approx(np.expm1(1j * k * r), abs=1e-10)
    small = k * r < 1
    assert rest[:, small] == approx(np.array([-2 * np.sin(k * r / 2) ** 2, np.sin(k * r)])[:, small], rel=1e-9, abs=0)

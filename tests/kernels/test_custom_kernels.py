"""Users' kernels, against the built-in ones and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import beta, gamma, k0
from shapes import cube, halved, screen, slit

import axiomatic_abem as abem

V, RESIDUAL = abem.WeaklySingular, abem.WeightedResidual()


def norm(d):
    return np.linalg.norm(d, axis=1)


def power(alpha, dimension=2):
    return abem.CustomKernel(lambda d: norm(d) ** -alpha, order=alpha + 1 - dimension)


def test_a_turned_anisotropic_medium_is_a_sheared_body():
    matrix, mesh = np.array([(1, 0.4, 0), (0.1, 0.5, 0.2), (0, -0.3, 1.4)]), screen(2)
    ours = V(1.0, 1, kernel=abem.CustomKernel(lambda d: 1 / (4 * np.pi * norm(d @ matrix.T)))).solve(mesh)
    sheared = V(1.0, 1).solve(abem.TriangleMesh(mesh.vertices @ matrix.T, mesh.triangles))
    points = np.array([(0.3, 0.4, 1e-3), (2, 1, -1)])
    assert ours.energy == approx(sheared.energy, rel=1e-7)
    assert ours.potential_gradient(points) == approx(sheared.potential_gradient(points @ matrix.T) @ matrix, abs=1e-5)


@pytest.mark.parametrize("solver", ["dense", "compressed"])
def test_convection_is_screening_with_a_weight(solver):
    """This kernel is neither even nor radial in any metric."""
    kernel, mesh = abem.CustomKernel(lambda d: np.exp(d[:, 0]) * k0(2 * norm(d)) / (2 * np.pi)), halved(slit(), 7)
    ours = V(lambda x: np.exp(x[:, 0]), 2, kernel=kernel, solver=solver).solve(mesh)
    screened, point = V(1.0, 2, kernel=abem.Yukawa(2)).solve(mesh), [(0.4, 0.3)]
    assert ours.potential(point) == approx(np.exp(0.4) * screened.potential(point), rel=1e-5)


def test_a_complex_kernel_without_a_gradient_has_the_built_in_residual():
    kernel = abem.CustomKernel(lambda d: np.exp(2j * norm(d)) / (4 * np.pi * norm(d)))
    ours, built_in = (V(1.0, **options).solve(cube(2)) for options in ({"kernel": kernel}, {"wavenumber": 2}))
    assert ours.energy == approx(built_in.energy, rel=1e-7)
    assert RESIDUAL.squared_indicators(ours) == approx(RESIDUAL.squared_indicators(built_in), rel=1e-4)


@pytest.mark.parametrize(("alpha", "estimator"), [(0.3, RESIDUAL), (0.3, abem.ZZ()), (0.7, abem.HH2())], ids=str)
def test_the_order_sets_the_rate(alpha, estimator):
    exact = beta(0.5, (alpha + 1) / 2) * np.cos(np.pi * alpha / 2) / np.pi
    problem = V(1.0, kernel=power(alpha), exact_energy=exact)
    history = abem.adapt(problem, halved(slit(), 1), estimator, abem.Bisection(), max_elements=200)
    assert history.rate() == approx(optimal := 1 + (1 - alpha) / 2, abs=0.1)
    assert history.rate("errors") > optimal - 0.1


def test_a_kernel_that_is_not_elliptic_has_the_norm_of_its_order():
    twisted = abem.CustomKernel(lambda d: 1j * norm(d) ** -0.3, order=-0.7)
    ours, plain = (V(1.0, kernel=kernel).solve(halved(slit(), 3)) for kernel in (twisted, power(0.3)))
    symbol = 2 * np.sin(0.15 * np.pi) * gamma(0.7)  # Of r^-0.3, times |xi|^0.7.
    assert ours.energy == approx(plain.energy / (2 * symbol), rel=1e-9)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: V(1.0, kernel=abem.CustomKernel(lambda d: 1 / norm(d))).solve(slit()), "r\\^-1, which is not integr"),
        (lambda: V(1.0, kernel=abem.CustomKernel(lambda d: norm(d) ** -0.5)).solve(slit()), "its order is -0.5, but"),
        (lambda: V(1.0, kernel=abem.CustomKernel(lambda d: np.exp(-norm(d)))).solve(slit()), "no singularity"),
        (lambda: V(1.0, kernel=abem.CustomKernel(lambda d: -1 / norm(d))).solve(cube()), "check its sign"),
        (lambda: abem.CustomKernel(lambda d: 1 / np.linalg.norm(d)), "must return shape"),
        (lambda: abem.CustomKernel(norm, order=0), "must be negative"),
        (lambda: abem.Hypersingular(1.0, kernel=power(0.5)), "only WeaklySingular"),
        (lambda: RESIDUAL.squared_indicators(V(1.0, kernel=power(0.5)).solve(slit())), "not square integrable"),
        (
            lambda: V(1.0, kernel=abem.CustomKernel(lambda d: 1 / norm(d), lambda d: d / norm(d)[:, None] ** 3)).solve(
                cube()
            ),
            "-1 times the true one",
        ),
        (
            lambda: V(1.0, kernel=abem.CustomKernel(lambda d: (1 + abs(norm(d) - 0.3)) / norm(d))).solve(cube()),
            "not smooth",
        ),
    ],
)
def test_refusals(work, message):
    with pytest.raises(ValueError, match=message):
        work()


def test_two_kernels_share_no_entries_and_no_checkpoint(tmp_path):
    first, second = (abem.CustomKernel(lambda d, c=c: c * norm(d) ** -0.3, order=-0.7) for c in (1, 2))
    coarse = halved(slit(), 9)
    fine, earlier = abem.Bisection().refine(coarse, [0]).mesh, V(1.0, kernel=first).solve(coarse)
    assert V(1.0, kernel=second).solve(fine, earlier).energy == approx(earlier.energy / 2, rel=1e-3)
    for number, (one, other) in enumerate([(first, second), (abem.Yukawa(2), abem.Helmholtz(2j))]):
        options = {"max_elements": 8, "checkpoint": tmp_path / f"{number}.json"}
        for _ in range(2):
            abem.adapt(V(1.0, kernel=one), slit(), RESIDUAL, abem.Bisection(), **options)
        with pytest.raises(ValueError, match="another setup: its problem"):
            abem.adapt(V(1.0, kernel=other), slit(), RESIDUAL, abem.Bisection(), **options)


def test_a_function_that_has_changed_is_refused():
    strength = [1.0]
    problem = V(1.0, kernel=abem.CustomKernel(lambda d: strength[0] / norm(d)))
    problem.solve(cube())
    strength[0] = 2.0
    with pytest.raises(ValueError, match="other values than when"):
        problem.solve(cube())

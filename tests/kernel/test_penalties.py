"""The penalties against their definitions, and their derivatives against finite differences."""

import numba
import numpy as np
import pytest
from scipy.integrate import quad

from mpr.kernel.jit import PENALTY, pointer
from mpr.kernel.penalties import PENALTIES, smoothed
from mpr.kernel.state import N_OUTER, N_SIGMA, N_V, PENALTY_ROWS, SIZE, VALUE, Working

LAM, N = 0.3, 50
SIZES = np.array([0.01, 0.29, 0.31, 0.7, 1.1, 1.12, 5])  # on each side of SCAD's knots, 0.3 and 1.11
each_penalty = pytest.mark.parametrize("name", PENALTIES)


@numba.njit
def call_smoothed(penalty, theta, lam, end, P):
    return smoothed(penalty, Working(end, end, end, lam, 0), theta, N, P)


def plain(name, u, lam=LAM):
    J = np.full((3, len(u)), np.nan)
    PENALTIES[name].derivatives(u, np.full(len(u), lam), J)
    return J


def smooth(name, theta, lam=LAM, end=None):
    P = np.full((PENALTY_ROWS, len(theta)), np.nan)
    end = np.arange(1, len(theta) + 1) if end is None else np.array(end)
    return call_smoothed(pointer(PENALTIES[name].derivatives, PENALTY), theta, np.full(len(theta), lam), end, P), P


def test_scad_is_the_integral_of_fan_and_lis_derivative():
    def slope(u):
        return LAM if u <= LAM else max(3.7 * LAM - u, 0) / 2.7

    expected = [quad(slope, 0, size, points=[LAM, 3.7 * LAM])[0] for size in SIZES]
    np.testing.assert_allclose(plain("scad", SIZES)[0], expected, rtol=1e-10)


@each_penalty
def test_derivatives_match_finite_differences(name):
    differences = (plain(name, SIZES + 1e-6) - plain(name, SIZES - 1e-6)) / 2e-6
    np.testing.assert_allclose(plain(name, SIZES)[1:], differences[:2], atol=1e-8)


@each_penalty
def test_smoothed_derivatives_match_finite_differences(name):
    sizes = np.concatenate([[0, 1e-5, 1e-4, 1e-3], SIZES])
    theta = np.concatenate([sizes, -sizes])
    h = 1e-4 * np.hypot(theta, 1e-4)
    differences = (smooth(name, theta + h)[1] - smooth(name, theta - h)[1]) / (2 * h)
    P = smooth(name, theta)[1]
    found = [P[N_V], P[N_SIGMA] + P[N_OUTER] * theta**2]
    np.testing.assert_allclose(found, differences[[VALUE, N_V]], rtol=1e-6, atol=1e-8)


@each_penalty
@pytest.mark.parametrize("size", [1e-4, 0.1, 0.3, 5])
def test_a_terms_derivatives_match_finite_differences(name, size):
    theta, end, h = size * np.array([1, -2, 0.5, 1, 1.5, 0]), np.array([3, 3, 3, 4, 6, 6]), 1e-5 * size
    P = smooth(name, theta, end=end)[1]
    n_sigma = np.diag(P[N_SIGMA]) + np.outer(P[N_OUTER] * theta, theta) * (end[:, None] == end)
    for j, step in enumerate(h * np.eye(6)):
        (above, P_above), (below, P_below) = smooth(name, theta + step, end=end), smooth(name, theta - step, end=end)
        assert P[N_V, j] == pytest.approx((above - below) / (2 * h), abs=1e-7)
        np.testing.assert_allclose(n_sigma[j], (P_above[N_V] - P_below[N_V]) / (2 * h), rtol=1e-6, atol=1e-7)


def test_the_smoothed_lasso_is_the_papers():
    theta = np.array([0, 1e-5, -1e-4, 0.02, -3])
    absolute = np.sqrt(theta**2 + 1e-8) - 1e-4
    total, P = smooth("lasso", theta)
    np.testing.assert_allclose(P[SIZE], absolute, rtol=1e-10, atol=1e-19)
    assert total == pytest.approx(N * LAM * absolute.sum(), rel=1e-12)


@each_penalty
def test_a_zero_lambda_is_no_penalty(name):
    total, P = smooth(name, np.array([0, 1e-4, -2]), lam=0.0)
    assert total == 0
    assert not P[[N_V, N_SIGMA, N_OUTER]].any()

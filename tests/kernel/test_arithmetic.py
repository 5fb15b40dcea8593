"""The kernel's own exponential and Cholesky factors, against NumPy."""

import numba
import numpy as np
import pytest

from mpr.kernel import cholesky
from mpr.kernel.exponential import exp


# The kernel's inner functions can be called only from compiled code.
@numba.njit
def exp_of_each(x):
    out = np.empty_like(x)
    for i in range(len(x)):
        out[i] = exp(x[i])
    return out


@numba.njit
def factorise_and_use(L, x, inverse):
    k = len(x)
    if not cholesky.factorise(L, k):
        return False
    cholesky.solve(L, k, x)
    cholesky.invert(L, k)
    for i in range(k):
        for j in range(k):
            inverse[i, j] = cholesky.inverse_element(L, k, i, j)
    return True


def test_exp_is_numpys_to_rounding():
    rng = np.random.default_rng(0)
    seams = (np.arange(-1020, 1020) + 0.5) * np.log(2)  # where the series is at its worst
    x = np.concatenate([rng.uniform(-708, 709, 100_000), rng.normal(size=100_000), seams, [-708, 709, 1e-300]])
    np.testing.assert_allclose(exp_of_each(x), np.exp(x), rtol=1e-15)


def test_exp_at_and_beyond_its_limits():
    found = exp_of_each(np.array([0, 709.1, 1e300, np.inf, np.nan, -709, -1e300, -np.inf]))
    np.testing.assert_array_equal(found[:5], [1, np.inf, np.inf, np.inf, np.nan])
    np.testing.assert_allclose(found[5:], np.exp(-708.0), rtol=1e-15)


@pytest.mark.parametrize("k", [1, 2, 7, 22, 53])
def test_cholesky_solves_and_inverts_as_numpy_does(k):
    rng = np.random.default_rng(k)
    root, b = rng.normal(size=(k, k + 3)), rng.normal(size=k)
    A = root @ root.T + np.diag(10 ** rng.uniform(-3, 7, k))  # as wide as a penalty's curvature
    L, x, inverse = np.full((k + 2, k + 2), np.nan), b.copy(), np.full((k, k), np.nan)
    L[np.tril_indices(k)] = A[np.tril_indices(k)]
    assert factorise_and_use(L, x, inverse)
    np.testing.assert_allclose(np.tril(L[:k, :k], -1) + np.diag(1 / np.diag(L)[:k]), np.linalg.cholesky(A), atol=1e-10)
    np.testing.assert_allclose(x, np.linalg.solve(A, b), rtol=1e-8)
    np.testing.assert_allclose(inverse, np.linalg.inv(A), rtol=1e-8, atol=1e-15)


@pytest.mark.parametrize(
    "A",
    [[[1, 2], [2, 1]], [[1, 1], [1, 1]], [[0, 0], [0, 1]], [[1, np.nan], [np.nan, 1]], [[1, 0], [0, np.inf]]],
    ids=["indefinite", "singular", "zero", "nan", "infinite"],
)
def test_cholesky_refuses_what_is_not_positive_definite(A):
    assert not factorise_and_use(np.array(A, float), np.ones(2), np.empty((2, 2)))

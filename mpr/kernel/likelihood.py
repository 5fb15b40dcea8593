"""One pass over the data: the log-likelihood, its score and the information I_0, for the working coefficients.

A matrix such as X is given by the numbers of its columns, among the cohort's columns `C`. The sums take four columns at
a time, so that each number that is loaded is used four times.
"""

import math

import numpy as np

from mpr.kernel.jit import Array, Function, Indices, inner, merged
from mpr.kernel.state import (
    BLOCK,
    ETA_ALPHA,
    ETA_BETA,
    LOGLIK,
    U_ALPHA,
    U_BETA,
    W_ALPHA,
    W_ALPHA_BETA,
    W_BETA,
    Data,
    Point,
    Working,
)

#: Columns at a time. The functions below are written out for this number.
TILE = 4
Four = tuple[float, float, float, float]
Columns = tuple[Array, Array, Array, Array]


@inner
def likelihood(family: Function, data: Data, w: Working, point: Point, work: Array, U: Array, stop: Array) -> float:
    """The log-likelihood (1) at `point.theta`, or NaN if told to `stop`. `work` is space for a block of rows.

    Fills the point's score with X'U_beta and Z'U_alpha, its information with the blocks of I_0, and `U` for every row.
    """
    theta, score, I0 = point
    C = data.columns
    rows = data.observed.shape[1]
    p, k = w.p, len(w.column)
    X, Z = w.column[:p], w.column[p:]
    widest = max(len(X), len(Z))
    # X'WX and Z'WZ are always symmetric. Given a plain True, numba would compile `_add_product` a second time for it.
    always = np.bool_(True)
    if_z_is_x = _are_equal(X, Z)

    loglik = 0.0
    for j in range(k):
        score[j] = 0.0
        for m in range(k):
            I0[j, m] = 0.0

    for first in range(0, rows, BLOCK):
        count = min(BLOCK, rows - first)
        block = slice(first, first + count)

        # 1. The two predictors. The components take turns, as they often share columns.
        for i in range(count):
            work[ETA_BETA, i] = 0.0
            work[ETA_ALPHA, i] = 0.0
        for j in range(0, widest, TILE):
            _add_predictor(C, X[j:], block, theta[j:], work[ETA_BETA])
            _add_predictor(C, Z[j:], block, theta[p + j :], work[ETA_ALPHA])

        # 2. Each row's log-likelihood, with its derivatives U and W.
        family(data.observed, first, count, work)
        for i in range(count):
            loglik += work[LOGLIK, i]
        _copy(work[U_BETA], U[0][block])
        _copy(work[U_ALPHA], U[1][block])

        # 3. The two parts of the score, and the three blocks of the information.
        for j in range(0, widest, TILE):
            if stop[0]:
                return math.nan
            add_score(C, X[j:], block, work[U_BETA], score[j:])
            add_score(C, Z[j:], block, work[U_ALPHA], score[p + j :])
            _add_product(C, X, j, block, work[W_BETA], X, always, I0[:p, :p])
            _add_product(C, X, j, block, work[W_ALPHA_BETA], Z, if_z_is_x, I0[:p, p:k])
            _add_product(C, Z, j, block, work[W_ALPHA], Z, always, I0[p:k, p:k])

    _fill_by_symmetry(I0, p, k, if_z_is_x)
    return loglik


@inner
def _are_equal(X: Indices, Z: Indices) -> bool:
    if len(X) != len(Z):
        return False
    for j in range(len(X)):  # noqa: SIM110 (numba has no generator expressions)
        if X[j] != Z[j]:
            return False
    return True


@inner
def _copy(source: Array, destination: Array) -> None:
    for i in range(len(destination)):
        destination[i] = source[i]


@inner
def _fill_by_symmetry(I0: Array, p: int, k: int, z_is_x: bool) -> None:
    """Fill in the lower triangles that were left out: that of X'WZ if Z is X, and then that of the whole."""
    if z_is_x:
        for j in range(p):
            for m in range(j):
                I0[j, p + m] = I0[m, p + j]
    for j in range(k):
        for m in range(j + 1, k):
            I0[m, j] = I0[j, m]


@merged
def _four(C: Array, A: Indices, block: slice) -> Columns:
    """The first four of the columns A. Past the end the last one repeats, and callers leave out what comes of it."""
    last = len(A) - 1
    return C[A[0]][block], C[A[min(1, last)]][block], C[A[min(2, last)]][block], C[A[min(3, last)]][block]


@inner
def _add_predictor(C: Array, A: Indices, block: slice, theta: Array, eta: Array) -> None:
    """eta += A theta, for A's first four columns."""
    if len(A) == 0:
        return
    a0, a1, a2, a3 = _four(C, A, block)
    c1 = theta[1] if len(A) > 1 else 0.0
    c2 = theta[2] if len(A) > 2 else 0.0
    c0 = theta[0]
    c3 = theta[3] if len(A) > 3 else 0.0
    for i in range(len(a0)):
        eta[i] += c0 * a0[i] + c1 * a1[i] + c2 * a2[i] + c3 * a3[i]


@inner
def add_score(C: Array, A: Indices, block: slice, U: Array, out: Array) -> None:
    """out += A'U, for A's first four columns."""
    if len(A) == 0:
        return
    a0, a1, a2, a3 = _four(C, A, block)
    sums = (0.0, 0.0, 0.0, 0.0)
    for i in range(len(a0)):
        sums = _add_scaled(sums, U[i], (a0[i], a1[i], a2[i], a3[i]))
    for r in range(min(TILE, len(A))):
        out[r] += sums[r]


@inner
def _add_product(C: Array, A: Indices, j: int, block: slice, W: Array, B: Indices, symmetric: bool, out: Array) -> None:
    """out += A'WB, for A's four columns from j. Of a `symmetric` product, only the upper triangle is filled."""
    if j >= len(A):
        return
    a = _four(C, A[j:], block)
    start = 0
    if symmetric:
        _add_tile(a, W, a, True, out[j:, j:])
        start = j + TILE
    for m in range(start, len(B), TILE):
        _add_tile(a, W, _four(C, B[m:], block), False, out[j:, m:])


@merged
def _add_tile(a: Columns, W: Array, b: Columns, upper: bool, out: Array) -> None:
    """out += a'Wb, or only its `upper` triangle. The 16 sums stay in registers, as the rows s0 to s3."""
    s0 = s1 = s2 = s3 = (0.0, 0.0, 0.0, 0.0)
    for i in range(len(a[0])):
        wb = (W[i] * b[0][i], W[i] * b[1][i], W[i] * b[2][i], W[i] * b[3][i])
        s0 = _add_scaled(s0, a[0][i], wb)
        s1 = _add_scaled(s1, a[1][i], wb)
        s2 = _add_scaled(s2, a[2][i], wb)
        s3 = _add_scaled(s3, a[3][i], wb)
    if upper:  # The compiler knows this at each call, and so never makes the sums that are thrown away here.
        s1 = (0.0, s1[1], s1[2], s1[3])
        s2 = (0.0, 0.0, s2[2], s2[3])
        s3 = (0.0, 0.0, 0.0, s3[3])
    tile = (s0, s1, s2, s3)
    for r in range(min(TILE, out.shape[0])):
        for c in range(min(TILE, out.shape[1])):
            out[r, c] += tile[r][c]


@merged
def _add_scaled(s: Four, a: float, b: Four) -> Four:
    """s + a b"""
    return s[0] + a * b[0], s[1] + a * b[1], s[2] + a * b[2], s[3] + a * b[3]

"""One pass over the data: the log-likelihood, its score and the information I_0, for the working coefficients."""

from mpr.kernel import rows
from mpr.kernel.jit import Array, Function, Indices, inner, merged
from mpr.kernel.state import BLOCK, Data, Scratch, Working

Four = tuple[float, float, float, float]
Columns = tuple[Array, Array, Array, Array]


@inner
def likelihood(family: Function, data: Data, w: Working, theta: Array, score: Array, I0: Array, s: Scratch) -> float:
    """The log-likelihood (1). Fills `score` with (X'U_beta, Z'U_alpha) and `I0` with the blocks of (5)."""
    C, work, p, k, n = data.columns, s.block, w.p, len(w.column), data.observed.shape[1]
    X, Z = w.column[:p], w.column[p:]
    loglik, shared = 0.0, k == 2 * p  # if Z equals X, then X'WZ is symmetric too
    for j in range(k):
        shared = shared and w.column[j] == w.column[j % p]
        score[j] = 0.0
        for m in range(k):
            I0[j, m] = 0.0
    for first in range(0, n, BLOCK):
        count = min(BLOCK, n - first)
        block = slice(first, first + count)
        for i in range(count):
            work[rows.ETA_BETA, i] = work[rows.ETA_ALPHA, i] = 0.0
        for j in range(0, max(p, k - p), 4):  # the components take turns, as they often share columns
            _add_predictor(C, X[j:], block, theta[j:], work[rows.ETA_BETA])
            _add_predictor(C, Z[j:], block, theta[p + j :], work[rows.ETA_ALPHA])
        family(data.observed, first, count, work)
        for i in range(count):
            loglik += work[rows.LOGLIK, i]
        copy(work[rows.U_BETA], s.U[0][block])
        copy(work[rows.U_ALPHA], s.U[1][block])
        for j in range(0, max(p, k - p), 4):
            if s.stop[0]:
                return float("nan")
            add_score(C, X[j:], block, work[rows.U_BETA], score[j:])
            add_score(C, Z[j:], block, work[rows.U_ALPHA], score[p + j :])
            _add_product(C, X, j, block, work[rows.W_BETA], X, p > 0, I0[:p, :p])
            _add_product(C, X, j, block, work[rows.W_ALPHA_BETA], Z, shared, I0[:p, p:k])
            _add_product(C, Z, j, block, work[rows.W_ALPHA], Z, p > 0, I0[p:k, p:k])
    for j in range(k):
        for m in range(j + 1, k):
            if shared and p <= m < p + j < k:
                I0[j, m] = I0[m - p, p + j]
            I0[m, j] = I0[j, m]
    return loglik


@inner
def copy(source: Array, destination: Array) -> None:
    for j in range(min(len(source), len(destination))):
        destination[j] = source[j]


@merged
def _four(C: Array, A: Indices, block: slice) -> Columns:
    """The first four of the columns A. Past the end the last one repeats, and callers leave out what comes of it."""
    last = len(A) - 1
    return C[A[0]][block], C[A[min(1, last)]][block], C[A[min(2, last)]][block], C[A[min(3, last)]][block]


@inner
def _add_predictor(C: Array, A: Indices, block: slice, theta: Array, eta: Array) -> None:
    """eta += A theta, for A's first four columns."""
    if len(A):
        a0, a1, a2, a3 = _four(C, A, block)
        c1 = theta[1] if len(A) > 1 else 0.0
        c2 = theta[2] if len(A) > 2 else 0.0
        c0, c3 = theta[0], theta[3] if len(A) > 3 else 0.0
        for i in range(len(a0)):
            eta[i] += c0 * a0[i] + c1 * a1[i] + c2 * a2[i] + c3 * a3[i]


@inner
def add_score(C: Array, A: Indices, block: slice, U: Array, out: Array) -> None:
    """out += A'U, for A's first four columns."""
    if len(A):
        a0, a1, a2, a3 = _four(C, A, block)
        sums = (0.0, 0.0, 0.0, 0.0)
        for i in range(len(a0)):
            sums = _add_scaled(sums, U[i], (a0[i], a1[i], a2[i], a3[i]))
        for r in range(min(4, len(A))):
            out[r] += sums[r]


@inner
def _add_product(C: Array, A: Indices, j: int, block: slice, W: Array, B: Indices, upper: bool, out: Array) -> None:
    """out += A'WB, for A's columns j to j + 3, in 4 x 4 tiles. If `upper`, only the upper triangle is filled."""
    if j < len(A):
        a = _four(C, A[j:], block)
        if upper:
            _add_tile(a, W, a, True, out[j:, j:])
        for m in range(j + 4 if upper else 0, len(B), 4):
            _add_tile(a, W, _four(C, B[m:], block), False, out[j:, m:])


@merged
def _add_tile(a: Columns, W: Array, b: Columns, upper: bool, out: Array) -> None:
    """The sums stay in registers. With `upper` known where this is compiled in, those not needed are never made."""
    s0 = s1 = s2 = s3 = (0.0, 0.0, 0.0, 0.0)
    for i in range(len(a[0])):
        wb = (W[i] * b[0][i], W[i] * b[1][i], W[i] * b[2][i], W[i] * b[3][i])
        s0, s1 = _add_scaled(s0, a[0][i], wb), _add_scaled(s1, a[1][i], wb)
        s2, s3 = _add_scaled(s2, a[2][i], wb), _add_scaled(s3, a[3][i], wb)
    if upper:
        s1, s2, s3 = (0.0, s1[1], s1[2], s1[3]), (0.0, 0.0, s2[2], s2[3]), (0.0, 0.0, 0.0, s3[3])
    tile = (s0, s1, s2, s3)
    for r in range(min(4, out.shape[0])):
        for c in range(min(4, out.shape[1])):
            out[r, c] += tile[r][c]


@merged
def _add_scaled(s: Four, a: float, b: Four) -> Four:
    return s[0] + a * b[0], s[1] + a * b[1], s[2] + a * b[2], s[3] + a * b[3]

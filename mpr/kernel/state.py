"""What the solver is given, what it changes, and the space that it works in."""

from typing import NamedTuple

import numpy as np

from mpr.kernel.jit import Array, Indices, Mask

BLOCK = 1024  # rows at a time, so that a block's columns stay in the processor's cache
FAILED, CONVERGED, TOO_LARGE = range(3)


class Data(NamedTuple):
    """A cohort. The three vectors have an element for each coefficient: the scale's `p`, then the shape's."""

    columns: Array  # of X and Z, each contiguous
    column: Indices  # which of these it multiplies
    mean_square: Array  # of that column
    end: Indices  # where its term ends. The penalty acts on terms, and a single column is a term of one
    p: int
    observed: Array
    n: float  # in the penalty


class Precision(NamedTuple):
    """How closely a maximum is pursued. Lengths are in standard errors."""

    tolerance: float = 1e-7  # for each element of the penalised score
    steps: int = 1000
    drift: float = 0.0  # up to this far, the quadratic model stands in for a pass over the data
    price: float = 0.0  # of a coefficient, in the criterion by which a search compares fits
    best: float = np.inf  # the least criterion so far. The further behind it a fit is, the further it may drift
    hold: float = 0.0  # a dropped term is held at zero while its score is below this share of its penalty
    most: int = 2**31  # a fit that keeps more coefficients than this is abandoned


class Fits(NamedTuple):
    """Points in the parameter space, one a row, with what is known at each."""

    theta: Array
    working: Mask  # the other coefficients are held at zero
    loglik: Array  # NaN asks for it, the score and the information to be computed first
    score: Array
    I0: Array  # among the working coefficients, in its top left corner
    drift: Array  # how far theta has moved since the data were last read
    status: Indices  # CONVERGED if the penalised score vanishes and I_lambda is positive definite
    n_sigma: Array  # n Sigma is diag(n_sigma), plus n_outer theta theta' within each term
    n_outer: Array
    variance: Array  # the diagonal of the inverse of I_lambda
    df: Array  # the diagonal of I_lambda^-1 I_0. For a held coefficient, an estimate of what it would be
    held_gain: Array  # likewise, what the held coefficients would add to the log-likelihood


class Working(NamedTuple):
    """One fit's working set, packed together. The first `p` of its coefficients are the scale's."""

    members: Indices
    column: Indices
    end: Indices
    lam: Array
    theta: Array
    score: Array
    p: int


class Scratch(NamedTuple):
    """One thread's space."""

    stop: Array  # another thread sets its one element to end the work early
    block: Array  # predictors and contributions, for a block of rows
    U: Array  # every row's two scores, from the last pass
    pull: Array  # each term's score over its penalty
    room: Working
    P: Array  # the penalty's derivatives
    H: Array  # the quadratic model's curvature
    L: Array  # a Cholesky factor
    target: Array  # the model's maximum
    target_score: Array
    direction: Array
    trial: Array
    trial_score: Array
    trial_I0: Array


def unevaluated(theta: Array, working: Mask | None = None, capacity: int | None = None) -> Fits:
    """Starting points, one a row of `theta`, with room for `capacity` working coefficients. By default, all work."""
    count, k = theta.shape
    score, n_sigma, n_outer, variance, df = np.zeros((5, count, k))
    drift, held_gain = np.zeros((2, count))
    working = np.ones((count, k), bool) if working is None else np.broadcast_to(working, theta.shape).copy()
    I0, status = np.zeros((count, capacity or k, capacity or k)), np.zeros(count, np.int64)
    loglik = np.full(count, np.nan)
    return Fits(theta.copy(), working, loglik, score, I0, drift, status, n_sigma, n_outer, variance, df, held_gain)


def scratch(rows: int, k: int, capacity: int, stop: Array) -> Scratch:
    """For fits of `k` coefficients, with at most `capacity` of them working."""
    members, column, end = np.empty((3, capacity), np.int64)
    lam, theta, score, target, target_score, direction, trial, trial_score = np.empty((8, capacity))
    H, L, trial_I0 = np.empty((3, capacity, capacity))
    block, U, P = aligned(8, BLOCK + 8), aligned(2, rows), np.empty((7, capacity))
    room = Working(members, column, end, lam, theta, score, 0)
    return Scratch(
        stop, block, U, np.empty(k), room, P, H, L, target, target_score, direction, trial, trial_score, trial_I0
    )


def aligned(count: int, length: int) -> Array:
    """Space for `count` vectors, padded so that each starts a cache line. No load then straddles two."""
    width = length + -length % 8
    memory = np.empty(count * width + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][: count * width].reshape(count, width)

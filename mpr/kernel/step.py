"""Where to step next: the maximum of the likelihood's quadratic model less the smoothed penalty.

Equation (5) expands the penalty as well, which is useless within epsilon of its corner. Here the penalty is kept
whole. Nothing in this file touches the data.
"""

import math

from mpr.kernel import cholesky
from mpr.kernel.jit import Array, Function, inner
from mpr.kernel.likelihood import copy
from mpr.kernel.penalties import BEND, EPSILON, N_OUTER, N_V, SIZE, SLOPE, add_curvature, smoothed
from mpr.kernel.state import Scratch, Working

ROUNDS = 50


@inner
def maximise_model(penalty: Function, w: Working, n: float, tolerance: float, s: Scratch) -> bool:
    """Find `s.target`, the maximum of the model whose curvature is `s.H`. False if it has none.

    Each round is some sweeps over the terms, which find the zeros, then a Newton step, which copes with correlation.
    """
    copy(w.theta, s.target)
    copy(w.score, s.target_score)
    for _ in range(ROUNDS):
        for _ in range(1 + len(w.lam) // 32):  # among many terms, they may spare a costly Newton step
            if not _sweep(w, s):
                return False
            cost = smoothed(penalty, w, s.target, n, s.P)
            # That step would overshoot a fine tolerance by far, so the sweeps must too.
            if score_vanishes(len(w.lam), s.target_score, s.P[N_V], s.H, tolerance * min(1.0, 1e4 * tolerance)):
                return True
        if not newton_direction(w, s):
            return False
        length = 1.0
        while length > 1e-4:
            if _try_step(w, length, s) - smoothed(penalty, w, s.trial, n, s.P) + cost >= -1e-13 * (1 + cost):
                copy(s.trial, s.target)
                copy(s.trial_score, s.target_score)
                break
            length /= 4
        else:
            smoothed(penalty, w, s.target, n, s.P)
        if score_vanishes(len(w.lam), s.target_score, s.P[N_V], s.H, tolerance):
            break
    return True


@inner
def newton_direction(w: Working, s: Scratch) -> bool:
    """Solve equation (5), I_lambda direction = the penalised score. False if I_lambda is not positive definite."""
    k, P = len(w.lam), s.P
    add_curvature(s.H, w, s.target, P, s.L)
    if not cholesky.factorise(s.L, k):
        for j in range(k):  # A concave penalty lies below its tangent, so it is safe to leave out its bend.
            P[N_OUTER, j] -= P[BEND, j] / (P[SIZE, j] + EPSILON) ** 2
        add_curvature(s.H, w, s.target, P, s.L)
        if not cholesky.factorise(s.L, k):
            return False
    for j in range(k):
        s.direction[j] = s.target_score[j] - P[N_V, j]
    cholesky.solve(s.L, k, s.direction)
    return True


@inner
def score_vanishes(k: int, score: Array, nV: Array, I0: Array, tolerance: float) -> bool:
    """Whether each element of the penalised score (4) is within `tolerance` of its own standard deviation."""
    for j in range(k):  # noqa: SIM110 (numba has no generator expressions)
        if not (score[j] - nV[j]) ** 2 <= tolerance**2 * abs(I0[j, j]):
            return False
    return True


@inner
def _try_step(w: Working, length: float, s: Scratch) -> float:
    """Fill `s.trial`, stopping at zero any term that would turn round, and give the model's gain there."""
    k, theta, trial = len(w.lam), s.target, s.trial
    first, along, squares = 0, 0.0, 0.0
    for j in range(k):
        trial[j] = theta[j] + length * s.direction[j]
        along, squares = along + trial[j] * theta[j], squares + (trial[j] - theta[j]) ** 2
        if w.end[j] == j + 1:
            if w.lam[j] > 0 and along < 0 and squares > EPSILON**2:
                for m in range(first, j + 1):
                    trial[m] = 0.0
            first, along, squares = j + 1, 0.0, 0.0
    gain = 0.0
    for j in range(k):
        total = s.target_score[j]
        for m in range(k):
            total -= s.H[j, m] * (trial[m] - theta[m])
        s.trial_score[j] = total
        gain += 0.5 * (s.target_score[j] + total) * (trial[j] - theta[j])
    return gain


@inner
def _sweep(w: Working, s: Scratch) -> bool:
    """Move each term in turn to its best place, with the norm of its block of H as a bound on the curvature."""
    k, first, theta, g, b = len(w.lam), 0, s.target, s.target_score, s.direction
    while first < k:
        end, h, size = w.end[first], 0.0, 0.0
        for j in range(first, end):
            for m in range(first, end):
                h += s.H[j, m] ** 2
        h = math.sqrt(h)
        for j in range(first, end):
            if not s.H[j, j] > 0:
                return False
            b[j] = g[j] + h * theta[j]
            size += b[j] ** 2
        shrink = _best_size(math.sqrt(size), h, s.P[SLOPE, first]) / math.sqrt(size) if size else 0.0
        for j in range(first, end):
            change = shrink * b[j] - theta[j]
            theta[j] += change
            for m in range(k):
                g[m] -= s.H[j, m] * change
        first = end
    return True


@inner
def _best_size(b: float, h: float, c: float) -> float:
    """The x that maximises b x - h x^2 / 2 - c a(x): soft thresholding, for the smoothed absolute value."""
    if c == 0:
        return b / h
    lower = x = max(b - c, 0.0) / h
    if b < c:
        x = min(EPSILON * b / math.sqrt((c - b) * (c + b)), b / h)
    for _ in range(30):
        over_root = 1 / math.sqrt(x * x + EPSILON**2)
        change = (b - h * x - c * x * over_root) / (h + c * EPSILON**2 * over_root**3)
        x = max(x + change, lower)
        if abs(change) <= 1e-2 * x:
            break
    return x

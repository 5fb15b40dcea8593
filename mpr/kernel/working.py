"""The working set. A term outside it is held at zero, and costs a score but no row of the information."""

import math

from mpr.kernel.jit import Array, inner
from mpr.kernel.likelihood import add_score
from mpr.kernel.penalties import EPSILON
from mpr.kernel.state import Data, Fits, Scratch, Working

#: A working term is let go at this much less pull than admits it, so that it does not come and go.
SLACK = 0.9


@inner
def gather(data: Data, lam: Array, fits: Fits, m: int, room: Working) -> Working:
    k = p = 0
    for j in range(len(lam)):
        if fits.working[m, j]:
            room.members[k], room.column[k], room.end[k] = j, data.column[j], data.end[j] - j + k
            room.lam[k], room.theta[k], room.score[k] = lam[j], fits.theta[m, j], fits.score[m, j]
            k, p = k + 1, p + (j < data.p)
    return Working(room.members[:k], room.column[:k], room.end[:k], room.lam[:k], room.theta[:k], room.score[:k], p)


@inner
def scatter(w: Working, fits: Fits, m: int) -> None:
    for j in range(len(w.members)):
        fits.theta[m, w.members[j]], fits.score[m, w.members[j]] = w.theta[j], w.score[j]


@inner
def score_all(data: Data, score: Array, U: Array) -> None:
    """X'U_beta and Z'U_alpha, for every coefficient."""
    X, Z, everyone = data.column[: data.p], data.column[data.p :], slice(0, data.observed.shape[1])
    for j in range(len(score)):
        score[j] = 0.0
    for j in range(0, max(len(X), len(Z)), 4):
        add_score(data.columns, X[j:], everyone, U[0], score[j:])
        add_score(data.columns, Z[j:], everyone, U[1], score[data.p + j :])


@inner
def revise(data: Data, lam: Array, hold: float, fits: Fits, m: int, s: Scratch) -> tuple[bool, float]:
    """Let go of terms that rest at zero, and admit the strongest of those that pull away from it.

    A term's pull is its score over its penalty: zero is optimal while that is below 1. Gives whether the set has
    changed, and the greatest pull left outside it.
    """
    theta, working, pull = fits.theta[m], fits.working[m], s.pull
    size = resting = first = 0
    strongest = squares = score_squares = 0.0
    for j in range(len(lam)):
        # The score at zero. In a very large sample, even the last epsilon of the way changes it.
        place = size + j - first
        score = fits.score[m, j] + (fits.I0[m, place, place] * theta[j] if working[j] else 0.0)
        squares, score_squares, pull[j] = squares + theta[j] ** 2, score_squares + score**2, -1.0
        if data.end[j] == j + 1:
            pull[first] = math.sqrt(score_squares) / (data.n * lam[j]) if lam[j] else math.inf
            if working[j]:
                size += j + 1 - first
                if pull[first] < SLACK * hold and squares < (4 * EPSILON) ** 2:
                    resting += j + 1 - first
                else:
                    pull[first] = -1.0
            else:
                strongest = max(strongest, pull[first])
            first, squares, score_squares = j + 1, 0.0, 0.0
    if strongest < hold and 3 * resting < size:  # a change costs a pass, which so few would not repay
        return False, strongest

    for j in range(len(lam)):
        if working[j] and pull[j] >= 0:
            for i in range(j, data.end[j]):
                working[i], theta[i] = False, 0.0
    size -= resting
    changed, enough = resting > 0, size + max(size, 8)
    while True:
        first = 0
        for j in range(len(lam)):
            if pull[j] > pull[first]:
                first = j
        if pull[first] < hold or size >= enough or size + data.end[first] - first > fits.I0.shape[1]:
            return changed, pull[first]
        for j in range(first, data.end[first]):
            working[j], pull[j] = True, -1.0
        changed, size = True, size + data.end[first] - first


@inner
def estimate_held(data: Data, w: Working, lam: Array, fits: Fits, m: int, pull: Array) -> None:
    """Smoothing would leave each held term within about epsilon of zero. Estimate what that would add to BIC."""
    fits.held_gain[m], first, r = 0.0, 0, 0.0
    for j in range(len(lam)):
        if not fits.working[m, j]:
            if j >= first:
                first, r = data.end[j], min(pull[j], 0.99)
                fits.held_gain[m] += EPSILON * data.n * lam[j] * r * r / math.sqrt(1 - r * r)
            intercept, place = (0, 0) if j < data.p else (data.p, w.p)
            information = abs(fits.I0[m, place, place]) * data.mean_square[j] / data.mean_square[intercept]
            n_sigma = data.n * lam[j] / EPSILON * (1 - r * r) * math.sqrt(1 - r * r)
            fits.df[m, j], fits.variance[m, j] = information / (information + n_sigma), 0.0

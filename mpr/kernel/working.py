"""The working set. A term outside it is held at zero, and costs a score but no row of the information.

A term's pull is the length of its score at zero, over n lambda. Zero is its best place while that is below 1.
"""

import math

from mpr.kernel.jit import Array, Indices, Mask, inner, spliced
from mpr.kernel.likelihood import TILE, add_score
from mpr.kernel.penalties import EPSILON
from mpr.kernel.state import Data, Fits, Point, Working

#: Stands for the pull of a term that stays in the set, and fills the places of every term's later coefficients.
NO_PULL = -1.0
#: A working term is let go at this share of the pull that admits it, so that it does not come and go.
SLACK = 0.9
#: It must also be smaller than this, and so lie in the penalty's rounded corner.
AT_REST = 4 * EPSILON
#: A change of the set costs a pass. Letting go repays that only if one working coefficient in this many is at rest.
WORTH_LETTING_GO = 3
#: A revision stops admitting once it has doubled the set, or added this many if that is more.
#: The first terms to enter often take away the others' pull.
LEAST_GROWTH = 8
#: The estimates for a held term grow without limit as its pull nears 1, so they are made at no more than this.
GREATEST_PULL = 0.99


@inner
def gather(data: Data, lam: Array, fits: Fits, m: int, room: Working, here: Point) -> Working:
    """Pack the working set of fit `m` into `room`, and its coefficients and their score into `here`."""
    working, theta, score = fits.working[m], fits.theta[m], fits.score[m]
    members, column, end, working_lam, _ = room
    k = 0
    p = 0
    for j in range(len(lam)):
        if working[j]:
            members[k] = j
            column[k] = data.column[j]
            end[k] = k + data.end[j] - j  # a term works as a whole, so its end is as far ahead as before
            working_lam[k] = lam[j]
            here.theta[k] = theta[j]
            here.score[k] = score[j]
            k += 1
            if j < data.p:
                p += 1
    return Working(members[:k], column[:k], end[:k], working_lam[:k], p)


@inner
def scatter(w: Working, here: Point, theta: Array, score: Array) -> None:
    """Put the working coefficients and their score back in their places among all."""
    for j in range(len(w.members)):
        theta[w.members[j]] = here.theta[j]
        score[w.members[j]] = here.score[j]


@inner
def score_all(data: Data, U: Array, score: Array) -> None:
    """Fill `score` with X'U_beta and Z'U_alpha, for every coefficient."""
    X, Z = data.column[: data.p], data.column[data.p :]
    everyone = slice(0, data.observed.shape[1])
    for j in range(len(score)):
        score[j] = 0.0
    for j in range(0, max(len(X), len(Z)), TILE):
        add_score(data.columns, X[j:], everyone, U[0], score[j:])
        add_score(data.columns, Z[j:], everyone, U[1], score[data.p + j :])


@spliced
def revise(data: Data, lam: Array, hold: float, working: Mask, point: Point, pull: Array) -> tuple[bool, float]:
    """Let go of terms that rest at zero, and admit the strongest of those whose pull has reached `hold`.

    `point` has all the coefficients and their scores, but the information of only the `working` ones.
    Gives whether the set has changed, and the greatest pull left outside it.
    """
    size, resting, strongest = _measure_pulls(data, lam, hold, working, point, pull)
    if strongest < hold and WORTH_LETTING_GO * resting < size:
        return False, strongest
    _let_go(data.end, pull, working, point.theta)
    admitted, strongest = _admit(data.end, pull, hold, working, size - resting, len(point.I0))
    return resting > 0 or admitted > 0, strongest


@inner
def _measure_pulls(
    data: Data, lam: Array, hold: float, working: Mask, point: Point, pull: Array
) -> tuple[int, int, float]:
    """Fill `pull` for the terms that are held or at rest.

    Gives the number of working coefficients, how many of those are at rest, and the greatest pull of a held term.
    """
    size = 0
    resting = 0
    strongest = 0.0
    first = 0  # of the term that j is in
    squares = 0.0  # of that term's coefficients
    score_squares = 0.0
    for j in range(len(lam)):
        # The score at zero. In a very large sample, even the last epsilon of the way changes it.
        score = point.score[j]
        if working[j]:
            score += point.I0[size, size] * point.theta[j]
            size += 1
        squares += point.theta[j] ** 2
        score_squares += score**2
        pull[j] = NO_PULL

        if data.end[j] == j + 1:
            strength = math.sqrt(score_squares) / (data.n * lam[j]) if lam[j] != 0 else math.inf
            if not working[j]:
                pull[first] = strength
                strongest = max(strongest, strength)
            elif strength < SLACK * hold and squares < AT_REST**2:
                pull[first] = strength
                resting += j + 1 - first
            first = j + 1
            squares = 0.0
            score_squares = 0.0
    return size, resting, strongest


@inner
def _let_go(end: Indices, pull: Array, working: Mask, theta: Array) -> None:
    """Hold at zero the terms that are at rest, which are the working ones that have a pull."""
    for first in range(len(pull)):
        if working[first] and pull[first] != NO_PULL:
            for j in range(first, end[first]):
                working[j] = False
                theta[j] = 0.0


@inner
def _admit(end: Indices, pull: Array, hold: float, working: Mask, size: int, capacity: int) -> tuple[int, float]:
    """Admit terms to a set of this `size`, strongest first. Gives the coefficients admitted, and the next pull."""
    admitted = 0
    enough = max(size, LEAST_GROWTH)
    while True:
        first = 0  # of the strongest term
        for j in range(len(pull)):
            if pull[j] > pull[first]:
                first = j
        width = end[first] - first
        if pull[first] < hold or admitted >= enough or size + admitted + width > capacity:
            return admitted, pull[first]
        for j in range(first, end[first]):
            working[j] = True
            pull[j] = NO_PULL
        admitted += width


@inner
def estimate_held(data: Data, p: int, lam: Array, pull: Array, fits: Fits, m: int) -> None:
    """Estimate what the held terms would add to BIC's two parts, had they been fitted. `p` of the set are the scale's.

    With a pull of r, smoothing would leave a term at epsilon r / sqrt(1 - r^2), where (4) holds.
    """
    working, I0, df, variance = fits.working[m], fits.I0[m], fits.df[m], fits.variance[m]
    gain = 0.0
    end = 0  # of the last held term
    r = 0.0
    for j in range(len(lam)):
        if working[j]:
            continue
        if j >= end:  # a term begins, and gains its score times its size
            end = data.end[j]
            r = min(pull[j], GREATEST_PULL)
            gain += EPSILON * data.n * lam[j] * r * r / math.sqrt(1 - r * r)

        # The information is taken to be that of the component's intercept, on the scale of this column.
        intercept = 0 if j < data.p else data.p
        place = 0 if j < data.p else p  # of the intercept in the set
        information = abs(I0[place, place]) * data.mean_square[j] / data.mean_square[intercept]
        n_sigma = data.n * lam[j] / EPSILON * (1 - r * r) * math.sqrt(1 - r * r)
        df[j] = information / (information + n_sigma)
        variance[j] = 0.0
    fits.held_gain[m] = gain

"""Where to step next: the maximum of the likelihood's quadratic model less the smoothed penalty.

Equation (5) expands the penalty as well, which is useless within epsilon of its corner. Here the penalty is kept
whole. Nothing in this file touches the data.
"""

import math

from mpr.kernel import cholesky
from mpr.kernel.jit import Array, Function, inner, spliced
from mpr.kernel.penalties import EPSILON, add_curvature, smoothed
from mpr.kernel.state import BEND, N_OUTER, N_V, SIZE, SLOPE, Model, Point, Working

#: An objective that falls by less than this share of its size has only been rounded.
ROUNDING = 1e-13
#: After this many rounds the best point so far will do, since the solver checks it and asks again.
ROUNDS = 50
#: A round has one more sweep for each this many coefficients. Among many, sweeps may spare a costly Newton step.
COEFFICIENTS_PER_SWEEP = 32
#: A Newton step would beat a tolerance finer than this by far. To stand in for that step, sweeps must do so too.
FINE_TOLERANCE = 1e-4
#: A Newton step that does not climb is divided by this, until it is the shortest share below. Then sweeps go on alone.
SHORTENING = 4.0
SHORTEST_NEWTON_STEP = 1e-4
#: A sweep finds a term's size to within this share, in at most this many steps. The Newton step does the rest.
SIZE_TOLERANCE = 1e-2
SIZE_STEPS = 30


@inner
def maximise_model(penalty: Function, w: Working, n: float, tolerance: float, model: Model) -> bool:
    """Move `model.target` to the model's maximum. False if it has none.

    Each round is some sweeps over the terms, which find the zeros, then a Newton step, which copes with correlation.
    `model.P` must describe the penalty at the target when this begins, and does so when it ends.
    """
    target, trial, direction, P, L = model
    sweeps = 1 + len(w.lam) // COEFFICIENTS_PER_SWEEP
    sweep_tolerance = tolerance * min(1.0, tolerance / FINE_TOLERANCE)
    for _ in range(ROUNDS):
        for _ in range(sweeps):
            is_concave = _sweep(w, target, P, direction)
            if not is_concave:
                return False
            cost = smoothed(penalty, w, target.theta, n, P)
            if score_vanishes(w, target, P, sweep_tolerance):
                return True

        is_concave = newton_direction(w, target, P, L, direction)
        if not is_concave:
            return False
        _take_newton_step(penalty, w, n, cost, direction, target, trial, P)
        if score_vanishes(w, target, P, tolerance):
            break
    return True


@inner
def score_vanishes(w: Working, point: Point, P: Array, tolerance: float) -> bool:
    """Whether each element of the penalised score (4) is within `tolerance` of its own standard deviation."""
    for j in range(len(w.lam)):
        penalised_score = point.score[j] - P[N_V, j]
        if not penalised_score**2 <= tolerance**2 * abs(point.I0[j, j]):  # so written that NaN fails
            return False
    return True


@inner
def copy_position(w: Working, source: Point, destination: Point) -> None:
    """Copy the coefficients and their score, but not the information."""
    for j in range(len(w.lam)):
        destination.theta[j] = source.theta[j]
        destination.score[j] = source.score[j]


@inner
def newton_direction(w: Working, point: Point, P: Array, L: Array, direction: Array) -> bool:
    """Solve equation (5), I_lambda direction = the penalised score. False if I_lambda is not positive definite."""
    k = len(w.lam)
    add_curvature(w, point, P, L)
    is_definite = cholesky.factorise(L, k)
    if not is_definite:
        # A concave penalty lies below its tangent, so it is safe to try again without its bend.
        for j in range(k):
            P[N_OUTER, j] -= P[BEND, j] / (P[SIZE, j] + EPSILON) ** 2
        add_curvature(w, point, P, L)
        is_definite = cholesky.factorise(L, k)
    if is_definite:
        for j in range(k):
            direction[j] = point.score[j] - P[N_V, j]
        cholesky.solve(L, k, direction)
    return is_definite


@spliced
def _take_newton_step(
    penalty: Function, w: Working, n: float, cost: float, direction: Array, target: Point, trial: Point, P: Array
) -> None:
    """Move `target`, where the penalty is `cost`, along `direction`. The step is shortened until it climbs."""
    length = 1.0
    while length > SHORTEST_NEWTON_STEP:
        _place_trial(w, target.theta, length, direction, trial.theta)
        gain = _score_trial(w, target, trial)
        trial_cost = smoothed(penalty, w, trial.theta, n, P)
        if gain - trial_cost + cost >= -ROUNDING * (1 + cost):
            copy_position(w, trial, target)
            return
        length /= SHORTENING
    smoothed(penalty, w, target.theta, n, P)  # the target stays, so P must describe it again


@inner
def _place_trial(w: Working, theta: Array, length: float, direction: Array, trial: Array) -> None:
    """trial = theta + length direction, but a penalised term that would turn round stops at zero."""
    first = 0  # of the term that j is in
    along = 0.0  # the product of that term's old and new coefficients
    squared_move = 0.0
    for j in range(len(w.lam)):
        trial[j] = theta[j] + length * direction[j]
        along += trial[j] * theta[j]
        squared_move += (trial[j] - theta[j]) ** 2
        if w.end[j] == j + 1:
            # A move shorter than epsilon stays within the rounded corner, where Newton's step is sound.
            if w.lam[j] > 0 and along < 0 and squared_move > EPSILON**2:
                for m in range(first, j + 1):
                    trial[m] = 0.0
            first = j + 1
            along = 0.0
            squared_move = 0.0


@inner
def _score_trial(w: Working, target: Point, trial: Point) -> float:
    """Fill in the model's score at `trial`, and give what the model gains on the way there from `target`."""
    k = len(w.lam)
    for j in range(k):
        trial.score[j] = target.score[j]
    # One coefficient's move at a time. Written as a sum for each score, this would be added up in one order when
    # freshly compiled and in another when read from the cache, and the last digits would differ between processes.
    for j in range(k):
        change = trial.theta[j] - target.theta[j]
        for m in range(k):
            trial.score[m] -= target.I0[j, m] * change

    gain = 0.0
    for j in range(k):
        gain += 0.5 * (target.score[j] + trial.score[j]) * (trial.theta[j] - target.theta[j])
    return gain


@inner
def _sweep(w: Working, target: Point, P: Array, b: Array) -> bool:
    """Move each term in turn to its best place, with the others fixed. False if the model is not concave in one.

    `b` is space for the score that a term would have at zero.
    """
    theta, score, curvature = target
    k = len(w.lam)
    first = 0
    while first < k:
        end = w.end[first]

        # The norm h of the term's block bounds its curvature in every direction. For one column, it is exact.
        squares = 0.0
        for j in range(first, end):
            for m in range(first, end):
                squares += curvature[j, m] ** 2
        h = math.sqrt(squares)

        # The best place is along b, so only its size remains to be found.
        squares = 0.0
        for j in range(first, end):
            if not curvature[j, j] > 0:
                return False
            b[j] = score[j] + h * theta[j]
            squares += b[j] ** 2
        length = math.sqrt(squares)
        shrink = _best_size(length, h, P[SLOPE, first]) / length if length != 0 else 0.0

        # Move there, and keep every score up to date.
        for j in range(first, end):
            change = shrink * b[j] - theta[j]
            theta[j] += change
            for m in range(k):
                score[m] -= curvature[j, m] * change
        first = end
    return True


@inner
def _best_size(b: float, h: float, c: float) -> float:
    """The x that maximises b x - h x^2 / 2 - c a(x): soft thresholding, for the smoothed absolute value a."""
    if c == 0:
        return b / h
    least = max(b - c, 0.0) / h  # the answer with no smoothing
    x = least
    if b < c:  # within the corner: the answer if h were 0, or if c were 0, whichever is less
        x = min(EPSILON * b / math.sqrt((c - b) * (c + b)), b / h)
    for _ in range(SIZE_STEPS):  # Newton's method
        over_root = 1 / math.sqrt(x * x + EPSILON**2)
        change = (b - h * x - c * x * over_root) / (h + c * EPSILON**2 * over_root**3)
        x = max(x + change, least)
        if abs(change) <= SIZE_TOLERANCE * x:
            break
    return x

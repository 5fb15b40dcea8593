"""Safeguarded Newton steps for (5), for any family and any penalty."""

import math
from functools import cache

import numpy as np
from numba import typeof, types

from mpr.kernel import cholesky, working
from mpr.kernel.jit import PENALTY, ROWS, Array, Function, entry, inner, spliced
from mpr.kernel.likelihood import likelihood
from mpr.kernel.penalties import ZERO, add_curvature, smoothed
from mpr.kernel.state import (
    CONVERGED,
    FAILED,
    N_OUTER,
    N_SIGMA,
    SIZE,
    TOO_LARGE,
    Data,
    Fits,
    Point,
    Precision,
    Scratch,
    Working,
    scratch,
    unevaluated,
)
from mpr.kernel.step import ROUNDING, copy_position, maximise_model, score_vanishes

#: The model is maximised to this share of the tolerance, which leaves the rest for the model's own error.
MODEL_SHARE = 0.25
#: A step is halved until it is this share of the whole. If it still does not climb, its direction is at fault.
SHORTEST_STEP = 1e-3

# The ridge is the share of the diagonal of I_0 that is added to the model's curvature, as in Marquardt's method.
# It falls faster than it rises, so that plain Newton steps soon return.
FIRST_RIDGE = 1e-3
RIDGE_RISE = 4.0
RIDGE_FALL = 10.0
LEAST_RIDGE = 1e-8  # one this small changes nothing, and is dropped
GREATEST_RIDGE = 1e12  # with one this large the steps are lost in rounding, and the fit has failed

#: A coefficient larger than this is clear of the penalty's corner, and is sure to pay its whole price in a criterion.
SURELY_KEPT = 3 * ZERO
#: A fit that is losing a search may be in error by this share of the margin by which it loses.
HARMLESS_SHARE = 0.25


@cache
def compiled() -> Function:
    """`maximise`, compiled for arguments of the same types as these examples, in which every array is contiguous."""
    matrix = np.ones((1, 1))
    vector = np.ones(1)
    indices = np.zeros(1, np.int64)
    data = Data(columns=matrix, column=indices, mean_square=vector, end=indices, p=1, observed=matrix, n=1.0)
    examples = (data, matrix, Precision(), unevaluated(matrix), scratch(1, 1, 1, vector))
    signature = types.void(types.FunctionType(ROWS), types.FunctionType(PENALTY), *map(typeof, examples))
    return entry(maximise, signature)


def maximise(
    family: Function, penalty: Function, data: Data, lam: Array, precision: Precision, fits: Fits, s: Scratch
) -> None:
    """Move each of `fits` to the maximum (3) for its row of `lam`, which has a lambda for each coefficient."""
    for m in range(len(lam)):
        fits.status[m] = _climb(family, penalty, data, lam[m], precision, fits, m, s)


@spliced
def _climb(
    family: Function, penalty: Function, data: Data, lam: Array, precision: Precision, fits: Fits, m: int, s: Scratch
) -> int:
    """Move fit `m` to its maximum, and say how that ended."""
    stop, work, U, pull, room, theta, score, model = s
    target, trial, _, P, L = model
    n = data.n
    here = Point(theta, score, fits.I0[m])
    w = working.gather(data, lam, fits, m, room, here)

    loglik = fits.loglik[m]  # NaN whenever the data must be read again
    drift = fits.drift[m]
    ridge = 0.0
    scored = not math.isnan(loglik)  # whether the scores of the held terms are up to date
    pull_outside = 0.0  # the greatest pull among the held terms

    for step in range(precision.steps + 1):
        # 1. Take stock. The working coefficients have settled if their penalised score (4) vanishes.
        if math.isnan(loglik):
            loglik = likelihood(family, data, w, here, work, U, stop)
            drift = 0.0
        fits.loglik[m] = loglik
        fits.drift[m] = drift
        cost = smoothed(penalty, w, theta, n, P)
        objective = loglik - cost
        settled = score_vanishes(w, here, P, precision.tolerance)
        if settled and _count_kept(w, P, ZERO) > precision.most:
            return TOO_LARGE

        # 2. Record the point. Scoring the held terms is dear, so that waits until the others have settled.
        some_held = len(w.lam) < len(lam)
        if settled and some_held and precision.hold > 0 and not scored:
            working.score_all(data, U, fits.score[m])
        scored = scored or settled or not some_held
        working.scatter(w, here, fits.theta[m], fits.score[m])
        if step == precision.steps or math.isnan(objective) or stop[0]:
            return FAILED

        # 3. Revise the working set, and begin again if it has changed.
        if precision.hold > 0 and scored:
            whole = Point(fits.theta[m], fits.score[m], here.I0)
            changed, pull_outside = working.revise(data, lam, precision.hold, fits.working[m], whole, pull)
            if changed:
                w = working.gather(data, lam, fits, m, room, here)
                loglik = math.nan
                scored = False
                continue

        # 4. Finish, if the fit has settled. It is at a maximum only if I_lambda has a Cholesky factor.
        if settled:
            if pull_outside >= 1:  # a held term should move, and there was no room for it
                return TOO_LARGE
            add_curvature(w, here, P, L)
            is_definite = cholesky.factorise(L, len(w.lam))
            if not (is_definite and math.isfinite(objective)):
                return FAILED
            _record_degrees_of_freedom(w, theta, P, L, fits, m)
            if precision.hold > 0:
                working.estimate_held(data, w.p, lam, pull, fits, m)
            return CONVERGED

        # 5. Choose a target: the maximum of the likelihood's quadratic model, less the penalty.
        _start_model(w, here, ridge, target)
        has_target = maximise_model(penalty, w, n, MODEL_SHARE * precision.tolerance, model)

        # 6. Go there on the model's word, with no pass over the data, if the model's error cannot matter.
        if has_target and ridge == 0:
            gain, length = _forecast(w, here, target)
            kept = _count_kept(w, P, SURELY_KEPT)
            if _error_is_harmless(loglik + gain, drift + length, kept, n, precision):
                copy_position(w, target, here)
                loglik += gain
                drift += length
                continue

        # 7. Otherwise read the data on the way there, to find how far the true objective (2) allows a step to go.
        scored = False
        trial_loglik = math.nan
        if has_target:
            trial_loglik = _search_line(family, penalty, data, w, theta, objective, drift, s)

        # 8. Take that step, and trust the model more. If there is none, undo any drift, or trust the model less.
        if not math.isnan(trial_loglik):
            copy_position(w, trial, here)
            _copy_information(w, trial, here)
            loglik = trial_loglik
            drift = 0.0
            ridge = ridge / RIDGE_FALL if ridge > LEAST_RIDGE else 0.0
        elif drift != 0:
            loglik = math.nan
        elif ridge > GREATEST_RIDGE:
            return FAILED
        else:
            ridge = RIDGE_RISE * ridge if ridge > 0 else FIRST_RIDGE
    return FAILED


@inner
def _count_kept(w: Working, P: Array, least: float) -> int:
    """How many penalised coefficients belong to terms that are larger than `least`."""
    kept = 0
    for j in range(len(w.lam)):
        if w.lam[j] > 0 and P[SIZE, j] > least:
            kept += 1
    return kept


@inner
def _copy_information(w: Working, source: Point, destination: Point) -> None:
    k = len(w.lam)
    for j in range(k):
        for i in range(k):
            destination.I0[j, i] = source.I0[j, i]


@inner
def _start_model(w: Working, here: Point, ridge: float, target: Point) -> None:
    """The model has the likelihood's score and information at this point, but for the ridge."""
    copy_position(w, here, target)
    _copy_information(w, here, target)
    for j in range(len(w.lam)):
        target.I0[j, j] += ridge * abs(here.I0[j, j])


@inner
def _forecast(w: Working, here: Point, target: Point) -> tuple[float, float]:
    """What the model says that the log-likelihood gains at `target`, and how many standard errors away that is."""
    gain = 0.0
    squared_length = 0.0
    for j in range(len(w.lam)):
        change = target.theta[j] - here.theta[j]
        squared_length += abs(here.I0[j, j]) * change**2
        gain += 0.5 * (here.score[j] + target.score[j]) * change
    return gain, math.sqrt(squared_length)


@inner
def _error_is_harmless(loglik: float, drift: float, kept: int, n: float, precision: Precision) -> bool:
    """Whether a fit is so near where the data were last read, or so far from winning, that the model will do."""
    if drift < precision.drift:
        return True
    behind = precision.price * kept - 2 * loglik - precision.best
    error = (drift + 1) ** 3 / math.sqrt(n)  # a generous size for the cubic term, which the model leaves out
    return error < HARMLESS_SHARE * behind


@spliced
def _search_line(
    family: Function, penalty: Function, data: Data, w: Working, start: Array, to_beat: float, drift: float, s: Scratch
) -> float:
    """Halve the step from `start` to the model's target until the objective is no less than `to_beat`.

    Leaves that point in the model's `trial`, and gives its log-likelihood. Gives NaN if there is no such point.
    """
    target, trial, _, P, _ = s.model
    slack = ROUNDING * (data.n + abs(to_beat)) + drift**2  # after a drift, `to_beat` is only an estimate
    share = 1.0
    while share > SHORTEST_STEP:
        for j in range(len(w.lam)):
            trial.theta[j] = start[j] + share * (target.theta[j] - start[j])
        loglik = likelihood(family, data, w, trial, s.block, s.U, s.stop)
        cost = smoothed(penalty, w, trial.theta, data.n, P)
        if loglik - cost >= to_beat - slack:
            return loglik
        if drift != 0:  # the fault may lie with that estimate, so a shorter step is not worth its pass
            break
        share /= 2
    return math.nan


@inner
def _record_degrees_of_freedom(w: Working, theta: Array, P: Array, L: Array, fits: Fits, m: int) -> None:
    """They are the diagonal of I_lambda^-1 I_0 = 1 - I_lambda^-1 n Sigma. `L` is the Cholesky factor of I_lambda."""
    k = len(w.lam)
    cholesky.invert(L, k)
    first = 0  # of the term that j is in
    for j in range(k):
        variance = 0.0
        along = 0.0  # row j of I_lambda^-1 times theta, within the term
        for i in range(first, w.end[j]):
            element = cholesky.inverse_element(L, k, i, j)
            along += element * theta[i]
            if i == j:
                variance = element
        place = w.members[j]
        fits.variance[m, place] = variance
        fits.n_sigma[m, place] = P[N_SIGMA, j]
        fits.n_outer[m, place] = P[N_OUTER, j]
        fits.df[m, place] = 1 - P[N_SIGMA, j] * variance - P[N_OUTER, j] * along * theta[j]
        if w.end[j] == j + 1:
            first = j + 1

"""Safeguarded Newton steps for (5), for any family and any penalty."""

import math
from functools import cache

import numpy as np
from numba import typeof, types

from mpr.kernel import cholesky, working
from mpr.kernel.jit import PENALTY, ROWS, Array, Function, entry, inner
from mpr.kernel.likelihood import copy, likelihood
from mpr.kernel.penalties import N_OUTER, N_SIGMA, N_V, SIZE, ZERO, add_curvature, smoothed
from mpr.kernel.state import CONVERGED, FAILED, TOO_LARGE, Data, Fits, Precision, Scratch, Working, scratch, unevaluated
from mpr.kernel.step import maximise_model, score_vanishes


@cache
def compiled() -> Function:
    """`maximise`, for arguments typed like these, in which every array is contiguous."""
    one, indices = np.ones((1, 1)), np.zeros(1, np.int64)
    data = Data(one, indices, one[0], indices, 1, one, 1.0)
    examples = (data, one, Precision(), unevaluated(one), scratch(1, 1, 1, one[0]))
    return entry(maximise, types.void(types.FunctionType(ROWS), types.FunctionType(PENALTY), *map(typeof, examples)))


def maximise(
    family: Function, penalty: Function, data: Data, lam: Array, precision: Precision, fits: Fits, s: Scratch
) -> None:
    """Move each of `fits` to the maximum (3) for its row of `lam`."""
    for m in range(len(lam)):
        w, I0 = working.gather(data, lam[m], fits, m, s.room), fits.I0[m]
        # `scored` says that the held terms' scores are up to date.
        ridge, outside, scored, fits.status[m] = 0.0, 0.0, not math.isnan(fits.loglik[m]), FAILED
        for step in range(precision.steps + 1):
            if math.isnan(fits.loglik[m]):
                fits.loglik[m], fits.drift[m] = likelihood(family, data, w, w.theta, w.score, I0, s), 0.0
            objective = fits.loglik[m] - smoothed(penalty, w, w.theta, data.n, s.P)
            settled = score_vanishes(len(w.lam), w.score, s.P[N_V], I0, precision.tolerance)
            if settled and _count_kept(w, s.P, ZERO) > precision.most:
                fits.status[m] = TOO_LARGE
                break
            if settled and precision.hold and not scored and len(w.lam) < lam.shape[1]:
                working.score_all(data, fits.score[m], s.U)
            scored = scored or settled or len(w.lam) == lam.shape[1]
            working.scatter(w, fits, m)
            if step == precision.steps or math.isnan(objective) or s.stop[0]:
                break

            if precision.hold and scored:
                changed, outside = working.revise(data, lam[m], precision.hold, fits, m, s)
                if changed:
                    w, fits.loglik[m], scored = working.gather(data, lam[m], fits, m, s.room), math.nan, False
                    continue
            if settled:
                if outside >= 1:
                    fits.status[m] = TOO_LARGE
                elif math.isfinite(objective) and _conclude(w, fits, m, s):
                    fits.status[m] = CONVERGED
                    if precision.hold:
                        working.estimate_held(data, w, lam[m], fits, m, s.pull)
                break

            for j in range(len(w.lam)):
                copy(I0[j], s.H[j][: len(w.lam)])
                s.H[j, j] += ridge * abs(I0[j, j])
            found = maximise_model(penalty, w, data.n, precision.tolerance / 4, s)
            if found and not ridge and _trust_model(w, data.n, precision, fits, m, s):
                continue
            scored = False
            if found and _search_line(family, penalty, data, w, objective, fits, m, s):
                ridge = ridge / 10 if ridge > 1e-8 else 0.0
            elif fits.drift[m]:  # The objective to beat was only the model's estimate. Find the true one.
                fits.loglik[m] = math.nan
            elif ridge > 1e12:
                break
            else:  # The model has no maximum, or a misleading one: trust it less.
                ridge = 4 * ridge if ridge else 1e-3


@inner
def _search_line(
    family: Function, penalty: Function, data: Data, w: Working, objective: float, fits: Fits, m: int, s: Scratch
) -> bool:
    """Move towards the model's maximum, halving the step until the true objective (2) rises."""
    length, slack = 1.0, 1e-13 * (data.n + abs(objective)) + fits.drift[m] ** 2
    while length > (0.5 if fits.drift[m] else 1e-3):
        for j in range(len(w.lam)):
            s.trial[j] = w.theta[j] + length * (s.target[j] - w.theta[j])
        loglik = likelihood(family, data, w, s.trial, s.trial_score, s.trial_I0, s)
        if loglik - smoothed(penalty, w, s.trial, data.n, s.P) >= objective - slack:
            fits.loglik[m], fits.drift[m] = loglik, 0.0
            copy(s.trial, w.theta)
            copy(s.trial_score, w.score)
            for j in range(len(w.lam)):
                copy(s.trial_I0[j], fits.I0[m, j][: len(w.lam)])
            return True
        length /= 2
    return False


@inner
def _trust_model(w: Working, n: float, precision: Precision, fits: Fits, m: int, s: Scratch) -> bool:
    """Move to the model's maximum on its word, unless the error of that could matter."""
    squared_length = gain = 0.0
    for j in range(len(w.lam)):
        change = s.target[j] - w.theta[j]
        squared_length += abs(fits.I0[m, j, j]) * change**2
        gain += 0.5 * (w.score[j] + s.target_score[j]) * change
    drift = fits.drift[m] + math.sqrt(squared_length)
    behind = precision.price * _count_kept(w, s.P, 3 * ZERO) - 2 * (fits.loglik[m] + gain) - precision.best
    if not (drift < precision.drift or (drift + 1) ** 3 < behind * math.sqrt(n) / 4):  # the model's error is cubic
        return False
    fits.loglik[m], fits.drift[m] = fits.loglik[m] + gain, drift
    copy(s.target, w.theta)
    copy(s.target_score, w.score)
    return True


@inner
def _count_kept(w: Working, P: Array, least: float) -> int:
    kept = 0
    for j in range(len(w.lam)):
        kept += w.lam[j] > 0 and P[SIZE, j] > least
    return kept


@inner
def _conclude(w: Working, fits: Fits, m: int, s: Scratch) -> bool:
    """At a maximum, record the degrees of freedom: the diagonal of I_lambda^-1 I_0 = 1 - I_lambda^-1 n Sigma."""
    k, P, first = len(w.lam), s.P, 0
    add_curvature(fits.I0[m], w, w.theta, P, s.L)
    if not cholesky.factorise(s.L, k):
        return False
    cholesky.invert(s.L, k)
    for j in range(k):
        place, along = w.members[j], 0.0
        for i in range(first, w.end[j]):
            element = cholesky.inverse_element(s.L, k, i, j)
            along += element * w.theta[i]
            if i == j:
                fits.variance[m, place] = element
        fits.n_sigma[m, place], fits.n_outer[m, place] = P[N_SIGMA, j], P[N_OUTER, j]
        fits.df[m, place] = 1 - P[N_SIGMA, j] * fits.variance[m, place] - P[N_OUTER, j] * along * w.theta[j]
        if w.end[j] == j + 1:
            first = j + 1
    return True

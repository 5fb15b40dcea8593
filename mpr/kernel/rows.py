"""Each row's contribution to the likelihood, composed from a family's hazards and what was observed."""

import math
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

from mpr.kernel.exponential import exp
from mpr.kernel.families import Family
from mpr.kernel.jets import NOTHING, Jet, add, chain
from mpr.kernel.jit import ROWS, Array, inlined, pointer

# The rows of `observed`. The last four are there only if some row entered late or ended in an interval.
TIME, LOG_TIME, EVENT, MULTIPLIER, ENTRY, LOG_ENTRY, UPPER, LOG_UPPER = range(8)
# The rows of `work`: the two predictors, and what is made of them.
ETA_BETA, ETA_ALPHA, LOGLIK, U_BETA, U_ALPHA, W_BETA, W_ALPHA_BETA, W_ALPHA = range(8)

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(16)
# `compiled` fixes these two for each copy of `contributions`, so that right censoring alone runs without a branch.
hazards: Any = None
general = False


def contributions(observed: Array, first: int, count: int, work: Array) -> None:
    """The terms of the log-likelihood (1), the scores U of (4) and the weights W of (5), for `count` rows."""
    for i in range(count):
        row, beta, alpha = np.uint64(first + i), work[ETA_BETA, i], work[ETA_ALPHA, i]
        t, log_h, H = observed[TIME, row], NOTHING, NOTHING
        if not general or t > 0:
            log_h, H = hazards(t, observed[LOG_TIME, row], beta, alpha)
        loglik = add(add(NOTHING, -1.0, H), observed[EVENT, row], log_h)  # delta log h(t) - H(t)

        if general and observed[ENTRY, row] > 0:  # given survival to entry
            loglik = add(loglik, 1.0, hazards(observed[ENTRY, row], observed[LOG_ENTRY, row], beta, alpha)[1])
        if general and observed[UPPER, row] < math.inf:  # and then an event by the upper bound
            upper = observed[UPPER, row]
            gained = add(hazards(upper, observed[LOG_UPPER, row], beta, alpha)[1], -1.0, H)
            if gained[0] < 1e-5 * H[0]:  # the difference has cancelled, so integrate the hazard instead
                gained = NOTHING
                for node in range(len(_NODES)):
                    s = t + (upper - t) * (1 + _NODES[node]) / 2
                    log_h = hazards(s, math.log(s), beta, alpha)[0]
                    h = exp(log_h[0])
                    gained = add(gained, _NODE_WEIGHTS[node] * (upper - t) / 2, chain(log_h, h, h, h))
            loglik = add(loglik, 1.0, _log_chance_of_event(gained))

        w = observed[MULTIPLIER, row]
        work[LOGLIK, i], work[U_BETA, i], work[U_ALPHA, i] = w * loglik[0], w * loglik[1], w * loglik[2]
        work[W_BETA, i], work[W_ALPHA_BETA, i], work[W_ALPHA, i] = -w * loglik[3], -w * loglik[4], -w * loglik[5]


@inlined
def _log_chance_of_event(H: Jet) -> Jet:
    """log(1 - exp(-H)), by way of H over its own value, so that neither tail overflows."""
    if H[0] > 700:
        return NOTHING
    slope = H[0] / np.expm1(H[0])
    return chain(add(NOTHING, 1 / H[0], H), np.log(-np.expm1(-H[0])), slope, -slope * (H[0] + slope))


@cache
def compiled(family: Family, general: bool) -> Any:
    """`contributions` for one family. numba could not cache a closure, so the copy gets globals of its own."""
    name = f"{family.hazards.__module__.rpartition('.')[2]}_{'general' if general else 'plain'}"
    names = globals() | {"hazards": family.hazards, "general": general}
    return pointer(FunctionType(contributions.__code__, names, name), ROWS)

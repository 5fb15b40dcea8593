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
from mpr.kernel.state import ETA_ALPHA, ETA_BETA, LOGLIK, U_ALPHA, U_BETA, W_ALPHA, W_ALPHA_BETA, W_BETA

# The rows of `observed`. The last four are there only if some row entered late or ended in an interval.
TIME, LOG_TIME, EVENT, MULTIPLIER, ENTRY, LOG_ENTRY, UPPER, LOG_UPPER = range(8)

#: If an interval adds less than this share to H, the difference of its ends has lost five digits or more.
CANCELLED = 1e-5
#: The hazard is then integrated over the interval, by Gauss and Legendre's rule on (-1, 1).
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(16)
#: Once an interval adds this much to H, an event within it is certain, and e^H is about to overflow.
CERTAIN = 700.0

# `compiled` fixes these two for each copy of `contributions`, so that right censoring alone runs without a branch.
hazards: Any = None  # the family's
general = False  # whether `observed` has its last four rows


def contributions(observed: Array, first: int, count: int, work: Array) -> None:
    """The terms of the log-likelihood (1), the scores U of (4) and the weights W of (5), for `count` rows.

    Reads their predictors from `work`, and writes there. `add(f, c, g)` is the jet f + c g.
    """
    for i in range(count):
        row = np.uint64(first + i)  # unsigned, since a check for a negative index would stop the loop vectorising
        eta_beta, eta_alpha = work[ETA_BETA, i], work[ETA_ALPHA, i]

        # The paper's term, delta log h(t) - H(t). Only a left-censored row has t = 0.
        t = observed[TIME, row]
        log_h = H = NOTHING
        if not general or t > 0:
            log_h, H = hazards(t, observed[LOG_TIME, row], eta_beta, eta_alpha)
        loglik = add(NOTHING, -1.0, H)
        loglik = add(loglik, observed[EVENT, row], log_h)

        # A row that entered late is known to have survived until then.
        if general and observed[ENTRY, row] > 0:
            _, H_entry = hazards(observed[ENTRY, row], observed[LOG_ENTRY, row], eta_beta, eta_alpha)
            loglik = add(loglik, 1.0, H_entry)

        # A row with an upper bound had its event between t and that bound.
        if general and observed[UPPER, row] < math.inf:
            upper = observed[UPPER, row]
            _, H_upper = hazards(upper, observed[LOG_UPPER, row], eta_beta, eta_alpha)
            gained = add(H_upper, -1.0, H)
            if gained[0] < CANCELLED * H[0]:
                gained = NOTHING
                for node in range(len(_NODES)):
                    s = t + (upper - t) * (1 + _NODES[node]) / 2
                    log_h, _ = hazards(s, math.log(s), eta_beta, eta_alpha)
                    h = exp(log_h[0])
                    gained = add(gained, _NODE_WEIGHTS[node] * (upper - t) / 2, chain(log_h, h, h, h))
            loglik = add(loglik, 1.0, _log_chance_of_event(gained))

        multiplier = observed[MULTIPLIER, row]
        work[LOGLIK, i] = multiplier * loglik[0]
        work[U_BETA, i] = multiplier * loglik[1]
        work[U_ALPHA, i] = multiplier * loglik[2]
        work[W_BETA, i] = -multiplier * loglik[3]
        work[W_ALPHA_BETA, i] = -multiplier * loglik[4]
        work[W_ALPHA, i] = -multiplier * loglik[5]


@inlined
def _log_chance_of_event(H: Jet) -> Jet:
    """log(1 - exp(-H)). The chain rule goes by way of H over its own value, so that neither tail overflows."""
    value = H[0]
    if value > CERTAIN:
        return NOTHING
    relative = add(NOTHING, 1 / value, H)
    slope = value / np.expm1(value)
    return chain(relative, np.log(-np.expm1(-value)), slope, -slope * (value + slope))


@cache
def compiled(family: Family, general: bool) -> Any:
    """`contributions` for one family. numba could not cache a closure, so the copy gets globals of its own."""
    module = family.hazards.__module__.rpartition(".")[2]
    name = f"{module}_{'general' if general else 'plain'}"  # under which numba caches it
    own_globals = globals() | {"hazards": family.hazards, "general": general}
    return pointer(FunctionType(contributions.__code__, own_globals, name), ROWS)

"""Log-logistic: H(t) = log(1 + tau t^gamma), with log links for tau and gamma."""

import math

import numpy as np

from mpr.kernel.exponential import exp
from mpr.kernel.families.family import Family
from mpr.kernel.jets import Jet, add, chain
from mpr.kernel.jit import Array, inlined

#: Below these log odds, H equals the odds to rounding. Its logarithm is then known even where H underflows.
_FAR_TAIL = -40


@inlined
def hazards(t: float, log_t: float, log_tau: float, log_gamma: float) -> tuple[Jet, Jet]:
    g = exp(log_gamma) * log_t  # gamma log t
    log_odds = log_tau + g
    small = exp(-abs(log_odds))  # the odds or their reciprocal, whichever cannot overflow
    # H as a function of the log odds. Its slope is the chance F of an event by t, and its bend is F (1 - F).
    value = max(log_odds, 0.0) + math.log1p(small)
    slope = (1.0 if log_odds > 0 else small) / (1 + small)
    bend = small / (1 + small) ** 2
    H = chain((log_odds, 1.0, g, 0.0, 0.0, g), value, slope, bend)
    weibull_log_h = (log_odds + log_gamma - log_t, 1.0, 1 + g, 0.0, 0.0, g)
    return add(weibull_log_h, -1.0, H), H


def log_hazard(t: Array, log_tau: Array, log_gamma: Array) -> Array:
    power = np.expm1(log_gamma)  # of t. If that is 0, then t^0 is 1 even at t = 0
    H = np.logaddexp(0, log_tau + np.exp(log_gamma) * np.log(t))
    return log_tau + log_gamma + np.where(power == 0, 0.0, power * np.log(t)) - H


def log_cumulative_hazard(t: Array, log_tau: Array, log_gamma: Array) -> Array:
    log_odds = log_tau + np.exp(log_gamma) * np.log(t)
    return np.where(log_odds < _FAR_TAIL, log_odds, np.log(np.logaddexp(0, log_odds)))


def time_at(H: Array, log_tau: Array, log_gamma: Array) -> Array:
    log_odds = H + np.log(-np.expm1(-H))
    return np.exp((log_odds - log_tau) / np.exp(log_gamma))


LOGLOGISTIC = Family("Log-logistic", hazards, log_hazard, log_cumulative_hazard, time_at, unit_matters=True)

"""Weibull with a scale in units of time: H(t) = (t / s)^gamma, with log links for s and gamma."""

import numpy as np

from mpr.kernel.exponential import exp
from mpr.kernel.families.family import Family
from mpr.kernel.jets import Jet, chain
from mpr.kernel.jit import Array, inlined


@inlined
def hazards(t: float, log_t: float, log_s: float, log_gamma: float) -> tuple[Jet, Jet]:
    gamma = exp(log_gamma)
    u = gamma * (log_t - log_s)  # log H
    H = exp(u)
    log_h = (u + log_gamma - log_t, -gamma, 1 + u, 0.0, -gamma, u)
    log_H = (u, -gamma, u, 0.0, -gamma, u)
    return log_h, chain(log_H, H, H, H)


def log_hazard(t: Array, log_s: Array, log_gamma: Array) -> Array:
    power = np.expm1(log_gamma)  # of t. If that is 0, then t^0 is 1 even at t = 0
    return log_gamma - log_s + np.where(power == 0, 0.0, power * (np.log(t) - log_s))


def log_cumulative_hazard(t: Array, log_s: Array, log_gamma: Array) -> Array:
    return np.exp(log_gamma) * (np.log(t) - log_s)


def time_at(H: Array, log_s: Array, log_gamma: Array) -> Array:
    return np.exp(log_s + np.log(H) / np.exp(log_gamma))


WEIBULL_AFT = Family("Weibull AFT", hazards, log_hazard, log_cumulative_hazard, time_at, accelerated=True)

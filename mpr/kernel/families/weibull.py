"""Weibull, the paper's family: H(t) = tau t^gamma, with log links for tau and gamma."""

import numpy as np

from mpr.kernel.exponential import exp
from mpr.kernel.families.family import Family
from mpr.kernel.jets import Jet
from mpr.kernel.jit import Array, inlined


@inlined
def hazards(t: float, log_t: float, log_tau: float, log_gamma: float) -> tuple[Jet, Jet]:
    """log h(t) and H(t), each followed by its derivatives in: beta, alpha, beta twice, both, alpha twice."""
    g = exp(log_gamma) * log_t  # gamma log t
    H = exp(log_tau + g)
    return (
        (log_tau + log_gamma + g - log_t, 1.0, 1 + g, 0.0, 0.0, g),
        (H, H, H * g, H, H * g, H * g * (1 + g)),
    )


def log_hazard(t: Array, log_tau: Array, log_gamma: Array) -> Array:
    power = np.expm1(log_gamma)  # of t. If that is 0, then t^0 is 1 even at t = 0
    return log_tau + log_gamma + np.where(power == 0, 0.0, power * np.log(t))


def log_cumulative_hazard(t: Array, log_tau: Array, log_gamma: Array) -> Array:
    return log_tau + np.exp(log_gamma) * np.log(t)


def time_at(H: Array, log_tau: Array, log_gamma: Array) -> Array:
    return np.exp((np.log(H) - log_tau) / np.exp(log_gamma))


WEIBULL = Family("Weibull", hazards, log_hazard, log_cumulative_hazard, time_at, unit_matters=True)

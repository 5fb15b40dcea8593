"""Gompertz: h(t) = tau exp(gamma t), with a log link for tau and none for gamma. A negative gamma cures some."""

import math

import numpy as np

from mpr.kernel.exponential import exp
from mpr.kernel.families.family import Family
from mpr.kernel.jets import Jet
from mpr.kernel.jit import Array, inlined

#: Where |gamma t| is below this, the closed forms cancel, and a series takes their place.
_NEAR_ZERO = 0.5
#: That series, of m_2, from its highest power down. Fifteen terms leave no more than rounding.
_SERIES = tuple(1 / (math.factorial(power) * (power + 3)) for power in range(14, -1, -1))


@inlined
def hazards(t: float, log_t: float, log_tau: float, gamma: float) -> tuple[Jet, Jet]:
    """With m_k the integral of s^k exp(gamma t s) over (0, 1), H's kth derivative in gamma is tau t^(k+1) m_k."""
    u = gamma * t
    growth = exp(u)
    tau_t = exp(log_tau + log_t)
    if abs(u) < _NEAR_ZERO:
        m2 = 0.0
        for coefficient in _SERIES:
            m2 = m2 * u + coefficient
        m1 = (growth - u * m2) / 2
        m0 = growth - u * m1
    else:
        m0 = (growth - 1) / u
        m1 = (growth - m0) / u
        m2 = (growth - 2 * m1) / u
    H = tau_t * m0
    H_alpha = tau_t * m1 * t
    return (
        (log_tau + u, 1.0, t, 0.0, 0.0, 0.0),
        (H, H, H_alpha, H, H_alpha, tau_t * m2 * t * t),
    )


def log_hazard(t: Array, log_tau: Array, gamma: Array) -> Array:
    return log_tau + gamma * t


def log_cumulative_hazard(t: Array, log_tau: Array, gamma: Array) -> Array:
    """H is tau times the integral of exp(gamma s) up to t. The integrand's peak is taken out, lest it overflow."""
    u = np.abs(gamma * t)
    log_peak = np.maximum(gamma * t, 0)
    integral_over_peak = np.where(u == 0, t, -np.expm1(-u) / np.abs(gamma))
    return log_tau + log_peak + np.log(integral_over_peak)


def time_at(H: Array, log_tau: Array, gamma: Array) -> Array:
    exponential = H / np.exp(log_tau)  # the time if gamma is 0
    growth = np.maximum(gamma * exponential, -1)  # at -1, H is never reached, and the time is infinite
    return np.where(gamma == 0, exponential, np.log1p(growth) / gamma)


GOMPERTZ = Family("Gompertz", hazards, log_hazard, log_cumulative_hazard, time_at, shape_dimension=-1)

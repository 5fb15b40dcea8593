"""Log-normal: log T has mean mu and standard deviation sigma, with no link for mu and a log link for sigma."""

import math

import numpy as np
import scipy  # its special functions load on first use

from mpr.kernel.exponential import exp
from mpr.kernel.families.family import Family
from mpr.kernel.jets import Jet, add, chain
from mpr.kernel.jit import Array, inlined

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2


@inlined
def hazards(t: float, log_t: float, mu: float, log_sigma: float) -> tuple[Jet, Jet]:
    """With m the hazard of a standard normal at z, whose derivative is m (m - z)."""
    over_sigma = exp(-log_sigma)
    z = (log_t - mu) * over_sigma
    if z > 5:  # the tail would underflow and m - z would cancel, but their continued fraction is quick here
        excess = 0.0
        for depth in range(40, 0, -1):
            excess = depth / (z + excess)
        m, log_m = z + excess, math.log(z + excess)
        H = z * z / 2 + _LOG_ROOT_2PI + log_m
    else:
        tail = math.erfc(abs(z) / math.sqrt(2)) / 2
        H = -math.log(tail) if z > 0 else -math.log1p(-tail)
        log_m = H - z * z / 2 - _LOG_ROOT_2PI
        m = exp(log_m)
        excess = m - z
    jet = (z, -over_sigma, -z, 0.0, over_sigma, z)
    log_h = add(chain(jet, log_m, excess, m * excess - 1), -1.0, (log_sigma + log_t, 0.0, 1.0, 0.0, 0.0, 0.0))
    return log_h, chain(jet, H, m, m * excess)


def log_hazard(t: Array, mu: Array, log_sigma: Array) -> Array:
    z = (np.log(t) - mu) / np.exp(log_sigma)
    log_h = -z * z / 2 - _LOG_ROOT_2PI - scipy.special.log_ndtr(-z) - log_sigma - np.log(t)
    return np.where(z == -np.inf, -np.inf, log_h)


def log_cumulative_hazard(t: Array, mu: Array, log_sigma: Array) -> Array:
    z = (np.log(t) - mu) / np.exp(log_sigma)
    return np.where(z < -9, scipy.special.log_ndtr(z), np.log(-scipy.special.log_ndtr(-np.maximum(z, -9))))


def time_at(H: Array, mu: Array, log_sigma: Array) -> Array:
    return np.exp(mu - np.exp(log_sigma) * scipy.special.ndtri_exp(-H))


LOGNORMAL = Family("Log-normal", hazards, log_hazard, log_cumulative_hazard, time_at, accelerated=True)

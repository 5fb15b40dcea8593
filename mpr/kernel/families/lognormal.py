"""Log-normal: log T has mean mu and standard deviation sigma, with no link for mu and a log link for sigma."""

import math

import numpy as np
import scipy  # its special functions load on first use

from mpr.kernel.exponential import exp
from mpr.kernel.families.family import Family
from mpr.kernel.jets import Jet, add, chain
from mpr.kernel.jit import Array, inlined

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2
#: Beyond this z, the normal's tail would underflow and m - z would cancel, but their continued fraction is quick.
_UPPER_TAIL = 5
_FRACTION_DEPTH = 40
#: Below this z, H equals the chance of an event to rounding. Its logarithm is then known even where H underflows.
_LOWER_TAIL = -9


@inlined
def hazards(t: float, log_t: float, mu: float, log_sigma: float) -> tuple[Jet, Jet]:
    """With m the hazard of a standard normal at z, whose derivative is m (m - z)."""
    over_sigma = exp(-log_sigma)
    z = (log_t - mu) * over_sigma
    if z > _UPPER_TAIL:
        excess = 0.0  # m - z
        for depth in range(_FRACTION_DEPTH, 0, -1):
            excess = depth / (z + excess)
        m = z + excess
        log_m = math.log(m)
        H = z * z / 2 + _LOG_ROOT_2PI + log_m
    else:
        tail = math.erfc(abs(z) / math.sqrt(2)) / 2
        H = -math.log(tail) if z > 0 else -math.log1p(-tail)
        log_m = H - z * z / 2 - _LOG_ROOT_2PI
        m = exp(log_m)
        excess = m - z
    z_jet = (z, -over_sigma, -z, 0.0, over_sigma, z)
    log_m_jet = chain(z_jet, log_m, excess, m * excess - 1)
    log_sigma_t = (log_sigma + log_t, 0.0, 1.0, 0.0, 0.0, 0.0)
    log_h = add(log_m_jet, -1.0, log_sigma_t)  # h = m / (sigma t)
    return log_h, chain(z_jet, H, m, m * excess)


def log_hazard(t: Array, mu: Array, log_sigma: Array) -> Array:
    z = (np.log(t) - mu) / np.exp(log_sigma)
    log_h = -z * z / 2 - _LOG_ROOT_2PI - scipy.special.log_ndtr(-z) - log_sigma - np.log(t)
    return np.where(z == -np.inf, -np.inf, log_h)


def log_cumulative_hazard(t: Array, mu: Array, log_sigma: Array) -> Array:
    z = (np.log(t) - mu) / np.exp(log_sigma)
    H = -scipy.special.log_ndtr(-np.maximum(z, _LOWER_TAIL))
    return np.where(z < _LOWER_TAIL, scipy.special.log_ndtr(z), np.log(H))


def time_at(H: Array, mu: Array, log_sigma: Array) -> Array:
    return np.exp(mu - np.exp(log_sigma) * scipy.special.ndtri_exp(-H))


LOGNORMAL = Family("Log-normal", hazards, log_hazard, log_cumulative_hazard, time_at, accelerated=True)

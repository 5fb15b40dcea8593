"""The area under a survival curve, for any family, from its three curves.

Gauss-Legendre quadrature in log time, on panels that end where the cumulative hazard reaches set levels, so that they
fit a curve of any steepness in any unit. What lies beyond the last panel is a power-law tail, in closed form.
"""

import numpy as np

from mpr.kernel.families import Family
from mpr.kernel.jit import Array

#: The further hazards at which panels end. Survival is 1 up to the first, and 0 beyond the last, to working precision.
_LEVELS = np.concatenate([10.0 ** np.array([-14, -11, -8, -6, -4, -3, -2]), 2.0 ** np.arange(-4, 11)])
_BELOW_LIMIT = np.array([0, 1, 2, 4, 8, 16, 32])  # more ends of panels, for a curve that has hardly fallen by then
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NEAR, _FAR = 1e-300, 1e200  # times that stand for 0 and for infinity, whose logarithms are finite


def remaining_mean(curves: Family, limit: Array, scale: Array, shape: Array, given: Array) -> Array:
    """The mean of min(T, limit) - given, among those who survive to `given`. The arguments broadcast."""
    limit, scale, shape, given = (values[..., None] for values in np.broadcast_arrays(limit, scale, shape, given))
    spent = np.exp(curves.log_cumulative_hazard(given, scale, shape))

    def log_survival(t: Array) -> Array:
        return np.minimum(spent - np.exp(curves.log_cumulative_hazard(t, scale, shape)), 0)

    last = np.where(np.isinf(limit), _FAR, limit)
    at_levels = curves.time_at(spent + _LEVELS, scale, shape)
    ends = np.concatenate([at_levels, last * np.exp(-_BELOW_LIMIT)], axis=-1)
    ends = np.sort(np.clip(ends, np.maximum(given, _NEAR), last), axis=-1)

    half = np.log(ends[..., 1:] / ends[..., :-1]) / 2  # of each panel's width
    area = ends[..., :1] - given  # so far, survival is 1
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        log_t = np.log(ends[..., :-1]) + half * (1 + node)
        area += weight * (half * np.exp(log_t + log_survival(np.exp(log_t)))).sum(axis=-1, keepdims=True)

    tail = np.exp(np.log(last) + log_survival(last)) / (_tail_index(curves, scale, shape) - 1)
    unrestricted = np.where(has_no_mean(curves, scale, shape), np.inf, area + tail)
    return np.where(np.isinf(limit), unrestricted, area)[..., 0]


def has_no_mean(curves: Family, scale: Array, shape: Array) -> np.ndarray:
    """Whether survival ends by falling no faster than 1 / t. The margin is for rounding."""
    return _tail_index(curves, scale, shape) <= 1 + 1e-10


def _tail_index(curves: Family, scale: Array, shape: Array) -> Array:
    """Far out, survival falls as t to the power of minus t h(t)."""
    return np.exp(np.log(_FAR) + curves.log_hazard(np.array(_FAR), scale, shape))

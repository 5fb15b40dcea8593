"""The logarithm of each quantity that can be predicted, from the two linear predictors. All arguments broadcast.

`given` is a time that has been survived. The times that go in still count from the origin.
"""

import numpy as np

from mpr.kernel.families import Family
from mpr.kernel.jit import Array
from mpr.model.predictions.mean import remaining_mean

ORIGIN = np.zeros((1, 1))


def log_hazard(curves: Family, times: Array, scale: Array, shape: Array, given: Array = ORIGIN) -> Array:
    return curves.log_hazard(times, scale, shape)


def log_cumulative_hazard(curves: Family, times: Array, scale: Array, shape: Array, given: Array = ORIGIN) -> Array:
    """Of the hazard between `given` and each time."""
    total = curves.log_cumulative_hazard(times, scale, shape)
    if not given.any():
        return total
    spent = np.fmin(curves.log_cumulative_hazard(given, scale, shape) - total, 0)
    return total + np.log(-np.expm1(spent))


def log_remaining_quantile(curves: Family, p: Array, scale: Array, shape: Array, given: Array = ORIGIN) -> Array:
    """Of the time after `given` in which a share `p` have the event."""
    spent = np.exp(curves.log_cumulative_hazard(given, scale, shape))
    return np.log(np.maximum(curves.time_at(spent - np.log1p(-p), scale, shape) - given, 0))


def log_remaining_mean(curves: Family, limit: Array, scale: Array, shape: Array, given: Array = ORIGIN) -> Array:
    """Of the mean time lived between `given` and `limit`, which may be infinite."""
    return np.log(remaining_mean(curves, limit, scale, shape, given))

"""An exponential that vectorises. The C library's is called once a row, and would cost more than the rest of a pass."""

import math

import numpy as np

from mpr.kernel.jit import inlined

_LOG2_HIGH, _LOG2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10  # their sum is log 2
_TAYLOR = tuple(tuple(1 / math.factorial(power + i) for i in range(4)) for power in (8, 4, 0))
_LAST_TERM = 1 / math.factorial(12)
# Adding this rounds to a whole number k, and leaves its biased exponent in the low bits. A shift makes 2^k of that.
_ROUNDER = 1.5 * 2.0**52 + 1023


@inlined
def exp(x: float) -> float:
    """e^x = 2^k e^r with |r| <= log(2) / 2, to a relative error below 1e-15. Infinite above 709; e^-708 at least."""
    clipped = -708.0 if x < -708.0 else x
    rounded = clipped * (1 / math.log(2)) + _ROUNDER
    k = rounded - _ROUNDER
    r = clipped - k * _LOG2_HIGH - k * _LOG2_LOW
    series, r2 = _LAST_TERM, r * r
    for a, b, c, d in _TAYLOR:  # four terms at a time, so that fewer steps wait on each other
        series = series * (r2 * r2) + (a + b * r + r2 * (c + d * r))
    return np.inf if x > 709.0 else series * np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)

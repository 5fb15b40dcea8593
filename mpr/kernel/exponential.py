"""An exponential that vectorises. The C library's is called once a row, and would cost more than the rest of a pass."""

import math

import numpy as np

from mpr.kernel.jit import inlined

# Their sum is log 2. The first has so few bits that its product with a whole number k is exact.
_LOG2_HIGH = 0.693147180369123816490
_LOG2_LOW = 1.90821492927058770002e-10
# The series of e^r up to r^12: the last coefficient, and then the others in fours, from the highest four down.
_LAST_TERM = 1 / math.factorial(12)
_TAYLOR = tuple(tuple(1 / math.factorial(power + i) for i in range(4)) for power in (8, 4, 0))
# A float has this many bits of fraction. Above them stands its power of 2, plus the bias.
_FRACTION_BITS = 52
_BIAS = 1023
# Adding this rounds to a whole number k, and leaves k plus the bias in the low bits. A shift makes 2^k of that.
_ROUNDER = 1.5 * 2.0**_FRACTION_BITS + _BIAS
# Between these, 2^k is an ordinary float.
_LEAST = -708.0
_GREATEST = 709.0


@inlined
def exp(x: float) -> float:
    """e^x = 2^k e^r with |r| <= log(2) / 2, to a relative error below 1e-15. Infinite above 709; e^-708 at least."""
    clipped = _LEAST if x < _LEAST else x  # NaN stays NaN
    rounded = clipped * (1 / math.log(2)) + _ROUNDER
    k = rounded - _ROUNDER
    r = clipped - k * _LOG2_HIGH - k * _LOG2_LOW

    r2 = r * r
    series = _LAST_TERM
    for a, b, c, d in _TAYLOR:  # four terms at a time, so that fewer steps wait on each other
        series = series * (r2 * r2) + (a + b * r + r2 * (c + d * r))

    bits = np.float64(rounded).view(np.int64) << _FRACTION_BITS
    two_to_the_k = np.int64(bits).view(np.float64)
    return np.inf if x > _GREATEST else series * two_to_the_k

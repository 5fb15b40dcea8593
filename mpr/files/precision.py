"""How numbers are stored. Stata and others keep them in single precision, where 99.9 becomes 99.90000153."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

#: Beyond this, a double cannot hold every whole number.
LARGEST_WHOLE = 2**53
#: The bits of a number that single precision keeps.
SINGLE_BITS = 24


def in_single(number: float) -> float:
    """What a typed number is in a column that has ever been held in single precision. A whole one is left alone."""
    return float(np.float32(number)) if number % 1 > 0 else number


def as_typed(numbers: NDArray[np.float64], bits: int, codes: Iterable[float]) -> NDArray[np.float64]:
    """Numbers of which a file kept so many bits, each as the user's code or the short decimal that gave it, if any."""
    typed = numbers.copy()
    error = np.where(np.isfinite(numbers), np.abs(numbers) * 2.0**-bits, np.nan)
    most_digits = int(bits * np.log10(2))
    (pending,) = np.nonzero(np.isfinite(numbers) & (numbers != numbers.round()))
    for digits in (most_digits - 1, most_digits):
        stored = numbers[pending]
        scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(stored))))
        rounded = np.round(stored * scale) / scale
        fits = np.abs(rounded - stored) <= error[pending]
        typed[pending[fits]] = rounded[fits]
        pending = pending[~fits]
    for code in codes:  # 99999999 is stored as 100000000
        typed[np.abs(numbers - code) <= error] = code
    return typed


def at_bound(numbers: NDArray[np.float64], bound: float) -> NDArray[np.float64]:
    """The numbers, ready to compare with a bound: any that is the bound in single precision becomes the bound."""
    return np.where(numbers == in_single(bound), bound, numbers)


def quieten(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    """Make each NaN an ordinary one, in place. R's NA is a signalling NaN, and NumPy warns of any sum with it."""
    numbers[np.isnan(numbers)] = np.nan
    return numbers

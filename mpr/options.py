"""Checks on arguments other than data."""

from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from mpr.errors import DataError, unknown

#: The same bound as on the times in the data.
LONGEST_TIME = 1e100


def choice(kind: str, name: object, valid: Collection[str]) -> str:
    if not isinstance(name, str) or not (name in valid or name.lower() in valid):
        raise unknown(kind, name, valid)
    return str(name) if name in valid else name.lower()


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise DataError(f"`{name}` must be True or False, not {value!r}.")
    return bool(value)


def whole_number(name: str, value: object, least: int = 0) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise DataError(f"`{name}` must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def numbers(name: str, values: object) -> NDArray[np.float64]:
    """One finite number or a flat sequence of them, none negative."""
    try:
        array = np.atleast_1d(np.asarray(values))
        usable = array.dtype.kind in "iufO" and array.ndim == 1 and array.size > 0
        array = array.astype(float)
    except (TypeError, ValueError):
        usable = False
    if not usable or not (np.isfinite(array) & (array >= 0)).all():
        raise DataError(f"`{name}` must be a number or a list of numbers, finite and not negative, not {values!r}.")
    return array


def probabilities(name: str, values: object) -> NDArray[np.float64]:
    array = numbers(name, values)
    if not ((array > 0) & (array < 1)).all():
        raise DataError(f"`{name}` must lie strictly between 0 and 1, not {values!r}.")
    return array


def reference_time(value: object) -> float | str | None:
    if value is None:
        return None
    if isinstance(value, str) and value.lower() == "median":
        return "median"
    if isinstance(value, bool) or not isinstance(value, Real) or not 1 / LONGEST_TIME < float(value) < LONGEST_TIME:
        raise DataError(f'`reference_time` must be "median" or a positive number, not {value!r}.')
    return float(value)


def tuning_parameters(penalty: str | None, lam: object) -> tuple[float, float]:
    if penalty is None:
        if lam is not None:
            raise DataError("`lam` has no effect without a penalty. Give `penalty` too, such as 'lasso'.")
        return 0.0, 0.0
    if lam is None:
        raise DataError("A penalty needs `lam`, one number or a (scale, shape) pair. `select` chooses it for you.")
    values = numbers("lam", lam)
    if len(values) > 2:
        raise DataError(f"`lam` must be one number or a (scale, shape) pair, not {len(values)} numbers.")
    return float(values[0]), float(values[-1])

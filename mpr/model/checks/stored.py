"""Checks on a result as it is unpickled."""

import numpy as np

from mpr.errors import DataError
from mpr.kernel.jit import Array
from mpr.model.design import Design


def check_version(saved: int, known: int) -> None:
    if saved > known:
        raise DataError("This result was saved by a newer version of mpr. Upgrade mpr to open it.")


def check_same_design(design: Design, count: int, centre: Array, divisor: Array) -> None:
    """Refuse to pair stored coefficients with other columns, as when formulaic has changed how it places knots."""
    if not (
        len(design.centre) == count
        and (np.abs(design.centre - centre) <= 1e-6 * design.spread + 1e-12 * np.abs(centre)).all()
        and np.allclose(design.divisor, divisor, rtol=1e-6, atol=0)
    ):
        raise DataError(
            "This result's formula no longer gives the columns that it was fitted to. Open it with the version of "
            "formulaic that saved it, or fit the model again."
        )

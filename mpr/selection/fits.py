"""Picking from a batch of fits."""

from typing import Any

import numpy as np

from mpr.kernel.state import Fits


def take(fits: Fits, rows: Any) -> Fits:
    """Some of the fits: a copy for an array of rows, a view for a slice."""
    if isinstance(rows, slice):
        return Fits(*[field[rows] for field in fits])
    return Fits(*[field.take(rows, axis=0) for field in fits])


def with_capacity(fits: Fits, capacity: int) -> Fits:
    """The same fits with more room for the information."""
    I0, used = np.zeros((len(fits.I0), capacity, capacity)), min(capacity, fits.I0.shape[1])
    I0[:, :used, :used] = fits.I0[:, :used, :used]
    return fits._replace(I0=I0)

"""Picking from a batch of fits."""

from typing import Any

import numpy as np

from mpr.kernel.state import Fits

SMALL = 32  # up to this many coefficients, it is quicker to copy all the room for the information than to measure it


def take(fits: Fits, rows: Any) -> Fits:
    """Some of the fits: a copy for an array of rows, a view for a slice."""
    if isinstance(rows, slice):
        return Fits._make([field[rows] for field in fits])
    if fits.I0.shape[1] <= SMALL:
        return Fits._make([field.take(rows, axis=0) for field in fits])
    some = Fits._make([np.empty((len(rows), *field.shape[1:])) if field is fits.I0 else field[rows] for field in fits])
    used = _corner(some)
    some.I0[:, used, used] = fits.I0[rows, used, used]
    return some


def put(store: Fits, rows: slice, fits: Fits) -> None:
    used = _corner(fits)
    for stored, field in zip(store, fits, strict=True):
        if field is fits.I0:
            stored[rows, used, used] = field[:, used, used]
        else:
            stored[rows] = field


def _corner(fits: Fits) -> slice:
    """The part of the room for the information that is in use."""
    return slice(None if fits.I0.shape[1] <= SMALL else np.count_nonzero(fits.working, axis=1).max())


def with_capacity(fits: Fits, capacity: int) -> Fits:
    """The same fits with more room for the information."""
    I0 = np.zeros((len(fits.I0), capacity, capacity))
    used = min(capacity, fits.I0.shape[1])
    I0[:, :used, :used] = fits.I0[:, :used, :used]
    return fits._replace(I0=I0)

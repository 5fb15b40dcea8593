"""Where a robust standard error cannot be trusted, because the estimate rests on very few clusters or rows.

The sandwich reads the variance off the units' residuals, and a fit pulls each unit's residual towards 0 by that unit's
leverage. A covariate that is 1 in just one cluster gives the cluster a leverage of 1, and its variance goes unseen.
An estimate's leverage is the mean of its units', weighted by their shares of its variance: about 1 / m for a level with
m clusters. It belongs to the quantity estimated, so no coding changes it.

It is worked out as in least squares, for each component by itself, with a row weighted by its chance of an event. The
observed information would not do, since it is most even just when the residuals happen to be small.
"""

from typing import NamedTuple

import numpy as np

from mpr.cohort.cohort import Cohort
from mpr.kernel.jit import Array, Mask
from mpr.model.inference import residuals
from mpr.selection.observations import Observations

#: An estimate with more leverage than this rests on fewer than four units, and gets no error.
MOST_LEVERAGE = 0.25
#: A cluster with less than this, in all directions together, is not worth adding in.
LEAST_LEVERAGE = 0.01
#: A direction with less than this share of the greatest variance comes of collinear columns.
COLLINEAR = 1e-11


class Leverage(NamedTuple):
    """Of one component's estimates."""

    columns: np.ndarray  # the coefficients that were selected
    whitener: Array  # takes a gradient in them to coordinates in which the information is the identity
    lost: Array  # in those coordinates, the variance that the sandwich does not see

    def of(self, gradients: Array) -> Array:
        """For each row. A quantity that does not depend on this component has none."""
        whitened = gradients @ self.whitener
        variance = (whitened**2).sum(axis=1)
        return ((whitened @ self.lost) * whitened).sum(axis=1) / np.where(variance > 0, variance, np.inf)

    def greatest(self, tested: Mask) -> float:
        """Of any combination of the `tested` ones among `columns`."""
        span = self.whitener[tested].T
        basis = span @ whitener(span)
        return float(np.linalg.eigvalsh(basis.T @ self.lost @ basis).max(initial=0))


def leverages(cohort: Cohort, theta: Array, selected: Mask) -> list[Leverage]:
    """Those of the scale and of the shape, or none if the errors are not robust ones."""
    observed = cohort.observed
    if not observed.needs_robust_covariance:
        return []
    root = np.sqrt(observed.multiplier * _chance_of_an_event(cohort, theta))
    found = []
    for start, design in zip((0, cohort.shape_start), cohort.designs, strict=True):
        own = np.flatnonzero(selected[start : start + len(design.matrix)])
        rows = (design.matrix[own] * root).T
        to_identity = whitener(rows)
        found.append(Leverage(start + own, to_identity, _lost(rows @ to_identity, observed)))
    return found


def whitener(rows: Array) -> Array:
    """The matrix by which `rows` gets orthonormal columns. There are fewer of them if its own are collinear."""
    lengths = np.linalg.norm(rows, axis=0)
    lengths[lengths == 0] = 1
    variances, directions = np.linalg.eigh(rows.T @ rows / np.outer(lengths, lengths))
    kept = variances > COLLINEAR * variances.max(initial=0)
    return directions[:, kept] / np.sqrt(variances[kept]) / lengths[:, None]


def _chance_of_an_event(cohort: Cohort, theta: Array) -> Array:
    """While a row was watched. One that had the event could have been watched until follow-up ended."""
    observed = cohort.observed
    until = np.where(observed.failed, observed.last_seen.max(), observed.time)
    with np.errstate(all="ignore"):
        met = residuals.hazard_since_entry(cohort, theta, until)
        chance = np.exp(-residuals.carried_over(observed, met)) * -np.expm1(-met)
    return np.fmax(chance, 1e-12)


def _lost(rows: Array, observed: Observations) -> Array:
    """The sum over the independent units of the square of each one's information."""
    leverage = (rows**2).sum(axis=1)
    if observed.cluster is None:  # each copy of a row is a unit
        return rows.T * (leverage / observed.copies) @ rows
    order = observed.cluster.argsort()
    ends = np.append(0, np.bincount(observed.cluster).cumsum())
    lost = np.zeros((rows.shape[1], rows.shape[1]))
    for cluster in np.flatnonzero(np.bincount(observed.cluster, leverage) > LEAST_LEVERAGE):
        own = rows[order[ends[cluster] : ends[cluster + 1]]]
        lost += np.linalg.multi_dot([own.T, own, own.T, own])
    return lost

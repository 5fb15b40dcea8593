"""The fault: SCAD smoothed so that it jumps, and a second derivative taken by finite differences across the jump."""

import numpy as np

from mpr.selection.demonstration import EPSILON, smoothed_absolute
from mpr.selection.fits import Fits
from mpr.selection.penalised import Penalised

A = 3.7
#: SCAD's pieces meet where a coefficient's size is one of these multiples of lambda.
KNOTS = np.array([1, A])
#: R's `nlm` steps forwards by this much for its Hessian, times the coefficient if that is above 1.
STEP = 1e-4


def half_smoothed(theta: np.ndarray | float, lam: np.ndarray | float) -> np.ndarray:
    """SCAD as the paper prints it, with a(theta) for each |theta|. The middle piece's square stays as it is."""
    size = smoothed_absolute(np.asarray(theta))
    middle = (2 * A * lam * size - theta**2 - lam**2) / (2 * (A - 1))
    return np.where(size <= lam, lam * size, np.where(size < A * lam, middle, lam**2 * (A + 1) / 2))


def jump(knot: np.ndarray) -> np.ndarray:
    """The size of `half_smoothed`'s jump at a knot, which lies at lambda or at A lambda."""
    return knot * EPSILON / (A - 1)


def analytic(fits: Fits) -> np.ndarray:
    """The diagonal of n Sigma in equation (5), for each fit."""
    return fits.n_sigma + fits.n_outer * fits.theta**2


def finite_difference(scad: Penalised, fits: Fits, lam: np.ndarray) -> np.ndarray:
    """The same by forward differences of `half_smoothed`. `lam` has a pair for each fit."""
    step = STEP * np.maximum(fits.theta, 1)
    here, near, far = half_smoothed(fits.theta + np.multiply.outer([0, 1, 2], step), scad.each(lam))
    return scad.problem.n * (here - 2 * near + far) / step**2


def bic(scad: Penalised, fits: Fits, n_sigma: np.ndarray) -> np.ndarray:
    """Equation (7) with this curvature. It is infinite for a fit that the package would pass over."""
    values = np.full(len(n_sigma), np.inf)
    good = np.isfinite(scad.values(fits))
    df = (1 - n_sigma[good] * _inverse(fits.I0[good], n_sigma[good]).diagonal(axis1=1, axis2=2)).sum(axis=1)
    values[good] = -2 * fits.loglik[good] + df * np.log(scad.problem.n)
    return values


def standard_errors(fits: Fits, n_sigma: np.ndarray) -> np.ndarray:
    """From equation (6) with this curvature. Where I_0 is indefinite, a negative variance counts as 0."""
    bread = _inverse(fits.I0, n_sigma)
    return np.sqrt((bread @ fits.I0 @ bread).diagonal(axis1=1, axis2=2).clip(0))


def _inverse(information: np.ndarray, n_sigma: np.ndarray) -> np.ndarray:
    return np.linalg.inv(information + n_sigma[:, :, None] * np.eye(n_sigma.shape[1]))

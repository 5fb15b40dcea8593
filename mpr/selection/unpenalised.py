"""The maximum likelihood estimate, of the whole model or of some of its coefficients."""

from collections.abc import Iterator

import numpy as np

from mpr.errors import ConvergenceError
from mpr.kernel.jit import Array, Mask
from mpr.kernel.state import CONVERGED, Fits, Precision, unevaluated
from mpr.selection.estimate import Estimate, summarise
from mpr.selection.problem import Problem
from mpr.selection.ridge import climb_by_scores

#: With more coefficients than this, the information is dear enough to be worth sparing.
MANY = 64
#: With so many, a last step of this many standard errors is taken without reading the data again.
NEGLIGIBLE = 2e-5
#: And a climb is given up after this many steps. One that has a summit takes about ten.
PATIENCE = 60
#: It is begun with steps that need no information, one for each so many coefficients: about one Newton step's cost.
COEFFICIENTS_PER_CHEAP_STEP = 6
#: A fit has not come to rest while a standardised coefficient has a larger variance, or a longer next step, than this.
RESTING_VARIANCE = 1e8
RESTING_STEP = 1e-3


class NoMaximumError(ConvergenceError):
    """The likelihood has no maximum that could be found. `runaway` marks the coefficients that seem to blame."""

    def __init__(self, runaway: Mask) -> None:
        super().__init__("The likelihood has no maximum that could be found.")
        self.runaway = runaway


def maximum_likelihood(problem: Problem, keep: Mask | None = None, start: Array | None = None) -> Fits:
    """The MLE of the coefficients in `keep`, from `start` or a constant hazard; failing that, from other starts."""
    keep = np.ones(problem.k, bool) if keep is None else keep
    size = int(keep.sum())
    is_large_full_model = start is None and size == problem.k and size > MANY
    start = np.where(keep, problem.exponential if start is None else start, 0.0)
    precision = Precision(steps=PATIENCE, drift=NEGLIGIBLE) if size > MANY else Precision()

    def climb(theta: Array) -> Fits:
        return problem.solve(unevaluated(theta[None], keep, size), precision=precision)

    if is_large_full_model:
        if _is_collinear(problem.X):  # which a climb would take long to find out
            raise NoMaximumError(np.zeros(problem.k, bool))
        nearer = climb_by_scores(problem, start, np.zeros(size), steps=size // COEFFICIENTS_PER_CHEAP_STEP)
        fit = climb(nearer)
        if is_maximum(fit):
            return fit

    first = climb(start)
    if is_maximum(first):
        return first
    for other in _other_starts(problem, keep):
        fit = climb(other)
        if is_maximum(fit):
            return fit
    movement = np.abs(np.nan_to_num(first.theta[0] - start)) * problem.is_slope
    raise NoMaximumError(movement > movement.max() / 2)


def _other_starts(problem: Problem, keep: Mask) -> Iterator[Array]:
    constant_shape = keep & ((problem.component == 0) | ~problem.is_slope)
    yield problem.fit_subset(constant_shape, problem.exponential)

    # Newton's long steps can leap a proper maximum, and land on a slope that rises for ever. Short ones do not.
    if keep.sum() <= MANY and not problem.is_wide:
        pinned = np.where(keep, 0.0, 1e12)  # a ridge that holds the other coefficients at zero
        yield keep * climb_by_scores(problem, np.where(keep, problem.exponential, 0.0), pinned, steps=100)


def _is_collinear(columns: Array) -> bool:
    products = columns @ columns.T
    try:
        return bool((np.diag(np.linalg.cholesky(products)) ** 2 < 1e-12 * np.diag(products)).any())
    except np.linalg.LinAlgError:
        return True


def surely_at_rest(fits: Fits) -> Mask:
    """For each converged fit, whether a bound on its next step is short. That usually spares solving for the step."""
    errors = np.sqrt(fits.variance * fits.working)
    largest = errors.max(axis=1)
    with np.errstate(all="ignore"):  # a fit that failed can have any scores
        longest_step = largest * (errors * np.abs(fits.score)).sum(axis=1)
    return (largest**2 < RESTING_VARIANCE) & (longest_step < RESTING_STEP)


def is_maximum(fit: Fits) -> bool:
    """Whether an unpenalised fit has come to rest.

    Where the likelihood only approaches its supremum, the score vanishes as a coefficient runs away. What gives
    this away is that the next Newton step is still long.
    """
    if fit.status[0] != CONVERGED or not fit.variance.max() < RESTING_VARIANCE:
        return False
    if surely_at_rest(fit)[0]:
        return True
    score = fit.score[0, fit.working[0]]
    step = np.linalg.solve(fit.I0[0, : len(score), : len(score)], score)
    return bool(np.abs(step).max() < RESTING_STEP)


def unpenalised_estimate(problem: Problem, keep: Mask | None = None, start: Array | None = None) -> Estimate:
    """The MLE with the coefficients not marked in `keep` held at zero."""
    fit = maximum_likelihood(problem, keep, start)
    return summarise(problem, fit, fit.working[0])

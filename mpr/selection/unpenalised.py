"""The maximum likelihood estimate, of the whole model or of some of its coefficients."""

import numpy as np

from mpr.errors import ConvergenceError
from mpr.kernel.jit import Array, Mask
from mpr.kernel.state import CONVERGED, Fits, Precision, unevaluated
from mpr.selection.estimate import Estimate, summarise
from mpr.selection.problem import Problem
from mpr.selection.ridge import climb_by_scores

#: With more coefficients than this, the information is dear enough to be worth sparing.
MANY = 64
#: There, a last step of this many standard errors is taken without reading the data again.
NEGLIGIBLE = 2e-5
#: And a climb is given up after this many steps. One that has a summit takes about ten.
PATIENCE = 60


class NoMaximumError(ConvergenceError):
    """The likelihood has no maximum that could be found. `runaway` marks the coefficients that seem to blame."""

    def __init__(self, runaway: Mask) -> None:
        super().__init__("The likelihood has no maximum that could be found.")
        self.runaway = runaway


def maximum_likelihood(problem: Problem, keep: Mask | None = None, start: Array | None = None) -> Fits:
    """The MLE of the coefficients in `keep`, from `start` or a constant hazard; failing that, by other ways."""
    keep = np.ones(problem.k, bool) if keep is None else keep
    size, start_near = int(keep.sum()), start is None and problem.k > MANY and keep.all()
    start = np.where(keep, problem.exponential if start is None else start, 0.0)

    def climb(theta: Array) -> Fits:
        precision = Precision(steps=PATIENCE, drift=NEGLIGIBLE) if size > MANY else Precision()
        return problem.solve(unevaluated(theta[None], keep, size), precision=precision)

    if start_near and _is_collinear(problem.X):  # which a climb would take long to find out
        raise NoMaximumError(np.zeros(problem.k, bool))
    if start_near and is_maximum(fit := climb(climb_by_scores(problem, start, np.zeros(size), steps=size // 6))):
        return fit
    if is_maximum(first := climb(start)):
        return first
    constant_shape = keep & ((problem.component == 0) | ~problem.is_slope)
    if is_maximum(second := climb(problem.fit_subset(constant_shape, problem.exponential))):
        return second
    # Newton's long steps can leap a proper maximum, and land on a slope that rises for ever. Short ones do not.
    if size <= MANY and not problem.is_wide:
        crept = climb_by_scores(problem, np.where(keep, problem.exponential, 0.0), np.where(keep, 0.0, 1e12), steps=100)
        if is_maximum(third := climb(crept * keep)):
            return third
    movement = np.abs(np.nan_to_num(first.theta[0] - start)) * problem.is_slope
    raise NoMaximumError(movement > movement.max() / 2)


def _is_collinear(columns: Array) -> bool:
    products = columns @ columns.T
    try:
        return bool((np.diag(np.linalg.cholesky(products)) ** 2 < 1e-12 * np.diag(products)).any())
    except np.linalg.LinAlgError:
        return True


def is_maximum(fit: Fits) -> bool:
    """Whether an unpenalised fit has come to rest.

    Where the likelihood only approaches its supremum, the score vanishes as a coefficient runs away. What gives
    this away is that the next Newton step is still long.
    """
    if fit.status[0] != CONVERGED or not fit.variance.max() < 1e8:
        return False
    score, errors = fit.score[0, fit.working[0]], np.sqrt(fit.variance[0, fit.working[0]])
    if errors.max() * (errors @ np.abs(score)) < 1e-3:  # a bound on the step, which usually spares solving for it
        return True
    return bool(np.abs(np.linalg.solve(fit.I0[0, : len(score), : len(score)], score)).max() < 1e-3)


def unpenalised_estimate(problem: Problem, keep: Mask | None = None, start: Array | None = None) -> Estimate:
    """The MLE with the coefficients not marked in `keep` held at zero."""
    fit = maximum_likelihood(problem, keep, start)
    return summarise(problem, fit, fit.working[0])

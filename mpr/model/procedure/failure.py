"""Why there is no fit to show, and what the user can do about it."""

import numpy as np

from mpr.cohort import estimable
from mpr.cohort.cohort import Cohort
from mpr.errors import ConvergenceError, DataError, listing
from mpr.kernel.jit import Mask
from mpr.selection.estimate import Estimate

PENALISE = " A penalised fit, such as `select` makes, does not need this."
KEEP_LESS = " The terms in `keep` have no penalty to hold them, so you can also take this one out of `keep`."
STAY_PENALISED = " Or use the penalised result as it is."


def check(cohort: Cohort, estimate: Estimate) -> None:
    message = fault(cohort, estimate)
    if message:
        raise ConvergenceError(message)


def fault(cohort: Cohort, estimate: Estimate) -> str | None:
    """What is wrong with a converged fit once it is put in the data's units, if anything."""
    with np.errstate(all="ignore"):
        theta = cohort.in_data_units(estimate.theta)
        covariance = cohort.covariance_in_data_units(estimate.covariance, estimate.support)
    if not (np.isfinite(covariance).all() and np.isfinite(theta).all()):
        return "The estimates overflow in the data's units. Rescale the covariates or the time."
    variances = covariance.diagonal()
    if estimate.support is None:
        variances = variances[estimate.selected]
    # A robust variance cannot be negative. One that is 0, as with a level in a single cluster, is flagged later.
    if not (variances.min() > 0 or cohort.observed.needs_robust_covariance):
        return "The fit has a variance that is not positive. Try fewer terms in the shape."
    return None


def no_maximum(cohort: Cohort, runaway: Mask, remedy: str) -> ConvergenceError:
    suspects = listing(f"{cohort.labels[at][1]} ({cohort.labels[at][0]})" for at in np.flatnonzero(runaway))
    cause = f"the estimates for {suspects} keep growing" if suspects else "the estimates do not settle"
    return ConvergenceError(f"The likelihood has no maximum that could be found: {cause}. {_reason(cohort, remedy)}")


def no_refit(cohort: Cohort, selected: Mask, runaway: Mask) -> ConvergenceError:
    opening = "The selected columns cannot be fitted without the penalty."
    try:
        estimable.check_unpenalised(cohort, selected, STAY_PENALISED)
    except DataError as error:
        return ConvergenceError(f"{opening} {error}")
    return ConvergenceError(f"{opening} {no_maximum(cohort, runaway, STAY_PENALISED)}")


def _reason(cohort: Cohort, remedy: str) -> str:
    """An empty `remedy` marks a search with nothing in `keep`, where it is the model with no covariates that failed."""
    times = cohort.observed.last_seen
    if times.max() < 1.1 * times.min():
        return "The times hardly differ. If they are dates, subtract the date on which each row's follow-up began."
    if not (remedy and cohort.problem.is_slope.any()):
        return "These times do not fix this family's shape, even with no covariates. Try another family."
    units = "" if cohort.standardize else " So can very large or small units, with standardize=False."
    fewer = "Use fewer terms, in the shape first" if cohort.formulas[1].variables else "Use fewer terms"
    return (
        f"Too few events, or a covariate that separates them from the censored times, does this.{units} "
        f"{fewer}, or merge levels.{remedy}"
    )

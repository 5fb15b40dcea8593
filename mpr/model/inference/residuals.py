"""Cox-Snell, martingale and deviance residuals, for every kind of observation."""

import numpy as np
import pandas as pd

from mpr import options
from mpr.cohort.cohort import Cohort
from mpr.kernel.jit import Array
from mpr.model.inference import fitted_rows
from mpr.selection.observations import Observations

KINDS = ("cox_snell", "martingale", "deviance")


def residuals(cohort: Cohort, theta: Array, kind: object) -> pd.DataFrame | pd.Series:
    kind = "cox_snell" if kind is None else options.choice("kind of residual", kind, KINDS)
    if kind == "cox_snell":
        return _cox_snell(cohort, theta)
    survived, by_the_event = _hazard_met(cohort, theta)
    with np.errstate(all="ignore"):
        # The further hazard within which the event lies: 0 for an exact time, and infinite for a censored row.
        width = np.where(cohort.observed.failed, np.maximum(by_the_event - survived, 0), np.inf)
        values = _martingale(survived, width) if kind == "martingale" else _deviance(survived, width)
    return pd.Series(values, fitted_rows.index(cohort), name=kind)


def cumulative_hazard(cohort: Cohort, theta: Array, times: Array) -> Array:
    """For each fitted row, at its own time, which may be 0 or infinite."""
    problem, split = cohort.problem, cohort.shape_start
    scale, shape = theta[:split] @ problem.X, theta[split:] @ problem.Z
    with np.errstate(all="ignore"):
        H = np.exp(problem.curves.log_cumulative_hazard(times, scale, shape))
    return np.where(np.isinf(times), np.inf, H)


def hazard_since_entry(cohort: Cohort, theta: Array, times: Array) -> Array:
    entry = cohort.observed.entry
    unseen = 0.0 if entry is None else cumulative_hazard(cohort, theta, entry)
    return cumulative_hazard(cohort, theta, times) - unseen


def carried_over(observed: Observations, met: Array) -> Array:
    """For each row, the sum of `met` over the same person's earlier rows."""
    carried, previous = np.zeros(len(observed)), observed.previous
    if observed.entry is not None:
        order = observed.entry.argsort()
        for row in order[previous[order] >= 0]:
            carried[row] = carried[previous[row]] + met[previous[row]]
    return carried


def _hazard_met(cohort: Cohort, theta: Array) -> tuple[Array, Array]:
    """From each row's entry to the two bounds on its event."""
    lower, upper = cohort.observed.time, fitted_rows.upper_bounds(cohort.observed)
    return hazard_since_entry(cohort, theta, lower), hazard_since_entry(cohort, theta, upper)


def _cox_snell(cohort: Cohort, theta: Array) -> pd.DataFrame:
    """The outcomes on a clock that counts the fitted hazard which a person has met while being watched."""
    table = fitted_rows.outcomes(cohort)
    lower, upper = _hazard_met(cohort, theta)
    if "entry" not in table:
        return table.assign(lower=lower, upper=upper)
    carried = carried_over(cohort.observed, lower)
    return table.assign(lower=carried + lower, upper=carried + upper, entry=carried)


def _martingale(survived: Array, width: Array) -> Array:
    """Events less the hazard met. For an interval, it is the expectation of that, given that the event lies in it."""
    event_less_hazard_within = np.select([width == 0, np.isinf(width)], [1.0, 0.0], width / np.expm1(width))
    return event_less_hazard_within - survived


def _deviance(survived: Array, width: Array) -> Array:
    """The signed root of twice what a row's log-likelihood would gain, were its hazard multiplied as suits it best."""
    if_exact = survived - 1 - np.log(survived)
    fitted = np.log(-np.expm1(-width)) - survived
    best = np.where(survived > 0, -np.log1p(survived / width) - survived / width * np.log1p(width / survived), 0.0)
    gain = np.select([width == 0, np.isinf(width)], [if_exact, survived], best - fitted)
    return np.sign(_martingale(survived, width)) * np.sqrt(2 * np.maximum(gain, 0))

"""The rows that a result was fitted to, as tables: their covariates, what was observed, and their residuals."""

import numpy as np
import pandas as pd

from mpr.cohort.cohort import Cohort
from mpr.kernel.jit import Array
from mpr.selection.observations import Observations


def covariates(cohort: Cohort) -> pd.DataFrame:
    """A column that is used both as numbers and as a factor is given as numbers, which serve for both."""
    ordered = sorted(cohort.columns, key=lambda variable: not variable.as_factor)
    found = dict.fromkeys(variable.column for variable in cohort.columns)
    found |= {variable.column: cohort.columns[variable] for variable in ordered}
    return pd.DataFrame(found, index=pd.RangeIndex(len(cohort.observed)))


def outcomes(observed: Observations) -> pd.DataFrame:
    upper = np.where(observed.event == 1, observed.time, np.inf if observed.upper is None else observed.upper)
    extras = {name: getattr(observed, name) for name in ("entry", "counts", "weights", "cluster")}
    given = {name: values for name, values in extras.items() if values is not None}
    return pd.DataFrame({"lower": observed.time, "upper": upper} | given)


def cox_snell(cohort: Cohort, theta: Array) -> pd.DataFrame:
    """The outcomes on a clock that counts the fitted hazard which a person has met while being watched."""
    problem, table = cohort.problem, outcomes(cohort.observed)
    scale, shape = theta[problem.component == 0] @ problem.X, theta[problem.component == 1] @ problem.Z

    def hazard_to(times: pd.Series) -> Array:
        with np.errstate(all="ignore"):
            H = np.exp(problem.curves.log_cumulative_hazard(times.to_numpy(), scale, shape))
        return np.where(np.isinf(times), np.inf, H)

    lower, upper = hazard_to(table["lower"]), hazard_to(table["upper"])
    if "entry" not in table:
        return table.assign(lower=lower, upper=upper)
    unseen, carried, previous = hazard_to(table["entry"]), np.zeros(len(table)), cohort.observed.previous
    lower, upper = lower - unseen, upper - unseen
    order = table["entry"].to_numpy().argsort()
    for row in order[previous[order] >= 0]:
        carried[row] = carried[previous[row]] + lower[previous[row]]
    return table.assign(lower=carried + lower, upper=carried + upper, entry=carried)


def quantiles(values: Array, mass: Array, shares: list[float]) -> Array:
    """Those of the values, each repeated by its mass, with NumPy's interpolation."""
    order = values.argsort()
    below = mass[order].cumsum()[:-1]
    ranks = (mass.sum() - 1) * np.array(shares)
    low = values[order[below.searchsorted(np.floor(ranks) + 0.5)]]
    high = values[order[below.searchsorted(np.ceil(ranks) + 0.5)]]
    return low + (high - low) * (ranks % 1)

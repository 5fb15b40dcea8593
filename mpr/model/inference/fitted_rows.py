"""The rows that a result was fitted to, as tables under the data's own index: their covariates and their outcomes."""

import numpy as np
import pandas as pd

from mpr.cohort.cohort import Cohort
from mpr.kernel.jit import Array
from mpr.selection.observations import Observations


def index(cohort: Cohort) -> pd.Index:
    """A result saved before format 3 has no labels, so its rows are numbered."""
    return pd.RangeIndex(len(cohort.observed)) if cohort.row_labels is None else cohort.row_labels.copy()


def covariates(cohort: Cohort) -> pd.DataFrame:
    """A column that is used both as numbers and as a factor is given as numbers, which serve for both."""
    found = {}
    for variable, column in cohort.columns.items():
        if variable.column not in found or not variable.as_factor:
            found[variable.column] = column
    return pd.DataFrame(found, index=index(cohort))


def outcomes(cohort: Cohort) -> pd.DataFrame:
    observed = cohort.observed
    extras = {name: getattr(observed, name) for name in ("entry", "counts", "weights", "cluster")}
    given = {name: values for name, values in extras.items() if values is not None}
    return pd.DataFrame({"lower": observed.time, "upper": upper_bounds(observed)} | given, index=index(cohort))


def upper_bounds(observed: Observations) -> Array:
    """The time by which each row surely had the event: infinite if it was censored."""
    return np.where(observed.event == 1, observed.time, np.inf if observed.upper is None else observed.upper)


def quantiles(values: Array, mass: Array, shares: list[float]) -> Array:
    """Those of the values, each repeated by its mass, with NumPy's interpolation."""
    order = values.argsort()
    below = mass[order].cumsum()[:-1]
    ranks = (mass.sum() - 1) * np.array(shares)
    low = values[order[below.searchsorted(np.floor(ranks) + 0.5)]]
    high = values[order[below.searchsorted(np.ceil(ranks) + 0.5)]]
    return low + (high - low) * (ranks % 1)

"""The values of a covariate that are worth comparing, and those at which the others stand, from the fitted rows."""

from typing import Any

import numpy as np
import pandas as pd

from mpr import options
from mpr.cohort.cohort import Cohort
from mpr.cohort.table import columns
from mpr.cohort.table.access import Table
from mpr.cohort.table.columns import Column
from mpr.errors import DataError, warn
from mpr.kernel.jit import Array
from mpr.model.inference.fitted_rows import quantiles

#: A value that lies outside the observed range, by more than this share of its width, brings a warning.
FAR_OUTSIDE = 0.5


def checked_name(cohort: Cohort, name: object) -> str:
    names = dict.fromkeys(variable.column for variable in cohort.columns)
    if not names:
        raise DataError("This model has no covariates, so there is nothing to compare.")
    return options.choice("covariate", str(name) if isinstance(name, int) else name, names)


def column(cohort: Cohort, name: str) -> Column:
    """One that is used both as numbers and as a factor is given as the factor, since only its levels serve both."""
    variables = [variable for variable in cohort.columns if variable.column == name]
    return cohort.columns[max(variables, key=lambda variable: variable.as_factor)]


def kept(cohort: Cohort, selected: np.ndarray) -> list[str]:
    """The covariates that some selected coefficient uses."""
    parts = np.split(selected, [cohort.shape_start])
    formulas = [design.encoding.only(part)[0].formula for design, part in zip(cohort.designs, parts, strict=True)]
    return list(dict.fromkeys(variable.column for formula in formulas for variable in formula.variables.values()))


def levels(cohort: Cohort, name: str) -> list | None:
    """A factor's levels with its reference first, or the values of a number that has only two. Otherwise None."""
    values = column(cohort, name)
    if not isinstance(values, pd.Categorical):
        distinct = np.unique(values[~np.isnan(values)])
        return distinct.tolist() if len(distinct) <= 2 else None
    coefficients = {label for _, label in cohort.labels}
    return sorted(values.categories, key=lambda level: f"{name}[T.{level}]" in coefficients)


def number_quantiles(cohort: Cohort, name: str, shares: list[float]) -> Array:
    """Over the people that the rows stand for, passing over missing values."""
    values = np.asarray(column(cohort, name), float)
    known = ~np.isnan(values)
    return quantiles(values[known], cohort.observed.share[known], shares)


def usual(cohort: Cohort, name: str) -> list:
    """The levels, or a number's different quartiles. If those are all one, its least and greatest values."""
    if (found := levels(cohort, name)) is not None:
        return found
    quartiles = np.unique(number_quantiles(cohort, name, [0.25, 0.5, 0.75]))
    if len(quartiles) > 1:
        return quartiles.tolist()
    values = np.asarray(column(cohort, name), float)
    return [float(np.nanmin(values)), float(np.nanmax(values))]


def typical(cohort: Cohort, name: str) -> Any:
    """The commonest level, or a number's median."""
    if levels(cohort, name) is None:
        return float(number_quantiles(cohort, name, [0.5])[0])
    people = people_at_each(cohort, name)
    return people.index.tolist()[people.argmax()]


def people_at_each(cohort: Cohort, name: str) -> pd.Series:
    """By level."""
    return pd.Series(cohort.observed.share).groupby(column(cohort, name), observed=False).sum()


def checked(cohort: Cohort, name: str, values: Any, argument: str = "values") -> list:
    """The user's values for a covariate, with levels spelt as the fit spells them."""
    listed = list(values) if pd.api.types.is_list_like(values) else [values]
    if not listed or isinstance(values, dict | set) or any(map(pd.api.types.is_list_like, listed)):
        raise DataError(f"`{argument}` must be a list of values of {name!r}, not {values!r}.")
    table, fitted = Table({name: pd.Series(listed, dtype=object)}, argument), column(cohort, name)
    try:
        if isinstance(fitted, pd.Categorical):
            found: Column = columns.with_levels(table, name, fitted.categories)
        else:
            found = columns.numeric(table, name)
    except DataError as error:
        raise DataError(f"`{argument}` cannot be used. {error}") from None
    if pd.isna(found).any():
        raise DataError(f"`{argument}` has a missing value for {name!r}. Give a value that it can take.")
    if not isinstance(fitted, pd.Categorical):
        _warn_if_far_outside(name, np.asarray(found), fitted)
    return found.tolist()


def _warn_if_far_outside(name: str, values: Array, fitted: Array) -> None:
    least, greatest = np.nanmin(fitted), np.nanmax(fitted)
    margin = FAR_OUTSIDE * (greatest - least)
    outside = values[(values < least - margin) | (values > greatest + margin)]
    if len(outside):
        warn(f"The data have {name!r} only from {least:g} to {greatest:g}, so they say little about {outside[0]:g}.")

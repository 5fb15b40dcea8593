"""From a table of new covariates to standardised rows of the design. Only the terms that were kept are needed."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from mpr.cohort import estimable
from mpr.cohort.cohort import Cohort
from mpr.cohort.design.encoding import Encoding
from mpr.cohort.table import columns
from mpr.cohort.table.access import Table
from mpr.cohort.table.columns import Column
from mpr.cohort.table.variable import Variable
from mpr.errors import DataError, DataWarning
from mpr.kernel.jit import Array


def design_rows(cohort: Cohort, table: Table, held: np.ndarray, needed: np.ndarray) -> Array:
    """Rows x the coefficients listed in `held`. A row that lacks a value for one marked in `needed` is all NaN.

    A dropped coefficient keeps a trace of variance in the sandwich formula. So the values of the other terms are used
    where they can be, and their means stand in elsewhere.
    """
    split = [cohort.shape_start]
    wanted = np.zeros(len(needed), bool)
    wanted[held] = True
    kept = [design.encoding.only(part) for design, part in zip(cohort.designs, np.split(needed, split), strict=True)]
    variables = dict.fromkeys(variable for encoding, _ in kept for variable in encoding.formula.variables.values())
    table.require(variable.column for variable in variables)
    values = {variable: _read(table, variable, cohort.columns[variable]) for variable in variables}
    complete = _complete(list(values.values()), len(table))

    parts = []
    for design, (encoding, places), marks in zip(cohort.designs, kept, np.split(wanted, split), strict=True):
        raw = np.repeat(design.centre[marks, None], len(table), axis=1)
        position = marks.cumsum() - 1
        if complete.any():
            matrix = _encode(encoding, values, np.flatnonzero(complete))
            estimable.check_finite(encoding.names, matrix, table.frame.index[complete])
            raw[np.ix_(position[places[marks[places]]], complete)] = matrix[marks[places]]
        dropped = marks.copy()
        dropped[places] = False
        if dropped.any():
            _fill_dropped(cohort, table, design.encoding, dropped, raw, position)
        parts.append((raw - design.centre[marks, None]) / design.divisor[marks, None])
    return np.where(complete[:, None], np.vstack(parts).T, np.nan)


def _fill_dropped(
    cohort: Cohort, table: Table, whole: Encoding, dropped: np.ndarray, raw: Array, position: np.ndarray
) -> None:
    encoding, places = whole.only(dropped)
    variables = encoding.formula.variables.values()
    with suppress(DataError), warnings.catch_warnings(action="ignore", category=DataWarning):  # a column may be absent
        values = {variable: _read_leniently(table, variable, cohort.columns[variable]) for variable in variables}
        if (usable := _complete(list(values.values()), len(table))).any():
            matrix = _encode_leniently(encoding, values, np.flatnonzero(usable))[dropped[places]]
            cells = np.ix_(position[places[dropped[places]]], usable)
            raw[cells] = np.where(np.isfinite(matrix), matrix, raw[cells])


def _read(table: Table, variable: Variable, fitted: Column) -> Column:
    if isinstance(fitted, pd.Categorical):
        return columns.with_levels(table, variable.column, fitted.categories)
    return columns.numeric(table, variable.column)


def _read_leniently(table: Table, variable: Variable, fitted: Column) -> Column:
    """A value that the fit cannot use is missing, so that it has no bearing on the other rows."""
    series = table[variable.column]
    with suppress(DataError):
        return _read(table, variable, fitted)
    if isinstance(fitted, pd.Categorical):
        usable = series.map(columns.spelling).isin([columns.spelling(level) for level in fitted.categories])
    else:
        usable = pd.to_numeric(series, errors="coerce").abs() <= columns.LARGEST
    return _read(Table({variable.column: series.where(usable)}), variable, fitted)


def _complete(values: list[Column], rows: int) -> np.ndarray:
    return ~np.logical_or.reduce([np.zeros(rows, bool), *map(pd.isna, values)])


def _encode(encoding: Encoding, values: dict[Variable, Column], rows: np.ndarray) -> Array:
    own = encoding.formula.variables.values()
    return encoding.matrix({variable: values[variable][rows] for variable in own}, len(rows))


def _encode_leniently(encoding: Encoding, values: dict[Variable, Column], rows: np.ndarray) -> Array:
    """A row that the formula refuses is found by halving, and is NaN."""
    with suppress(DataError):
        return _encode(encoding, values, rows)
    if len(rows) == 1:
        return np.full((len(encoding.names), 1), np.nan)
    return np.hstack([_encode_leniently(encoding, values, half) for half in np.array_split(rows, 2)])

"""From a table of new covariates to standardised rows of the design. Only the terms that were kept are needed."""

from contextlib import suppress

import numpy as np
import pandas as pd

from mpr.cohort import estimable
from mpr.cohort.cohort import Cohort
from mpr.cohort.design.encoding import Columns, Encoding
from mpr.cohort.design.filling import Factor, Filling, Number
from mpr.cohort.table import columns
from mpr.cohort.table.access import Table
from mpr.cohort.table.columns import Column
from mpr.cohort.table.variable import Variable
from mpr.errors import DataError, collected_warnings, listing, warn
from mpr.kernel.jit import Array, Mask

MOST_TOLD = 6  # stand-ins that the warning describes


def design_rows(cohort: Cohort, table: Table, held: np.ndarray, needed: np.ndarray) -> Array:
    """Rows x the coefficients listed in `held`.

    A row that lacks a value for a coefficient marked in `needed` is all NaN, unless the cohort fills gaps in.
    """
    wanted = np.zeros(len(needed), bool)
    wanted[held] = True
    split = [cohort.shape_start]
    kept = [design.encoding.only(part) for design, part in zip(cohort.designs, np.split(needed, split), strict=True)]
    values = _read_needed(cohort, table, [encoding for encoding, _ in kept])
    usable = _usable(cohort, values, len(table))

    parts = []
    for design, (encoding, places), marks in zip(cohort.designs, kept, np.split(wanted, split), strict=True):
        raw = np.repeat(design.centre[marks, None], len(table), axis=1)
        position = marks.cumsum() - 1  # of each wanted coefficient, among the rows of `raw`
        if usable.any():
            matrix = _encode(encoding, values, np.flatnonzero(usable))
            estimable.check_finite(encoding.names, matrix, table.frame.index[usable])
            raw[np.ix_(position[places[marks[places]]], usable)] = matrix[marks[places]]
        dropped = marks.copy()
        dropped[places] = False
        if dropped.any():
            _fill_dropped(cohort, table, design.encoding, dropped, raw, position)
        parts.append((raw - design.centre[marks, None]) / design.divisor[marks, None])
    return np.where(usable[:, None], np.vstack(parts).T, np.nan)


def _read_needed(cohort: Cohort, table: Table, encodings: list[Encoding]) -> Columns:
    """The columns of these encodings, with one warning for all the values that something else will stand in for."""
    variables = dict.fromkeys(variable for encoding in encodings for variable in encoding.formula.variables.values())
    table.require(variable.column for variable in variables)
    fillings = {variable: filling for each in encodings for variable, filling in (each.fillings or {}).items()}

    values, stand_ins = {}, []
    for variable in variables:
        fitted, filling = cohort.columns[variable], fillings.get(variable)
        if cohort.handling.guarded and isinstance(filling, Factor) and isinstance(fitted, pd.Categorical):
            values[variable], unseen = _with_commonest_for_unseen(table, variable.column, fitted.categories, filling)
            stand_ins.append(unseen)
        else:
            values[variable] = _read(table, variable, fitted)
        if filling is not None:
            stand_ins.append(_about_gaps(table, variable.column, values[variable], filling))
        if cohort.handling.guarded and isinstance(filling, Number):
            stand_ins.append(_about_far_values(table, variable.column, np.asarray(values[variable]), filling))

    told = list(dict.fromkeys(filter(None, stand_ins)))
    if told:
        more = f" There are {len(told) - MOST_TOLD:,} more such cases." if len(told) > MOST_TOLD else ""
        warn(f"Some rows were predicted with stand-in values, so trust them less. {' '.join(told[:MOST_TOLD])}{more}")
    return values


def _with_commonest_for_unseen(
    table: Table, name: str, levels: pd.Index, filling: Factor
) -> tuple[pd.Categorical, str | None]:
    """The column as a factor with the fit's levels, and a sentence about any others that it held."""
    codes, found = columns.distinct(table[name])
    position = {columns.spelling(level): code for code, level in enumerate(levels)}
    places = [position.get(columns.spelling(value)) for value in found]
    strangers = [code for code, place in enumerate(places) if place is None]
    recoding = np.array([filling.commonest if place is None else place for place in places], int)
    recoded = codes.copy()  # a missing value keeps its code of -1
    recoded[codes >= 0] = recoding[codes[codes >= 0]]
    factor = pd.Categorical.from_codes(recoded, levels)
    if not strangers:
        return factor, None
    return factor, (
        f"Column {name!r} has {listing(found[code] for code in strangers)} in {table.rows(np.isin(codes, strangers))}, "
        f"which the fit did not see, and its commonest level, {levels[filling.commonest]!r}, was used."
    )


def _about_gaps(table: Table, name: str, column: Column, filling: Filling) -> str | None:
    blank = np.asarray(pd.isna(column))
    if not blank.any():
        return None
    if isinstance(filling, Number):
        stand_in = f"its median, {filling.median:g},"
    elif filling.gains_level:
        stand_in = "its level for missing values"
    else:
        stand_in = f"its commonest level, {pd.Categorical(column).categories[filling.commonest]!r},"
    return f"Column {name!r} is missing in {table.rows(blank)}, and {stand_in} was used."


def _about_far_values(table: Table, name: str, values: Array, filling: Number) -> str | None:
    far = filling.is_far(values)
    if not far.any():
        return None
    return (
        f"Column {name!r} is far outside the values that the fit saw, {filling.least:g} to {filling.greatest:g}, in "
        f"{table.rows(far)}, and the nearer of {filling.low:.4g} and {filling.high:.4g} was used."
    )


def _fill_dropped(
    cohort: Cohort, table: Table, whole: Encoding, dropped: Mask, raw: Array, position: np.ndarray
) -> None:
    """A dropped coefficient keeps a trace of variance in the sandwich formula. So its values go into `raw` where they
    can be had, and its mean stays elsewhere.
    """
    encoding, places = whole.only(dropped)
    variables = encoding.formula.variables.values()
    with suppress(DataError), collected_warnings():  # a column may be absent
        values = {variable: _read_leniently(table, variable, cohort.columns[variable]) for variable in variables}
        usable = _usable(cohort, values, len(table))
        if usable.any():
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


def _usable(cohort: Cohort, values: Columns, rows: int) -> Mask:
    usable = np.ones(rows, bool)
    if not cohort.handling.fills:
        for column in values.values():
            usable &= ~pd.isna(column)
    return usable


def _encode(encoding: Encoding, values: Columns, rows: np.ndarray) -> Array:
    own = encoding.formula.variables.values()
    return encoding.matrix({variable: values[variable][rows] for variable in own}, len(rows))


def _encode_leniently(encoding: Encoding, values: Columns, rows: np.ndarray) -> Array:
    """A row that the formula refuses is found by halving, and is NaN."""
    with suppress(DataError):
        return _encode(encoding, values, rows)
    if len(rows) == 1:
        return np.full((len(encoding.names), 1), np.nan)
    return np.hstack([_encode_leniently(encoding, values, half) for half in np.array_split(rows, 2)])

"""From a column of times, or two of dates, to numbers. Dates and timedeltas give days."""

import re
from contextlib import suppress
from datetime import timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mpr.cohort.table import columns, suspect_values
from mpr.cohort.table.access import Table
from mpr.cohort.table.variable import Variable
from mpr.errors import DataError
from mpr.files import dates
from mpr.files.positions import for_each_row

Vector = NDArray[np.float64]

DAY = np.timedelta64(1, "D")
CENSORED_TIME = re.compile(r".*[\d.] ?\+")
#: How pandas writes a timedelta in a text file.
TIMEDELTA = re.compile(r"-?\d{1,5} days?(?:,? \+?\d\d?:\d\d:\d\d(?:\.\d+)?)?")


def of(table: Table, name: str, argument: str, open_end: float | None) -> tuple[Vector, NDArray[np.bool_] | None]:
    """A column's times, and the rows written like 976+, if there are any."""
    series = table[name]
    censored = None
    if series.dtype.kind not in "biuf":
        if (days := _days(series)) is not None:
            return days, None
        if dates.holds_dates(series):
            raise DataError(
                f"Column {name!r} holds dates, but `{argument}` is a length of time. Convert it to numbers, or "
                f'subtract the column of starting dates, as in {argument}="{name} - start".'
            )
        series, censored = _without_plus(series)
    if open_end is not None:
        series = series.mask(pd.to_numeric(series, errors="coerce") == open_end)
    values = columns.numbers_in(series, table, name)
    suspect_values.warn_of_missing_codes({Variable(name): values})
    suspect_values.warn_of_serial_dates(name, values)
    return values, censored


def between(table: Table, end: str, start: str) -> Vector:
    if end == start:
        raise DataError(f"Column {end!r} less itself is always 0. Name two columns, as in 'end - start'.")
    pair = {name: table[name] for name in (end, start)}
    later, earlier = map(_days, pair.values())
    if later is not None and earlier is not None:
        return later - earlier
    if later is not None or earlier is not None:
        raise DataError(
            f"Only one of {end!r} and {start!r} holds timedeltas. Give both as dates, numbers or timedeltas."
        )
    if (stamps := dates.to_dates(pair)) is None:
        numbers = {name: columns.numbers_in(series, table, name) for name, series in pair.items()}
        suspect_values.warn_of_missing_codes({Variable(name): values for name, values in numbers.items()})
        return numbers[end] - numbers[start]
    for name, column in stamps.items():
        suspect_values.warn_of_placeholder_dates(table, name, column)
    return (stamps[end].to_numpy("datetime64[us]") - stamps[start].to_numpy("datetime64[us]")) / DAY


def _days(series: pd.Series) -> Vector | None:
    """A column of timedeltas in days, or None for any other column."""
    if series.dtype.kind == "m":
        return series.dt.total_seconds().to_numpy(float, na_value=np.nan) / dates.DAY
    if series.dtype.kind not in "OU":
        return None
    codes, values = columns.distinct(series)
    if values and all(isinstance(v, timedelta | np.timedelta64) or TIMEDELTA.fullmatch(str(v)) for v in values):
        with suppress(ValueError, OverflowError):  # too long to be one, and reported as no number
            return for_each_row(pd.to_timedelta(values).to_numpy() / DAY, codes, np.nan)
    return None


def _without_plus(series: pd.Series) -> tuple[pd.Series, NDArray[np.bool_] | None]:
    codes, values = columns.distinct(series)
    marked = [isinstance(value, str) and bool(CENSORED_TIME.fullmatch(value)) for value in values]
    if not any(marked):
        return series, None
    bare = [value[:-1] if plus else value for value, plus in zip(values, marked, strict=True)]
    times = pd.Series(for_each_row(bare, codes, None, object), name=series.name)
    return times, for_each_row(marked, codes, False)

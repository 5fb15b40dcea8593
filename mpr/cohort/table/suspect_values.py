"""Warnings of data that can be fitted as they stand, but probably do not mean what they seem to."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mpr.cohort.table.access import Table
from mpr.cohort.table.variable import Variable
from mpr.errors import listing, warn
from mpr.files.precision import in_single

Vector = NDArray[np.float64]

_NINES = [10**digits - 1 for digits in range(2, 10)]
_LONG_CODES = [code for nines in _NINES for code in (nines, nines - 1, nines - 2, nines // 9 * 8, nines // 9 * 7)]
_LONG_CODES += [666, 6666]
#: What people write in place of a number that they do not have.
CODES = frozenset(sign * code for sign in (1, -1) for code in [9, *_LONG_CODES, 99.9, 99.99, 999.9, 999.99, 9999.9])
CODES |= {-1, -7, -8} | set(map(in_single, CODES))
CELLS_AT_ONCE = 10**5
#: A code in this many rows is less likely to be a true extreme.
REPEATED = 3

_PERSON = "pt|pat|patient|u?subj|subject|participant|person|case|record|animal"
PERSON_ID = re.compile(
    rf"(?:(?:{_PERSON}|p)[\W_]?)?id|(?:{_PERSON})[\W_]?(?:no|nr|num|number|code)\.?|patient|subject|participant|mrn",
    re.I,
)
#: These name a subject in one table and a group in another, so they count only if each value has few rows.
_SUBJECT = "mouse|rat|animal|individual|customer|user|sample|specimen|serial|unit|study|name"
SUBJECT_ID = re.compile(rf"(?:{_SUBJECT})[\W_]?(?:id|no|nr|num|number|code)?\.?", re.I)
MOST_ROWS_A_SUBJECT = 4
#: With fewer values than these, a column of IDs is more likely to name groups.
FEWEST_PEOPLE = 5
FEWEST_SUBJECTS = 10
_ANY_ID = re.compile(f"{PERSON_ID.pattern}|{SUBJECT_ID.pattern}", re.I)
ENDPOINT = re.compile(r"paramcd|param|etype|end[\W_]?point|outcome[\W_]?type|event[\W_]?type", re.I)
DATE_NAME = re.compile(r"(?i:date|(?:\b|_)(?:dt|do[bd]|end|last)(?:\b|_))|DTM?$")
#: The years 1990 to 2040 as a spreadsheet's days, as Unix's seconds, and written like 20200425.
DATE_RANGES = [(32_874, 51_136), (631_152_000, 2_208_988_800), (1990_01_01, 2040_01_01)]
#: Dates stored as numbers are at least ten years, in days, from their origin.
EARLIEST_DATE = 3650
#: A date that stands in for an unknown one is at least this many years from all others.
PLACEHOLDER_YEARS = 30


def warn_of_missing_codes(columns: Mapping[Variable, Any]) -> None:
    """Warn once of the numeric columns that hold a usual code for a missing value, far from their other values."""
    numeric = [(variable.column, values) for variable, values in columns.items() if isinstance(values, np.ndarray)]
    if not numeric:
        return
    n_rows = len(numeric[0][1])
    step = max(1, CELLS_AT_ONCE // max(1, n_rows))
    found = {}
    for start in range(0, len(numeric), step):
        part = numeric[start : start + step]
        block = np.array([values for _, values in part])
        lows, highs = np.fmin.reduce(block, 1, initial=np.inf), np.fmax.reduce(block, 1, initial=-np.inf)
        for (name, values), low, high in zip(part, lows.tolist(), highs.tolist(), strict=True):
            if (low in CODES or high in CODES) and (codes := _missing_codes(values)):
                found[name] = (codes, values)
    if found:
        name, (codes, values) = next(iter(found.items()))
        coded = np.isin(values, codes)
        rest = values[~coded]
        others = f" Such codes are also in {listing(list(found)[1:])}." if len(found) > 1 else ""
        warn(
            f"Column {name!r} has {listing(codes)} in {coded.sum()} of {len(values)} rows, and its other values lie "
            f"between {np.nanmin(rest):g} and {np.nanmax(rest):g}. It was used as a number. If it stands for a missing "
            f"value, leave those cells blank, or read the file with missing={{{name!r}: {codes}}}.{others}"
        )


def _missing_codes(values: Vector) -> list[float]:
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    is_code = [level in CODES for level in levels.tolist()]
    if all(is_code):
        return []
    # Codes may come in a run, such as 997, 998 and 999. The innermost that is far takes with it those beyond.
    first = is_code.index(False)
    last = len(is_code) - 1 - is_code[::-1].index(False)
    above = range(last + 1, len(levels))
    top = next((at for at in above if _far_above(levels[at], counts[at], levels[first:at])), len(levels))
    below = reversed(range(first))
    n_low = next((at + 1 for at in below if _far_below(levels[at], counts[at], levels[at + 1 : top])), 0)
    codes = [*levels[:n_low].tolist(), *levels[top:].tolist()]
    return [int(code) if code % 1 == 0 else code for code in codes]


def _far_above(code: float, count: int, rest: Vector) -> bool:
    """The shorter and rarer a code, the likelier that it is a true value, and so the further out it must lie."""
    is_repeated = count >= REPEATED
    are_categories = rest[0] >= 0 and not (rest % 1).any()
    if code > 100:  # such as 999
        times_the_rest = 1.5 if is_repeated else 2
    elif len(rest) < 2:
        return False
    elif code >= 99:
        times_the_rest = 2 if is_repeated else 3
    elif are_categories:  # such as 9 or 88
        times_the_rest = 2 if is_repeated and code == 9 else 4
    else:
        return False
    return bool(code > times_the_rest * np.abs(rest).max())


def _far_below(code: float, count: int, rest: Vector) -> bool:
    if code > 0 or len(rest) < 2:
        return False
    lowest = rest[0]
    gap = lowest - code
    spread = rest[-1] - lowest
    is_long = code <= -99
    if lowest < 0:  # the column has true negative values
        return bool(is_long and gap > 2 * spread)
    if code == -1:  # a true value beside 0, 1 and other small numbers
        return bool(lowest >= 5 and gap > spread / 4)
    if is_long or count >= REPEATED:
        return True
    return bool(gap > (spread / 4 if lowest > 0 else spread))


def warn_of_serial_dates(name: str, values: Vector) -> None:
    """A spreadsheet stores a date as the days since 1900. As times, these are all long and nearly alike."""
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    if not EARLIEST_DATE <= low < high:
        return
    in_range = any(first <= low and high <= last for first, last in DATE_RANGES)
    named = bool(DATE_NAME.search(name)) and low > high / 2
    if named or (in_range and not (values % 1 > 0).any()):
        warn(
            f"The times in {name!r} all lie between {low:.10g} and {high:.10g}, so they look like dates stored as "
            f'numbers. If they are, subtract the column of starting dates, as in time="{name} - start".'
        )


def warn_of_placeholder_dates(table: Table, name: str, dates: pd.Series) -> None:
    """Databases write 1900-01-01 or 9999-12-31 for a date that is unknown, or yet to come."""
    years = dates.dt.year.to_numpy(float, na_value=np.nan)
    levels = np.unique(years[~np.isnan(years)])
    if len(levels) < 2:
        return
    odd = np.zeros(len(years), bool)
    for end, rest in ((levels[0], levels[1:]), (levels[-1], levels[:-1])):
        if np.abs(rest - end).min() > max(PLACEHOLDER_YEARS, np.ptp(rest)) and dates[years == end].nunique() == 1:
            odd |= years == end
    if odd.any():
        warn(
            f"Column {name!r} has {dates[odd].iloc[0].date()} in {table.rows(odd)}, far from its other dates. "
            "It was used as a date. If it stands for one that is unknown, leave those cells blank."
        )


def warn_of_repeated_ids(table: Table, covariates: Iterable[str] = ()) -> None:
    """Rows are fitted as different people, which is wrong where a table stacks endpoints, or visits."""
    names = [name for name in filter(_ANY_ID.fullmatch, table.names) if name not in table.repeated]
    names = list(filter(PERSON_ID.fullmatch, names)) or names
    unique_across_sites = [name for name in names if name.upper() == "USUBJID"]
    for name in unique_across_sites or names:
        try:
            ids = table[name].dropna()
            people = ids.nunique()
        except (TypeError, NotImplementedError):  # lists
            continue
        fewest = FEWEST_PEOPLE if PERSON_ID.fullmatch(name) else max(FEWEST_SUBJECTS, len(ids) / MOST_ROWS_A_SUBJECT)
        if fewest <= people < len(ids) and name not in covariates:
            warn(
                f"The IDs in {name!r} repeat: there are {people:,} in {len(ids):,} rows, yet each row was fitted as a "
                f"different person. If the table stacks several endpoints, keep the rows of one{_one_endpoint(table)}. "
                f'If a person rightly has several rows, give cluster="{name}".'
            )
            return


def _one_endpoint(table: Table) -> str:
    for name in filter(ENDPOINT.fullmatch, table.names):
        if name not in table.repeated and (values := table[name].dropna().astype(str)).nunique() > 1:
            return f', as --where "{name} == {values.iloc[0]}" does on the command line'
    return " (--where, on the command line)"

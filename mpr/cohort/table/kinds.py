"""Telling what a column is from its name and its values: an ID, a date, free text, or a copy of something else."""

import datetime
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from mpr.cohort.table.columns import Column
from mpr.kernel.jit import Array
from mpr.selection.observations import Observations

ID_NAME = re.compile(
    r"(?i:(?:\b|_)(?:(?:p|pt|pat|patient|u?subj|subject|case|record|sample)?id|mrn))(?:\b|_)|[a-z]I[Dd]$"
)
#: Names that an ID often has, but a covariate may have too.
LIKELY_ID_NAME = re.compile(
    r"(?i)(pat(ient)?|pt|subj(ect)?|case|obs(ervation)?|record|person|row|serial|seq|id)[ _.]?(n(o|r|um(ber)?))?\.?"
    r"|unnamed: 0|row\.?names|index"
)
ENTRY_NAME = re.compile(r"(?i)(t|time)?[ _.]?(start|entry|begin)[ _.]?(time)?|t0")
COUNT_NAME = re.compile(
    r"(?i)counts?|freq(uency)?|qty|quantity|(n|no|num|number)[ _.]?(of[ _]|in[ _])?(units|state|group)"
)
DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?|\d\d?[- ]?[A-Za-z]{3,9}[- ]?\d\d(\d\d)?)([ T]\d.*)?"
)
MEASUREMENT = re.compile(r"[<>=$€£¥ ]*[-+]?[\d.,]+([eE][-+]?\d+)? ?[^\d]*")


def are_dates(values: list) -> bool:
    return 2 * sum(isinstance(v, datetime.date | datetime.time) or bool(DATE.fullmatch(str(v))) for v in values) > len(
        values
    )


def are_measurements(values: list) -> bool:
    """Whether most are numbers, perhaps with a unit."""
    return 2 * sum(bool(MEASUREMENT.fullmatch(str(value))) for value in values) > len(values)


def is_identifier(name: str, values: Array, rows_are_people: bool) -> bool:
    """Whether these number the rows, or have many values and the name of an ID: a patient may have several rows."""
    if len(values) < 20 or values[0] % 1:
        return False
    if ID_NAME.search(name):
        return not (values % 1).any() and len(np.unique(values)) >= 20
    if not (rows_are_people and len(set(values[:20].tolist())) == 20 and not (values % 1).any()):
        return False
    return bool(np.ptp(values) < 1.5 * len(values) and len(np.unique(values)) == len(values))


def is_likely_identifier(name: str, values: Array) -> bool:
    if not (ID_NAME.search(name) or LIKELY_ID_NAME.fullmatch(name)) or (values % 1).any():
        return False
    return len(np.unique(values)) >= max(5, min(20, len(values) / 2))


def is_likely_count(name: str, values: Array) -> bool:
    return bool(COUNT_NAME.fullmatch(name) and values.min() >= 1 and not (values % 1).any())


def is_multiple(values: Array, time: Array, shortest: int, longest: int) -> bool:
    """Whether `values` are `time` times a constant, up to their rounding in a file."""
    top = values[longest]
    if not (top > 0 and abs(values[shortest] / top - time[shortest] / time[longest]) < 0.03 and values.min() >= 0):
        return False
    return bool(np.abs(values / values.max() - time / time.max()).max() < 0.01 * np.ptp(time) / time.max())


def levels_of(column: Column) -> tuple[np.ndarray, list] | None:
    """A factor's codes and levels. A column with two values is a factor in all but name."""
    if isinstance(column, pd.Categorical):
        return column.codes, list(column.categories)
    if len(set(column[:8].tolist())) > 2:
        return None
    levels = [column.min().item(), column.max().item()]
    codes = (column == levels[1]).astype(int)
    return None if levels[0] == levels[1] or (column[codes == 0] != levels[0]).any() else (codes, levels)


def gives_the_event(column: Column, observed: Observations) -> bool:
    """Whether each level is all events or all censored, in too many rows for chance."""
    if not (factor := levels_of(column)):
        return False
    rows, events = (np.bincount(factor[0], observed.copies * each) for each in (1, observed.failed))
    fewer = min(events.sum(), rows.sum() - events.sum())
    return bool(((events == 0) | (events == rows)).all() and fewer >= 2 * len(rows) and rows.sum() >= 5 * len(rows))


def duplicates(columns: Mapping[str, Column]) -> dict[str, str]:
    """Each column that is an earlier one in another unit or with other labels, and that one's name."""
    factors = {n: c.codes for n, c in columns.items() if isinstance(c, pd.Categorical) and len(c.categories) > 2}
    numbers = {n: getattr(c, "codes", c) for n, c in columns.items() if n not in factors}
    found = _proportional(numbers)
    first: dict[bytes, str] = {}
    for name, codes in factors.items():
        if (original := first.setdefault(_partition(codes), name)) != name:
            found[name] = original
    most = max((int(codes.max()) + 1 for codes in factors.values()), default=0)
    for name, values in numbers.items() if factors else ():  # a factor's codes add nothing to the factor
        if 2 < len(set(values[: 20 * most].tolist())) <= most and (factor := first.get(_partition(values))):
            found[name] = factor
    return found


def _partition(values: np.ndarray) -> bytes:
    return pd.factorize(values)[0].tobytes()


def _proportional(columns: dict[str, np.ndarray]) -> dict[str, str]:
    """No pair is compared unless it points the same way in a random plane, which no change of unit can alter."""
    if len(columns) < 2:
        return {}
    names, values = list(columns), list(columns.values())
    plane = np.random.default_rng(0).random((2, len(values[0])))
    plane -= plane.mean(axis=1, keepdims=True)
    x, y = np.array([plane.dot(column) for column in values]).T
    angles = np.arctan2(y, x) % np.pi
    order = angles.argsort()
    close, found = np.diff(angles[order]) < 1e-7, {}
    for run in np.split(order, np.flatnonzero(~close) + 1) if close.any() else ():
        first, *others = sorted(run.tolist())
        for other in others:
            if abs(np.corrcoef(values[first], values[other])[0, 1]) > 1 - 1e-11:
                found[names[other]] = names[first]
    return found


def shares_times(values: Array, time: Array) -> bool:
    """Whether these equal the time, in some unit, in many rows: as when two outcomes are censored on the same day."""
    rows = slice(None, None, len(time) // 200 + 1)
    if not values[rows].min() >= 0:
        return False
    ratios = values[rows] / time[rows]
    ordered = np.sort(ratios[ratios > 0])
    many = max(10, len(ratios) // 4)
    if not (runs := ordered[many - 1 :] <= ordered[: max(0, len(ordered) - many + 1)] * (1 + 1e-6)).any():
        return False
    return len(np.unique(time[rows][np.abs(ratios / ordered[runs.argmax()] - 1) < 2e-6])) >= 8

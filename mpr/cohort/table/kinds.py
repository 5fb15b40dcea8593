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

#: With fewer rows or values than this, whole numbers that all differ could be chance.
MANY_IDS = 20
#: A column with an ID's name needs this many values, however short the table.
FEWEST_IDS = 5
#: Numbers that count the rows span less than this many times their number, even if some rows were removed.
ID_SPAN = 1.5
#: How far a copy of the time may be from it after rounding: in one trial row, and then in all, as a share of the range.
TRIAL_ROUNDING = 0.03
ROUNDING = 0.01
#: A column gives the event away only if there are this many rows for each level, and this many of the rarer outcome.
ROWS_A_LEVEL = 5
RARER_OUTCOMES_A_LEVEL = 2
#: A look at so many rows, for each level that a column might have, rules out most measurements at no cost.
GLANCE = 20
#: Columns whose directions differ by less than this angle are compared, and are copies above this correlation.
SAME_ANGLE = 1e-7
SAME_CORRELATION = 1 - 1e-11
#: A column shares the time if, among about `SAMPLE_ROWS` rows, a good part have one ratio to it, at different times.
SAMPLE_ROWS = 200
SHARED_PART = 1 / 4
FEWEST_SHARED_ROWS = 10
FEWEST_SHARED_TIMES = 8
SAME_RATIO = 1e-6


def are_dates(values: list) -> bool:
    """Whether most are dates."""
    dates = sum(
        isinstance(value, datetime.date | datetime.time) or bool(DATE.fullmatch(str(value))) for value in values
    )
    return dates > len(values) / 2


def are_measurements(values: list) -> bool:
    """Whether most are numbers, perhaps with a unit."""
    return sum(bool(MEASUREMENT.fullmatch(str(value))) for value in values) > len(values) / 2


def is_identifier(name: str, values: Array, rows_are_people: bool) -> bool:
    """Whether these number the rows, or have many values and the name of an ID: a patient may have several rows."""
    if len(values) < MANY_IDS or not _are_whole(values):
        return False
    if ID_NAME.search(name):
        return len(np.unique(values)) >= MANY_IDS
    if not rows_are_people or len(set(values[:MANY_IDS].tolist())) < MANY_IDS:
        return False
    return bool(np.ptp(values) < ID_SPAN * len(values) and len(np.unique(values)) == len(values))


def is_likely_identifier(name: str, values: Array) -> bool:
    if not (ID_NAME.search(name) or LIKELY_ID_NAME.fullmatch(name)) or (values % 1).any():
        return False
    return len(np.unique(values)) >= max(FEWEST_IDS, min(MANY_IDS, len(values) / 2))


def _are_whole(values: Array) -> bool:
    return not (values[0] % 1 or (values % 1).any())  # the first value settles it for most measurements


def is_likely_count(name: str, values: Array) -> bool:
    return bool(COUNT_NAME.fullmatch(name) and values.min() >= 1 and not (values % 1).any())


def is_multiple(values: Array, time: Array, shortest: int, longest: int) -> bool:
    """Whether `values` are `time` times a constant, up to rounding. `shortest` and `longest` are rows of `time`."""
    if not values[longest] > 0:
        return False
    trial_gap = abs(values[shortest] / values[longest] - time[shortest] / time[longest])
    if not (trial_gap < TRIAL_ROUNDING and values.min() >= 0):
        return False
    gaps = np.abs(values / values.max() - time / time.max())
    return bool(gaps.max() < ROUNDING * np.ptp(time) / time.max())


def levels_of(column: Column) -> tuple[np.ndarray, list] | None:
    """A factor's codes and levels. A column with two values is a factor in all but name."""
    if isinstance(column, pd.Categorical):
        return column.codes, list(column.categories)
    if len(set(column[:GLANCE].tolist())) > 2:
        return None
    levels = [column.min().item(), column.max().item()]
    is_low, is_high = column == levels[0], column == levels[1]
    if levels[0] == levels[1] or not (is_low | is_high).all():
        return None
    return is_high.astype(int), levels


def gives_the_event(column: Column, observed: Observations) -> bool:
    """Whether each level is all events or all censored, in too many rows for chance."""
    factor = levels_of(column)
    if factor is None:
        return False
    codes, _ = factor
    rows = np.bincount(codes, observed.copies)
    events = np.bincount(codes, observed.copies * observed.failed)
    rarer_outcomes = min(events.sum(), rows.sum() - events.sum())
    n_levels = len(rows)
    beyond_chance = rarer_outcomes >= RARER_OUTCOMES_A_LEVEL * n_levels and rows.sum() >= ROWS_A_LEVEL * n_levels
    return bool(beyond_chance and ((events == 0) | (events == rows)).all())


def duplicates(columns: Mapping[str, Column]) -> dict[str, str]:
    """Each column that is an earlier one in another unit or with other labels, and that one's name."""
    factors, numbers = {}, {}
    for name, column in columns.items():
        if not isinstance(column, pd.Categorical):
            numbers[name] = column
        elif len(column.categories) > 2:
            factors[name] = column.codes
        else:  # two levels are a 0/1 column
            numbers[name] = column.codes
    found = _proportional(numbers)
    if not factors:
        return found

    first_with: dict[bytes, str] = {}
    for name, codes in factors.items():
        original = first_with.setdefault(_partition(codes), name)
        if original != name:
            found[name] = original
    # Numbers that are only a factor's codes add nothing to that factor.
    most_levels = max(int(codes.max()) + 1 for codes in factors.values())
    for name, values in numbers.items():
        n_seen = len(set(values[: GLANCE * most_levels].tolist()))
        if 2 < n_seen <= most_levels and (factor := first_with.get(_partition(values))):
            found[name] = factor
    return found


def _partition(values: np.ndarray) -> bytes:
    """What two columns share if they sort the rows into the same groups."""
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
    is_close = np.diff(angles[order]) < SAME_ANGLE
    if not is_close.any():
        return {}
    found = {}
    for run in np.split(order, np.flatnonzero(~is_close) + 1):
        first, *others = sorted(run.tolist())
        for other in others:
            if abs(np.corrcoef(values[first], values[other])[0, 1]) > SAME_CORRELATION:
                found[names[other]] = names[first]
    return found


def shares_times(values: Array, time: Array) -> bool:
    """Whether these equal the time, in some unit, in many rows: as when two outcomes are censored on the same day."""
    step = len(time) // SAMPLE_ROWS + 1
    values, time = values[::step], time[::step]
    if not values.min() >= 0:
        return False
    ratios = values / time
    ordered = np.sort(ratios[ratios > 0])
    many = max(FEWEST_SHARED_ROWS, int(SHARED_PART * len(ratios)))
    if len(ordered) < many:
        return False
    # In sorted order, `many` equal ratios are a window whose two ends agree.
    firsts, lasts = ordered[: len(ordered) - many + 1], ordered[many - 1 :]
    is_level = lasts <= firsts * (1 + SAME_RATIO)
    if not is_level.any():
        return False
    unit = firsts[is_level.argmax()]
    shared_times = time[np.abs(ratios / unit - 1) < 2 * SAME_RATIO]
    return len(np.unique(shared_times)) >= FEWEST_SHARED_TIMES

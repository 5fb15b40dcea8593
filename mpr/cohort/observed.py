"""From the arguments that say what was observed of each row, to `Observations`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.cohort import Source
from mpr.cohort.table import columns, outcome
from mpr.cohort.table.access import Table
from mpr.errors import DataError, plural, warn
from mpr.files.positions import for_each_row
from mpr.kernel.jit import Array, Mask
from mpr.selection.observations import Observations

MAX_PEOPLE = 10**12
FEW_CLUSTERS = 10
ROUNDING = 1e-9  # by which a computed count may miss a whole number, in proportion
MOST_EVENT_CODES = 20  # a column with more values is a measurement


class Recorded(NamedTuple):
    """What was observed of every row of the table, complete or not."""

    observed: Observations
    time_name: str
    event_name: str
    outcome_columns: tuple[str, ...]  # never covariates
    other_columns: tuple[str, ...]  # entry, counts, weights and cluster: covariates only if the user names them
    missing: dict[str, Mask]
    weightless: Mask
    source: Source

    @property
    def usable(self) -> Mask:
        return ~np.logical_or.reduce([self.weightless, *self.missing.values()])


def read(
    table: Table, time: object, event: object, entry: object, counts: object, weights: object, cluster: object
) -> Recorded:
    if isinstance(time, tuple | list):
        times, happened, upper = _intervals(table, time, event)
        time_name = "{} to {}".format(*time)
        missing = {happened.name: np.isnan(times.values)}
    else:
        times = outcome.times(table, time)
        upper = None
        happened = outcome.events(table, event, times)
        time_name = str(time)
        missing = {part.name: np.isnan(part.values) for part in (happened, times) if part.columns}

    parts: dict[str, outcome.Outcome] = {}
    lower = times.values
    if entry is not None:
        parts["entry"] = _bound(table, entry, "entry")
        lower = _after_entry(table, lower, upper, parts["entry"])
    if counts is not None:
        parts["counts"] = _counts(table, counts)
    if weights is not None:
        parts["weights"] = _amounts(table, "weights", weights)
    if cluster is not None:
        parts["cluster"] = _clusters(table, cluster)
    weightless = np.zeros(len(table), bool)
    for role, part in parts.items():
        missing[part.name] = np.isnan(part.values)
        if role in ("counts", "weights"):
            weightless |= part.values == 0

    source = Source(
        entry=_as_written(entry),
        counts=_as_written(counts),
        weights=_as_written(weights),
        cluster=_as_written(cluster),
        all_events=event is None and upper is None and times.censored is None,
        n_weightless=int(weightless.sum()),
        time=(str(time[0]), str(time[1])) if isinstance(time, tuple | list) else str(time),
        event=_as_written(event),
        event_codes=_event_codes(table, event, happened),
    )
    return Recorded(
        Observations(lower, happened.values, upper, **{role: part.values for role, part in parts.items()}),
        time_name,
        time_name if event is None else str(event),
        times.columns + happened.columns,
        tuple(name for part in parts.values() for name in part.columns),
        missing,
        weightless,
        source,
    )


def _as_written(argument: object) -> str | None:
    return None if argument is None else str(argument)


def _event_codes(table: Table, event: object, happened: outcome.Outcome) -> tuple[str, ...]:
    """A comparison such as `status == 1` means something else in a table with other codes, so these are noted."""
    if event is None or str(event).strip(" `") == happened.name:
        return ()
    values = columns.distinct(table[happened.name])[1]
    return tuple(sorted(set(map(columns.spelling, values)))) if len(values) <= MOST_EVENT_CODES else ()


def settle(table: Table, recorded: Recorded, rows: Mask) -> tuple[Observations, Source]:
    """The observations of the rows that are used, in the form that the likelihood takes."""
    observed = recorded.observed if rows.all() else recorded.observed.take(rows)
    source = recorded.source
    if observed.upper is not None and np.isinf(observed.upper).all():
        observed = replace(observed, upper=None)
    if observed.entry is not None and not observed.entry.any():
        observed = replace(observed, entry=None)
    if observed.cluster is not None:
        observed = replace(observed, cluster=_numbered(observed.cluster, str(source.cluster)))
    zero = observed.last_seen == 0
    if not zero.any():
        return observed, source
    if zero.all():
        raise DataError(f"Every time in {recorded.time_name!r} is 0, but times must be positive.")
    # A time of 0 was rounded down from something shorter than any time that was not.
    ends = observed.time if observed.upper is None else np.append(observed.time, observed.upper)
    moved_to = float(ends[ends > 0].min() / 2)
    count = int(zero.sum())
    in_table = rows.copy()
    in_table[rows] = zero
    warn(
        f"{recorded.time_name!r} has {count} {plural('time', count)} of 0, in {table.rows(in_table)}. The model "
        f"needs positive times, so 0 was taken as {moved_to:.4g}, which is half the smallest positive time."
    )
    observed = replace(observed, time=np.where(zero, moved_to, observed.time))
    return observed, source._replace(n_zero_times=count, zero_time=moved_to)


def _intervals(table: Table, time: tuple | list, event: object) -> tuple[outcome.Outcome, outcome.Outcome, Array]:
    """The time that each row is known to have lasted, whether it ended just then, and when it had surely ended."""
    if len(time) != 2:
        raise DataError(f"`time` must be the name of a column, or a (lower, upper) pair of names, not {len(time)}.")
    if event is not None:
        raise DataError(
            "With time=(lower, upper), the bounds say what happened, so leave out `event`. A censored row has no upper "
            "bound. If the first column is when follow-up began, give it as `entry`, and the second as `time`."
        )
    first = _bound(table, time[0], "time", open_end=-np.inf)
    second = _bound(table, time[1], "time", open_end=np.inf)
    if (backwards := second.values < first.values).any():
        raise DataError(
            f"The upper bound {second.name!r} is below the lower bound {first.name!r} in {table.rows(backwards)}. "
            "Correct or drop these rows. For a censored row, leave the upper bound blank."
        )
    no_upper = np.isnan(second.values)
    lower = np.where(np.isnan(first.values) & ~no_upper, 0.0, first.values)
    exact = lower == second.values
    if (np.isfinite(second.values) & ~exact).any():  # someone lost before the first visit tells us nothing
        lower = np.where((lower == 0) & ~np.isfinite(second.values), np.nan, lower)
    times = outcome.Outcome(first.columns, lower)
    happened = outcome.Outcome(second.columns, exact.astype(float))
    upper = np.where(exact | no_upper, np.inf, second.values)
    return times, happened, upper


def _bound(table: Table, expression: object, argument: str, open_end: float | None = None) -> outcome.Outcome:
    found = outcome.times(table, expression, argument, open_end)
    if found.censored is not None:
        raise DataError(
            f"Column {found.name!r} has a time that ends in + in {table.rows(found.censored)}. That marks censoring "
            "only where `time` is one column. Write the plain number."
        )
    return found


def _after_entry(table: Table, lower: Array, upper: Array | None, entry: outcome.Outcome) -> Array:
    """The times that rows are known to have lasted. A left-censored row lasted at least until it entered."""
    late = (entry.values >= lower) & (entry.values > 0)
    if upper is not None:
        bounded = np.isfinite(upper)
        lower = np.where(bounded & (lower == 0), entry.values, lower)
        late = np.where(bounded, (entry.values > lower) | (entry.values >= upper), late)
    if late.any():
        raise DataError(
            f"The entry {entry.name!r} is at or after the time in {table.rows(late)}. A row must enter before its "
            "time, and both must be counted from one origin, in one unit. Correct or drop these rows."
        )
    return lower


def _name(table: Table, argument: str, name: object) -> str:
    if not isinstance(name, str | int) or (isinstance(name, bool) and str(name) not in table):
        raise DataError(f"`{argument}` must be the name of a column, not a {type(name).__name__}.")
    return str(name)


def _amounts(table: Table, argument: str, column: object) -> outcome.Outcome:
    name = _name(table, argument, column)
    values = columns.numbers_in(table[name], table, name)
    if (negative := values < 0).any():
        raise DataError(f"The {argument} in {name!r} are negative in {table.rows(negative)}. Correct or drop these.")
    if (values == 0).any() and not (values > 0).any():
        raise DataError(f"The {argument} in {name!r} are all zero, so no row is left to fit.")
    return outcome.Outcome((name,), values)


def _counts(table: Table, column: object) -> outcome.Outcome:
    found = _amounts(table, "counts", column)
    whole = found.values.round()
    if (fractional := np.abs(found.values - whole) > ROUNDING * whole).any():
        raise DataError(
            f"The counts in {found.name!r} must be whole numbers, but are fractional in {table.rows(fractional)}. "
            "If they are sampling or inverse-probability weights, give them as `weights`."
        )
    if np.nansum(whole) > MAX_PEOPLE:
        raise DataError(f"The counts in {found.name!r} add up to more than {MAX_PEOPLE:,}, which is the limit.")
    return found._replace(values=whole)


def _clusters(table: Table, column: object) -> outcome.Outcome:
    name = _name(table, "cluster", column)
    codes, values = columns.distinct(table[name])
    same = pd.factorize(np.array(values, object))[0]  # trimming spaces can make two values one
    return outcome.Outcome((name,), for_each_row(same, codes, np.nan))


def _numbered(cluster: Array, name: str) -> np.ndarray:
    codes, found = pd.factorize(cluster)
    if len(found) == 1:
        raise DataError(
            f"Every row used is in a single cluster of {name!r}. Robust standard errors compare clusters, so they need "
            "many. Name the column that tells people or groups apart, or leave out `cluster`."
        )
    if len(found) < FEW_CLUSTERS:
        warn(
            f"Column {name!r} has only {len(found)} clusters, and robust standard errors from so few are too small. "
            f"Consider C({name}) in the formula, in place of `cluster`."
        )
    return codes

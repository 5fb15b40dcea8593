"""Another cohort, read as a result's own was, with a word on whatever suggests that it is written otherwise."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import xlogy

from mpr.cohort import observed
from mpr.cohort.cohort import Cohort
from mpr.cohort.observed import FEW_CLUSTERS, Recorded
from mpr.cohort.table import columns
from mpr.cohort.table.access import Table
from mpr.errors import DataError, listing, warn
from mpr.kernel.jit import Array, Mask
from mpr.model.predictions.predictor import Predictor
from mpr.model.resampling import held_out, measures
from mpr.model.resampling.draws import Part
from mpr.model.resampling.held_out import Fold
from mpr.model.result import Result
from mpr.selection.observations import Observations

OUTCOME = ("time", "event", "entry", "counts", "weights", "cluster")
#: Times may be in another unit if the median event times differ by this factor. Weeks and months differ by 4.3.
OTHER_UNIT = 3
#: The fewest rows, or events, from which a difference between the cohorts is worth a warning.
TELLING = 10


class Scored(NamedTuple):
    fold: Fold
    time_name: str
    remarks: tuple[str, ...]
    labels: pd.Index


def score(result: Result, new: Any, given: dict[str, Any]) -> Scored:
    """`given` holds the arguments that say how the outcome is written in `new`, where that differs."""
    if strangers := [name for name in given if name not in OUTCOME]:
        raise DataError(
            f"With `new`, the model is scored as it stands, so leave out {listing(strangers)}. Only these can be "
            f"given, to say how `new` is written: {', '.join(OUTCOME)}."
        )
    cohort = result._cohort
    table = Table(new, "new")
    if not len(table):
        raise DataError("`new` has no rows.")
    arguments, doubts = _arguments(cohort, table, given)
    recorded = _read(table, arguments)
    if "event" not in given:
        _check_event_codes(cohort, recorded)

    eta = np.hstack(Predictor(cohort, result._estimate, None).predictors(table.frame)).T
    rows = recorded.usable & ~np.isnan(eta).any(axis=0)
    doubts += _about_dropped_rows(table, recorded, rows)
    seen = _settled(table, recorded, rows)
    fold = held_out.scored(result._run, Part(np.arange(len(seen)), seen), eta[:, rows])

    doubts += _about_unit_of_time(cohort, fold)
    doubts += _about_covariates(result, table, rows)
    if "event" not in given:
        doubts += _about_censoring(cohort, seen)
    for doubt in doubts:
        warn(doubt)
    return Scored(fold, recorded.time_name, (*doubts, *_about_follow_up(cohort, seen)), table.frame.index[rows])


def _arguments(cohort: Cohort, table: Table, given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Those that the result was fitted with, unless others are given; and a sentence on each that was left out."""
    source = cohort.source
    arguments: dict[str, Any] = {name: getattr(source, name) for name in OUTCOME}
    if source.time is None:
        arguments["time"] = _time_of_old_result(cohort, given)
    if isinstance(given.get("time"), tuple | list):  # the bounds say what happened
        arguments["event"] = None
    elif "time" in given and "event" not in given and isinstance(arguments["time"], tuple):
        raise DataError("The result was fitted to bounds on the times. Beside a single `time`, give `event` too.")
    doubts = []
    for name in ("counts", "weights", "cluster"):
        column = arguments[name]
        if name not in given and column is not None and column not in table:
            arguments[name] = None
            doubts.append(
                f"`new` has no column {column!r}, so it was scored with no {name}. If the column has another name, "
                f"give that as `{name}`. If there is none, {name}=None says so."
            )
    return arguments | given, doubts


def _time_of_old_result(cohort: Cohort, given: dict[str, Any]) -> str | tuple[str, ...]:
    """Kept only for results of the first two releases, which stored the name of the time but not that of the event."""
    if cohort.observed.upper is not None:
        return tuple(cohort.time_name.split(" to "))
    if not (cohort.source.all_events or "event" in given or isinstance(given.get("time"), tuple | list)):
        raise DataError(
            "This result was saved by an earlier version of mpr, which did not record how its events were read. Say "
            'how `new` marks them, as in event="status == 1".'
        )
    return cohort.time_name


def _read(table: Table, arguments: dict[str, Any]) -> Recorded:
    try:
        return observed.read(table, *(arguments[name] for name in OUTCOME))
    except DataError as error:
        used = ", ".join(f"{name}={value!r}" for name, value in arguments.items() if value is not None)
        raise DataError(
            f"The outcome of `new` cannot be read with {used}. {error} If `new` is written otherwise than the fitted "
            "data, give `validate` its own `time`, `event` or `entry`, or None for one that it does not have."
        ) from None


def _check_event_codes(cohort: Cohort, recorded: Recorded) -> None:
    known = cohort.source.event_codes
    strange = [code for code in recorded.source.event_codes if code not in known]
    if known and strange:
        raise DataError(
            f"The result was fitted with event={cohort.source.event!r}, where the values were {listing(known, 12)}. "
            f"But `new` has {listing(strange)} there, so its coding may differ. Say how it marks an event, in `event`."
        )


def _about_dropped_rows(table: Table, recorded: Recorded, rows: Mask) -> Iterator[str]:
    if not rows.any():
        raise DataError("No row of `new` can be scored: each lacks a value that the model needs, or has no weight.")
    dropped = ~rows & ~recorded.weightless
    if dropped.any():
        yield (
            f"Dropped {dropped.sum()} of the {len(table)} rows of `new`, {recorded.observed.failed[dropped].sum()} of "
            f"them with an event, for a missing value in the outcome or in a covariate that was kept: "
            f"{table.rows(dropped)}."
        )


def _settled(table: Table, recorded: Recorded, rows: Mask) -> Observations:
    cluster = recorded.observed.cluster
    if cluster is not None and len(np.unique(cluster[rows])) < FEW_CLUSTERS:  # a new cohort is often a single site
        recorded = recorded._replace(observed=replace(recorded.observed, cluster=None))
    seen, _ = observed.settle(table, recorded, rows)
    if not seen.n_events:
        raise DataError(f"`new` has no events by {recorded.event_name!r}, so there is nothing to test the model on.")
    return seen


def _about_unit_of_time(cohort: Cohort, fold: Fold) -> Iterator[str]:
    """Events also come later where follow-up is longer. But then dividing the times by as much does not help."""
    seen = fold.held.observed
    median = measures.median_event_time(seen)
    factor = median / fold.median_event_time
    if 1 / OTHER_UNIT < factor < OTHER_UNIT:
        return
    end = cohort.observed.last_seen.max()
    as_given, rescaled = (_surprise(fold, unit, end) for unit in (1, factor))
    if as_given > TELLING and rescaled < as_given / 2:
        yield (
            f"The times of `new` seem to be in another unit: its median event time is {median:.4g}, against "
            f"{fold.median_event_time:.4g} in the fitted data. If so, these measures are wrong. Convert the times, as "
            'in time="days / 30.44".'
        )


def _surprise(fold: Fold, unit: float, end: float) -> float:
    """The Poisson deviance of the number of events by `end`, beyond which the model is a guess, with times / `unit`."""
    seen = fold.held.observed
    times = seen.last_seen / unit
    entry = np.zeros(len(seen)) if seen.entry is None else seen.entry / unit
    if (entry >= end).all():  # nobody is watched at any time that the model knows
        return np.inf
    events = seen.multiplier @ (seen.failed & (times <= end))
    expected = seen.multiplier @ fold.hazard_between(np.minimum(entry, end), np.minimum(times, end), fold.eta)
    if not 0 < expected < np.inf:
        return np.inf
    return float(2 * (xlogy(events, events / expected) - events + expected))


def _about_covariates(result: Result, table: Table, rows: Mask) -> Iterator[str]:
    """Factors need no check here, since a level that the fit did not see is never passed in silence."""
    cohort = result._cohort
    by_component = np.split(result._estimate.selected, [cohort.shape_start])
    kept = [design.encoding.only(part)[0] for design, part in zip(cohort.designs, by_component, strict=True)]
    for variable in dict.fromkeys(variable for each in kept for variable in each.formula.variables.values()):
        fitted = cohort.columns[variable]
        if isinstance(fitted, np.ndarray):
            values = columns.numeric(table, variable.column)[rows]
            yield from _about_values(variable.column, fitted[~np.isnan(fitted)], values[~np.isnan(values)])


def _about_values(name: str, fitted: Array, values: Array) -> Iterator[str]:
    codes = np.unique(fitted)
    if len(codes) == 2:
        strange = not np.isin(values, codes).all()
    else:
        beyond = (values < codes[0]) | (values > codes[-1])
        strange = len(values) >= TELLING and beyond.mean() > 0.5
    if strange:
        yield (
            f"In `new`, {name!r} runs from {values.min():g} to {values.max():g}, against {codes[0]:g} to {codes[-1]:g} "
            "in the fitted data. If its unit or coding differs, these measures are wrong. Convert it first."
        )


def _about_censoring(cohort: Cohort, seen: Observations) -> Iterator[str]:
    """A comparison such as `status > 0` can hold for every code of another coding."""
    expected = len(seen) * np.mean(~cohort.observed.failed)
    if cohort.source.event_codes and seen.failed.all() and expected >= TELLING / 2:
        yield (
            f"By event={cohort.source.event!r}, every row of `new` had the event, though many fitted rows were "
            "censored. If its coding differs, say how it marks an event, in `event`."
        )


def _about_follow_up(cohort: Cohort, seen: Observations) -> Iterator[str]:
    end = cohort.observed.last_seen.max()
    beyond = seen.last_seen > end
    if beyond.any():
        yield (
            f"The fitted follow-up ended at {end:.4g}, and {seen.copies @ beyond:,.0f} of the new rows go beyond that. "
            "There the model is scored on its extrapolation."
        )

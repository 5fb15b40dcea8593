"""The columns that a formula takes in without naming them, by default or with a dot. Some cannot be covariates.

A column is left out only from a table that could not be fitted with it. If a table can be fitted as it stands it is,
and a column that looks wrong gets a warning.
"""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from mpr.cohort import estimable, missing
from mpr.cohort.cohort import subset
from mpr.cohort.design.encoding import Columns
from mpr.cohort.design.formula import Formula
from mpr.cohort.observed import Recorded
from mpr.cohort.table import columns, kinds, suspect_values
from mpr.cohort.table.access import Table
from mpr.cohort.table.columns import Column
from mpr.errors import DataError, listing, warn
from mpr.kernel.jit import Mask
from mpr.selection.observations import Observations

Reasons = dict[str, str]  # by column

SAMPLE_VALUES = 200
#: A factor with no more levels than this is never taken for free text.
FEW_LEVELS = 10
#: How many columns a warning names.
MOST_LEFT_OUT = 20
MOST_SUSPECTS = 8


def unreadable(table: Table, swept: Iterable[str], recorded: Recorded) -> Reasons:
    """The columns that give neither numbers nor a factor."""
    dtypes = dict(zip(table.names, table.dtypes, strict=True))
    found = {}
    for name in swept:
        if name in table.repeated:
            found[name] = "a name that several columns share"
        elif dtypes[name].kind in "mM":
            found[name] = "dates" if dtypes[name].kind == "M" else "durations, not numbers"
        elif dtypes[name].kind == "O" and (reason := _unreadable_text(table, name, recorded)):
            found[name] = reason
    return found


def _unreadable_text(table: Table, name: str, recorded: Recorded) -> str | None:
    try:
        values = columns.distinct(table[name])[1]
    except columns.UncalculatedError:
        raise
    except DataError:
        return "lists or other objects"
    if len(values) <= estimable.most_levels(np.nansum(recorded.observed.copies)):
        return None
    sample = values[:: len(values) // SAMPLE_VALUES + 1]
    if kinds.are_dates(sample) or not kinds.are_measurements(sample):
        return _what_text(name, sample)
    all_numbers = pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").notna().all()
    return "an ID" if kinds.ID_NAME.search(name) and not all_numbers else None


def _what_text(name: str, values: list) -> str:
    if kinds.are_dates(values):
        return "dates"
    return "an ID" if kinds.ID_NAME.search(name) else "an ID or free text"


def unusable(
    values: Columns, swept: Collection[str], formulas: Sequence[Formula], recorded: Recorded, others_left_out: bool
) -> Reasons:
    """Those of the `swept` columns that cannot be covariates."""
    by_name = {variable.column: column for variable, column in values.items()}
    blanks = missing.blanks(values)
    found = _impossible(by_name, blanks, swept, formulas, recorded)
    if not (found or others_left_out or (recorded.observed.last_seen == 0).any()):
        return found
    likely = {}
    for name in swept:
        column = by_name[name]
        if name in blanks and not blanks[name].all() and missing.follows_the_event(blanks[name], recorded):
            likely[name] = "known only for the events"
        elif isinstance(column, np.ndarray) and kinds.is_likely_identifier(name, column[~np.isnan(column)]):
            likely[name] = "an ID"
    if not likely:
        return found
    rest = {name: column for name, column in by_name.items() if name not in likely}
    return likely | _impossible(rest, blanks, swept, formulas, recorded)


def not_to_be_filled(values: Columns, swept: Collection[str], recorded: Recorded) -> Reasons:
    """Those of the `swept` columns whose gaps would be all that they said, were incomplete rows kept."""
    found = {}
    for name, blank in missing.blanks(values).items():
        if name in swept and blank[recorded.usable].all():
            found[name] = "empty"
        elif name in swept and missing.follows_the_event(blank, recorded):
            found[name] = "known only for the events"
    return found


def _impossible(
    values: dict[str, Column],
    blanks: dict[str, Mask],
    swept: Collection[str],
    formulas: Sequence[Formula],
    recorded: Recorded,
) -> Reasons:
    """Columns are judged on the complete rows. One with blanks goes first, since that brings rows back."""
    found = {name: "empty" for name, blank in blanks.items() if name in swept and blank.all()}
    while True:
        left = {name: column for name, column in values.items() if name not in found}
        gappy = {name: blank for name, blank in blanks.items() if name in left}
        rows = ~np.logical_or.reduce([~recorded.usable, *gappy.values()])
        observed = recorded.observed if rows.all() else recorded.observed.take(rows)
        sparse = [name for name, blank in gappy.items() if name in swept and blank.mean() > 0.5]
        if sparse and observed.n_events < _least_coefficients(formulas, left):
            found[max(sparse, key=lambda name: gappy[name].sum())] = "mostly empty"
            continue
        if len(observed) < 2:
            return found
        if not rows.all():
            left = {name: subset(column, rows) for name, column in left.items()}
        new = _judge(left, swept, {variable.column for variable in formulas[1].variables.values()}, observed)
        if not (with_blanks := [name for name in new if name in gappy]):
            return found | new
        emptiest = max(with_blanks, key=lambda name: gappy[name].sum())
        found |= {name: new[name] for name in with_blanks if np.array_equal(gappy[name], gappy[emptiest])}


def _least_coefficients(formulas: Sequence[Formula], names: Collection[str]) -> int:
    return sum(1 + sum(variable.column in names for variable in f.variables.values()) for f in formulas)


def _judge(values: dict[str, Column], swept: Collection[str], in_shape: set[str], observed: Observations) -> Reasons:
    lengths = [observed.last_seen] if observed.entry is None else [observed.last_seen, observed.at_risk]
    times = [(time, int(time.argmin()), int(time.argmax())) for time in lengths if time.any()]
    people = observed.copies.sum()
    found = {}
    constant = set()
    for name, column in values.items():
        is_factor = isinstance(column, pd.Categorical)
        if estimable.is_constant(column):
            constant.add(name)
        elif name not in swept:
            continue
        elif isinstance(column, pd.Categorical) and _is_text(name, column, name in in_shape, observed):
            found[name] = _what_text(name, list(column.categories))
        elif not is_factor and kinds.is_identifier(name, column, people == len(column)):
            found[name] = "an ID"
        elif not is_factor and any(kinds.is_multiple(column, *time) for time in times):
            found[name] = "the survival time itself"
        elif kinds.gives_the_event(column, observed):
            found[name] = "the event itself"
    # Of two copies the later is left out, so the columns that the user named go first.
    remaining = [name for name in values if name not in found and name not in constant]
    named_first = sorted(remaining, key=lambda name: name in swept)
    copies = kinds.duplicates({name: values[name] for name in named_first})
    found |= dict.fromkeys(constant, "constant") | {name: f"a duplicate of {of!r}" for name, of in copies.items()}
    return {name: found[name] for name in values if name in found and name in swept}


def _is_text(name: str, column: pd.Categorical, in_shape: bool, observed: Observations) -> bool:
    """Whether it has too many levels, or they are IDs, dates or mostly occur once, so that not all can be fitted."""
    count = len(column.categories)
    if count <= FEW_LEVELS:
        return False
    if count > estimable.most_levels(observed.copies.sum()):
        return True
    rare = 2 * np.count_nonzero(np.bincount(column.codes, observed.copies) == 1) > count
    eventless, spiked = estimable.infinite_levels(column.codes, count, observed)
    are_labels = bool(suspect_values.PERSON_ID.fullmatch(name)) or kinds.are_dates(list(column.categories))
    return (rare or are_labels) and bool(eventless.any() or (in_shape and spiked.any()))


def warn_of_left_out(reasons: Reasons) -> None:
    if reasons:
        shown = ", ".join(f"{name!r} ({reason})" for name, reason in list(reasons.items())[:MOST_LEFT_OUT])
        more = f" and {len(reasons) - MOST_LEFT_OUT:,} more" if len(reasons) > MOST_LEFT_OUT else ""
        warn(f"Left out columns that cannot be covariates: {shown}{more}. To use one, name it in `scale` or `shape`.")


def warn_of_suspects(values: Columns, swept: Collection[str], observed: Observations) -> None:
    """Name the columns that were fitted, but look like an ID or like something that was not known at the start."""
    found = {}
    for (name, _), column in values.items():
        if name not in swept or isinstance(column, pd.Categorical):
            continue
        if kinds.is_likely_identifier(name, column):
            found[name] = "an ID"
        elif observed.entry is None and kinds.ENTRY_NAME.fullmatch(name) and (column < observed.last_seen).all():
            found[name] = "the time of entry, which belongs in `entry`"
        elif observed.counts is None and kinds.is_likely_count(name, column):
            found[name] = "the number that each row stands for, which belongs in `counts`"
        elif kinds.shares_times(column, observed.last_seen):
            found[name] = "the time of another outcome, since it often equals this one"
    if found:
        shown = list(found)[:MOST_SUSPECTS]
        looks = " ".join(f"Column {name!r} looks like {found[name]}." for name in shown)
        smaller = " - ".join([".", *(name if name.isidentifier() else f"`{name}`" for name in shown)])
        names = listing(found, MOST_SUSPECTS)
        warn(
            f"{looks} No formula named {names}, but every other column is a covariate by default. A "
            f'model means little unless its covariates were known at the start. Name them, or write scale="{smaller}".'
        )

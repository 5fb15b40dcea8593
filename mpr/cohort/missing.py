"""Which rows can be fitted despite missing values, and what the others cost."""

import numpy as np
import pandas as pd

from mpr.cohort.design.encoding import Columns
from mpr.cohort.observed import Recorded
from mpr.cohort.table.access import Table
from mpr.cohort.table.columns import Column
from mpr.errors import DataError, listing, warn
from mpr.kernel.jit import Mask

#: A column that is missing in this share of the rows, and in this many, is named as the cause.
COSTLY_SHARE = 0.1
COSTLY_ROWS = 5
#: With fewer censored rows than this, a column may be blank in all of them by chance.
FEW_CENSORED = 5
KEEP = 'incomplete="keep"'


def blanks(columns: Columns) -> dict[str, Mask]:
    """The rows in which each column is missing, for the columns that have any."""
    return {variable.column: np.asarray(pd.isna(column)) for variable, column in columns.items() if _has_gaps(column)}


def _has_gaps(column: Column) -> bool:
    if isinstance(column, pd.Categorical):
        return bool((column.codes < 0).any())
    squares = column.dot(column)  # the quickest test for a NaN, which matters with thousands of columns
    return bool(squares != squares)


def roughly_filled(columns: Columns) -> Columns:
    """The columns with a typical value in each gap, for checks that judge a column as a whole. No fit uses these."""
    return {variable: _with_typical(column) if _has_gaps(column) else column for variable, column in columns.items()}


def _with_typical(column: Column) -> Column:
    blank = pd.isna(column)
    if blank.all():
        return column
    if isinstance(column, pd.Categorical):
        commonest = np.bincount(column.codes[~blank]).argmax()
        return pd.Categorical.from_codes(np.where(blank, commonest, column.codes), column.categories)
    return np.where(blank, np.median(column[~blank]), column)


def rows_to_fit(table: Table, recorded: Recorded, in_covariates: dict[str, Mask], keeps_incomplete: bool) -> Mask:
    """The rows that count and are complete. If incomplete rows are kept, only their outcome must be."""
    counted = ~recorded.weightless
    if not counted.any():
        raise DataError("Every row has a count or a weight of zero, so no row is left to fit.")
    for name, blank in (recorded.missing | in_covariates).items():
        if blank[counted].all():
            raise DataError(f"Column {name!r} has no values. Fill it in, or leave it out of the model.")
    if not keeps_incomplete:
        return _complete_rows(table, recorded, in_covariates)

    rows = _complete_rows(table, recorded, {})
    for name, blank in in_covariates.items():
        if blank[rows].all():
            raise DataError(f"Column {name!r} has no values in the rows that have an outcome. Leave it out.")
        if follows_the_event(blank, recorded):
            warn(
                f"Column {name!r} is missing in every censored row, so it was probably not known at the start, and "
                "gives the outcome away. Leave it out."
            )
    return rows


def _complete_rows(table: Table, recorded: Recorded, in_covariates: dict[str, Mask]) -> Mask:
    counted = ~recorded.weightless
    missing = {name: blank & counted for name, blank in (recorded.missing | in_covariates).items()}
    incomplete = np.logical_or.reduce(list(missing.values()))
    if not incomplete.any():
        return counted

    with_gaps = [name for name in missing if missing[name].any()]
    culprits = listing(sorted(with_gaps, key=lambda name: -missing[name].sum()))
    if incomplete[counted].all():
        other_way = f", or give {KEEP}" if recorded.usable.any() else ""
        raise DataError(
            f"Every row has a missing value, in {culprits}. Leave out the emptiest of these columns{other_way}."
        )
    sentences = [
        f"Dropped {incomplete.sum()} of {len(table)} rows for missing values in {culprits}: {table.rows(incomplete)}.",
        _events_lost(incomplete, recorded),
        _censoring_lost(missing, recorded) or _costliest(missing, in_covariates),
    ]
    warn(" ".join(filter(None, sentences)))
    return counted & ~incomplete


def follows_the_event(blank: Mask, recorded: Recorded) -> bool:
    """Whether a column is known for most events and for no censored row, as the cause of death is."""
    failed = recorded.observed.failed
    if not failed.any() or (~failed).sum() < FEW_CENSORED:
        return False
    return _blank_if_censored(blank, recorded) and blank[failed].mean() < 0.5


def _blank_if_censored(blank: Mask, recorded: Recorded) -> bool:
    censored = (recorded.observed.event == 0) & ~recorded.observed.failed & ~recorded.weightless
    return bool(censored.any() and blank[censored].all())


def _events_lost(incomplete: Mask, recorded: Recorded) -> str:
    """A row whose event or count is itself missing has no event that is known."""
    events = np.nan_to_num(recorded.observed.copies) * (recorded.observed.failed & ~recorded.weightless)
    lost = events[incomplete].sum()
    return f"That loses {lost:.0f} of the {events.sum():.0f} events." if lost else "That loses no known event."


def _censoring_lost(missing: dict[str, Mask], recorded: Recorded) -> str | None:
    for name, blank in missing.items():
        if _blank_if_censored(blank, recorded):
            return f"No censored row is left, as {name!r} is missing in all of them. Fill it in, or leave it out."
    return None


def _costliest(missing: dict[str, Mask], covariates: dict[str, Mask]) -> str | None:
    if not covariates:
        return None
    has_one_gap = np.sum(list(missing.values()), axis=0) == 1
    gains = {name: int((missing[name] & has_one_gap).sum()) for name in covariates}
    many = max(COSTLY_ROWS, COSTLY_SHARE * len(has_one_gap))
    worst = max(gains, key=gains.__getitem__)
    if gains[worst] >= many:
        return f"Column {worst!r} alone costs {gains[worst]} rows. To keep them, leave it out, or give {KEEP}."
    costly = [name for name in covariates if missing[name].sum() >= many]
    if costly:
        return f"Many rows are lost to {listing(costly, 12)}. To keep them, leave these out, or give {KEEP}."
    return None

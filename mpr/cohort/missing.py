"""Which rows are complete, and what the others cost."""

import numpy as np
import pandas as pd

from mpr.cohort.design.encoding import Columns
from mpr.cohort.observed import Recorded
from mpr.cohort.table.access import Table
from mpr.errors import DataError, listing, warn
from mpr.kernel.jit import Mask

#: A column that is missing in this share of the rows, and in this many, is named as the cause.
COSTLY_SHARE, COSTLY_ROWS = 0.1, 5


def blanks(columns: Columns) -> dict[str, Mask]:
    """The rows in which each column is missing, for the columns that have any."""
    found = {}
    for variable, column in columns.items():
        if isinstance(column, pd.Categorical):
            if (blank := column.codes < 0).any():
                found[variable.column] = blank
        elif (squares := column.dot(column)) != squares:  # the quickest test for a NaN
            found[variable.column] = np.isnan(column)
    return found


def complete_rows(table: Table, recorded: Recorded, in_covariates: dict[str, Mask]) -> Mask:
    counted = ~recorded.weightless
    missing = {name: blank & counted for name, blank in (recorded.missing | in_covariates).items()}
    incomplete = np.logical_or.reduce(list(missing.values()))
    if not counted.any():
        raise DataError("Every row has a count or a weight of zero, so no row is left to fit.")
    if incomplete.any():
        culprits = listing(sorted((name for name in missing if missing[name].any()), key=lambda n: -missing[n].sum()))
        if empty := [name for name in missing if missing[name][counted].all()]:
            raise DataError(f"Column {empty[0]!r} has no values. Fill it in, or leave it out of the model.")
        if incomplete[counted].all():
            raise DataError(f"Every row has a missing value, in {culprits}. Leave out the emptiest of these columns.")
        cause = _censoring_lost(missing, recorded) or _costliest(missing, in_covariates)
        warn(
            f"Dropped {incomplete.sum()} of {len(table)} rows for missing values in {culprits}: "
            f"{table.rows(incomplete)}.{cause}"
        )
    return counted & ~incomplete


def only_for_events(blank: Mask, recorded: Recorded) -> bool:
    """Whether a column is blank in every censored row, as the cause of death is."""
    censored = (recorded.observed.event == 0) & ~recorded.observed.failed & ~recorded.weightless
    return bool(censored.any() and blank[censored].all())


def _censoring_lost(missing: dict[str, Mask], recorded: Recorded) -> str:
    for name, blank in missing.items():
        if only_for_events(blank, recorded):
            return f" No censored row is left, as {name!r} is missing in all of them. Fill it in, or leave it out."
    return ""


def _costliest(missing: dict[str, Mask], covariates: dict[str, Mask]) -> str:
    if not covariates:
        return ""
    alone = sum(missing.values(), np.int64(0)) == 1
    gains = {name: int((missing[name] & alone).sum()) for name in covariates}
    many = max(COSTLY_ROWS, COSTLY_SHARE * len(alone))
    if gains[name := max(gains, key=gains.__getitem__)] >= many:
        return f" Column {name!r} alone costs {gains[name]} rows. Leave it out of the formula to keep them."
    if costly := [name for name in covariates if missing[name].sum() >= many]:
        return f" Many rows are lost to {listing(costly, 12)}. To keep them, leave these out, or fill them in."
    return ""

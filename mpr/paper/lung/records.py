"""Reading the paper's own records, for whoever holds them. They stay in memory: nothing here writes or caches."""

from pathlib import Path

import pandas as pd

from mpr.cohort.table import columns, outcome
from mpr.cohort.table.access import Table
from mpr.errors import DataError, listing, warn
from mpr.files import read_table
from mpr.paper.lung.schema import FACTORS
from mpr.paper.lung.standin import targets

COLUMNS = ["time", "event", *FACTORS]
MOST_LISTED = 20  # past this many levels, a column holds the patients' own values


def read_records(path: Path) -> pd.DataFrame:
    """The records with the paper's columns and levels, or an error that lists all that is missing or unknown."""
    frame = read_table(path).rename(columns=lambda name: "_".join(name.lower().split()))
    table = Table(frame)
    records = {}
    problems = []
    if absent := [name for name in COLUMNS if name not in table.names]:
        others = listing((name for name in table.names if name not in COLUMNS), MOST_LISTED)
        problems.append(f"Missing columns: {listing(absent, MOST_LISTED)}. Unknown columns: {others or 'none'}.")
    for name in (name for name in COLUMNS if name in table.names):
        try:
            records[name] = _column(table, name)
        except DataError as error:
            problems.append(str(error))
        if table.names.count(name) > 1:  # which is among the problems already
            continue
        codes, _ = columns.distinct(table[name])
        blank = codes < 0
        if blank.any():
            advice = "Use the level 'missing'." if "missing" in FACTORS.get(name, ()) else "It needs a value in each."
            problems.append(f"Column {name!r} is blank in {table.rows(blank)}. {advice}")
    if problems:
        raise DataError("\n- ".join([f"{path.name} is not laid out as the lung-cancer records must be:", *problems]))
    data = pd.DataFrame(records)
    if (len(data), data["event"].sum()) != (targets.PATIENTS, targets.DEATHS):
        warn(
            f"These records have {len(data)} patients and {data['event'].sum():.0f} deaths; "
            f"the paper's have {targets.PATIENTS} and {targets.DEATHS}."
        )
    return data


def _column(table: Table, name: str) -> columns.Column:
    values: columns.Column
    if name == "time":
        values = outcome.require_positive(table, outcome.times(table, name)).values
        if (values > 24).any():
            raise DataError("Column 'time' runs past 24, but it must be in months, and follow-up lasted 20.")
    elif name == "event":
        values = outcome.events(table, name).values
    else:
        levels = {columns.spelling(level): level for level in FACTORS[name]}
        found = {columns.spelling(value): value for value in columns.distinct(table[name])[1]}
        unknown = [value for key, value in found.items() if key not in levels]
        unused = [level for key, level in levels.items() if key not in found]
        if unknown or unused:
            raise DataError(
                f"Column {name!r}. Unknown levels: {listing(unknown, MOST_LISTED) or 'none'}. "
                f"Missing levels: {listing(unused) or 'none'}."
            )
        values = columns.with_levels(table, name, pd.Index(FACTORS[name]))
    return values

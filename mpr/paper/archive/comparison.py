"""When recomputed numbers are the archived ones, when they differ only by rounding, and when they are different."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.paper.methods import Method
from mpr.paper.simulation import rows

#: The most that storing a number in the archive can change it, as a share of its size.
STORED = 5 * 10.0**-rows.DIGITS
#: How far rounding may move a number. It lies well between what these experiments found:
#: - Compiled with NUMBA_CPU_NAME=generic, and with the oldest libraries allowed, all 14,400 analyses had the archived
#:   digits. Those two runs differed from each other by 1e-14 at most.
#: - Rounding could also tip the solver's test for stopping. Halving its limit moved 72 analyses by 3e-9 at most.
#: - A correlation of 0.499 in place of 0.5 moved each of those 72 by at least 7e-5.
TOLERANCE = 1e-6
#: The tables are written with six significant digits, and rounding can tip the last.
LAST_DIGIT = 1e-5
#: The columns of a table that hold results. The others are labels, which may be reworded, and times.
RESULTS = ("published", "minutes", "value", "mc_se", "agrees", "estimate", "se")
#: The archived Table 4 has its times among its results, in rows with this label.
TIMES = "Time, seconds"


class Outcome(IntEnum):
    SAME = 0
    ROUNDING = 1
    DIFFERENT = 2


class Difference(NamedTuple):
    outcome: Outcome
    text: str


def of_replicates(archived: pd.DataFrame, rerun: pd.DataFrame) -> pd.Series:
    """For each analysis of the rerun that is not as archived, its largest `Difference`, indexed by `rows.KEYS`."""
    new = rerun.set_index(rows.KEYS)[rows.NUMBERS]
    old = archived.set_index(rows.KEYS).loc[new.index, rows.NUMBERS]

    gaps = (new - old).abs()
    as_stored = gaps <= STORED * old.abs()
    both_failed = new.isna() & old.isna()  # a failed analysis has NaN throughout
    gaps = gaps.fillna(np.inf).mask(as_stored | both_failed, 0)

    largest = gaps.max(axis=1)
    found = []
    for row in np.flatnonzero(largest > 0):
        column = gaps.iloc[row].idxmax()
        now, was = (f"{side[column].iloc[row]:.{rows.DIGITS}g}" for side in (new, old))
        text = f"{_analysis(*new.index[row])}: {column} is {now} in the rerun, and {was} in the archive."
        found.append(Difference(Outcome.ROUNDING if largest.iloc[row] <= TOLERANCE else Outcome.DIFFERENT, text))
    return pd.Series(found, new.index[largest > 0], dtype=object)


def _analysis(design: str, censoring: float, n: int, penalty: str, tuning: str, replicate: int) -> str:
    return f"{Method(penalty, tuning).title}, {design} design, n = {n}, {censoring:.0%} censored, replicate {replicate}"


def of_table(archived: pd.DataFrame, new: pd.DataFrame, source: str) -> list[Difference]:
    """Each result that is not as archived. Both tables are text, and `source` says where the new one is from."""
    columns = [name for name in new.columns if name in RESULTS]
    if len(archived) != len(new):
        return [Difference(Outcome.DIFFERENT, f"It has {len(new)} rows {source}, and {len(archived)} in the archive.")]
    if missing := [name for name in columns if name not in archived.columns]:
        return [Difference(Outcome.DIFFERENT, f"The archived table has no column {missing[0]!r}.")]

    labels = archived.drop(columns=[*columns, "table", "cohort", "seconds"], errors="ignore")
    is_time = (labels == TIMES).any(axis=1).to_numpy()
    changed = (archived[columns] != new[columns]).to_numpy() & ~is_time[:, None]
    found = []
    for row, place in np.argwhere(changed):
        column = columns[place]
        was, now = archived[column].iloc[row], new[column].iloc[row]
        label = ", ".join(part for part in labels.iloc[row] if part)
        text = f"Row {row + 1} ({label}): {column} is {now} {source}, and {was} in the archive."
        found.append(Difference(Outcome.ROUNDING if _near(was, now) else Outcome.DIFFERENT, text))
    return found


def _near(was: str, now: str) -> bool:
    try:
        return abs(float(now) - float(was)) <= TOLERANCE + LAST_DIGIT * abs(float(was))
    except ValueError:  # such as whether a cell agrees, or which components keep a covariate
        return False

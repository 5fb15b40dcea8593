"""What the plots read off a table laid out like a result's `outcomes`."""

import numpy as np
import pandas as pd

from mpr.model.inference.fitted_rows import quantiles
from mpr.model.nonparametric.turnbull import turnbull

#: With intervals and delayed entry, a curve starts once this share of the rows, or this many, have entered.
SHARE_ENTERED, ROWS_ENTERED = 0.1, 100


def curve(outcomes: pd.DataFrame) -> tuple[float, pd.DataFrame]:
    """A start, and survival from then on with no model: Turnbull's curve, which for exact times is Kaplan-Meier's.

    The start is the first entry, unless the few who enter first would decide the height of the whole curve.
    """
    table = turnbull(**{str(name): column.to_numpy() for name, column in outcomes.items()})
    if "entry" not in outcomes:
        return 0.0, table
    entry = outcomes["entry"].to_numpy()
    rows = mass(outcomes)
    later = entry >= table.loc[table["estimate"] == 0, "time"].min()
    if rows @ later > rows.sum() / 2:  # it fell to 0 before most rows had entered
        return curve(outcomes[later])
    if not has_intervals(outcomes):
        return float(entry.min()), table
    start = float(quantiles(entry, rows, [min(SHARE_ENTERED, ROWS_ENTERED / rows.sum())])[0])
    before = table.loc[table["time"] <= start, "estimate"]
    height = before.iloc[-1] if len(before) else 1
    if height == 1:
        return start, table.assign(start=table["start"].clip(lower=start))
    rest = table[table["time"] > start]
    return start, rest.assign(
        start=rest["start"].clip(lower=start), estimate=rest["estimate"] / height, lower=np.nan, upper=np.nan
    )


def has_intervals(outcomes: pd.DataFrame) -> bool:
    return bool(((outcomes["lower"] < outcomes["upper"]) & (outcomes["upper"] < np.inf)).any())


def follow_up(outcomes: pd.DataFrame) -> tuple[float, float]:
    """The first entry, and the last time at which anything was seen."""
    last = outcomes["upper"].where(outcomes["upper"] < np.inf, outcomes["lower"]).max()
    first = outcomes["entry"].min() if "entry" in outcomes else 0
    return float(first), float(last)


def last_seen(outcomes: pd.DataFrame) -> np.ndarray:
    """One time for each row: the middle of an interval."""
    return np.where(outcomes["upper"] < np.inf, (outcomes["lower"] + outcomes["upper"]) / 2, outcomes["lower"])


def mass(outcomes: pd.DataFrame) -> np.ndarray:
    """How much each row counts. The weights are scaled to add up to the counts."""
    counts, weights = (np.asarray(outcomes.get(name, np.ones(len(outcomes)))) for name in ("counts", "weights"))
    return counts * weights / np.average(weights, weights=counts)

"""What the plots read off a table laid out like a result's `outcomes`."""

import numpy as np
import pandas as pd

from mpr.model.turnbull import turnbull


def curve(outcomes: pd.DataFrame) -> pd.DataFrame:
    """The survival curve that needs no model: Turnbull's, which for exact times is Kaplan-Meier's."""
    return turnbull(**{str(name): column.to_numpy() for name, column in outcomes.items()})


def has_intervals(outcomes: pd.DataFrame) -> bool:
    return bool(((outcomes["lower"] < outcomes["upper"]) & (outcomes["upper"] < np.inf)).any())


def follow_up(outcomes: pd.DataFrame) -> tuple[float, float]:
    """The first entry, and the last time at which anything was seen."""
    last = outcomes["upper"].where(outcomes["upper"] < np.inf, outcomes["lower"]).max()
    return float(outcomes["entry"].min()) if "entry" in outcomes else 0.0, float(last)


def last_seen(outcomes: pd.DataFrame) -> np.ndarray:
    """One time for each row: the middle of an interval."""
    return np.where(outcomes["upper"] < np.inf, (outcomes["lower"] + outcomes["upper"]) / 2, outcomes["lower"])


def mass(outcomes: pd.DataFrame) -> np.ndarray:
    """How much each row counts. The weights are scaled to add up to the counts."""
    counts, weights = (np.asarray(outcomes.get(name, np.ones(len(outcomes)))) for name in ("counts", "weights"))
    return counts * weights / np.average(weights, weights=counts)


def quantiles(values: np.ndarray, mass: np.ndarray, shares: list[float]) -> np.ndarray:
    """Those of the values, each repeated by its mass, with NumPy's interpolation."""
    order = values.argsort()
    below, places = mass[order].cumsum(), (mass.sum() - 1) * np.array(shares)
    low, high = (values[order[below[:-1].searchsorted(rank + 0.5)]] for rank in (np.floor(places), np.ceil(places)))
    return low + (high - low) * (places % 1)

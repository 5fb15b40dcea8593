"""What stands in for a covariate's missing or extreme values, learnt from the people that the rows stand for."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from mpr.cohort.table.columns import Column
from mpr.cohort.table.variable import Variable
from mpr.kernel.jit import Array
from mpr.selection.observations import Observations

MISSING_LEVEL = "(missing)"
#: A clipped number is held between the quantiles that leave this share of the people beyond each.
TAIL = 0.01
#: Sums of people that differ by less than this share of the total are equal, whatever order they were added in.
TIE = 1e-10


class Number(NamedTuple):
    median: float
    least: float  # of the values seen
    greatest: float
    low: float = -np.inf  # a value beyond these limits is moved to the nearer one
    high: float = np.inf

    def apply(self, values: Array) -> Array:
        return np.where(np.isnan(values), self.median, values).clip(self.low, self.high)

    def is_far(self, values: Array) -> np.ndarray:
        """Whether each lies outside the values seen by over half their range. A little outside is usual."""
        margin = (self.greatest - self.least) / 2
        return (values < self.least - margin) | (values > self.greatest + margin)


class Factor(NamedTuple):
    commonest: int  # a level's code
    gains_level: bool = False  # if not, a missing value is taken as the commonest level

    def apply(self, values: pd.Categorical) -> pd.Categorical:
        levels = values.categories
        if self.gains_level and MISSING_LEVEL not in levels:
            levels = pd.Index([*levels, MISSING_LEVEL], dtype=object)
        stand_in = list(levels).index(MISSING_LEVEL) if self.gains_level else self.commonest
        return pd.Categorical.from_codes(np.where(values.codes < 0, stand_in, values.codes.astype(int)), levels)


Filling: TypeAlias = Number | Factor


class Distribution(NamedTuple):
    """A number's different values in order, and the share of the people who have each. Missing values are left out."""

    values: Array
    shares: Array

    @property
    def median(self) -> float:
        middle = self.shares.cumsum().searchsorted([0.5 - TIE, 0.5 + TIE])
        return float(self.values[middle].mean())

    def quantiles(self, shares: list[float]) -> Array:
        """Each value stands at the middle of its own share, and straight lines join them.

        So ties seldom make two quantiles equal, a count is the same as repeated rows, and -x mirrors x.
        """
        return np.interp(shares, self.shares.cumsum() - self.shares / 2, self.values)


def distribution(column: Array, observed: Observations) -> Distribution:
    known = ~np.isnan(column)
    if not known.any():  # as in a fold that lacks a sparse column's few values; the column is then constant
        return Distribution(np.zeros(1), np.ones(1))
    values, position = np.unique(column[known], return_inverse=True)
    people = np.bincount(position, observed.share[known])
    return Distribution(values, people / people.sum())


def learn(column: Column, observed: Observations, limits: str | None = None) -> Filling:
    """`limits` is "percentiles" to clip a number's tails, "range" to hold it within the values seen, or None."""
    if isinstance(column, pd.Categorical):
        return Factor(_commonest(column, observed))
    seen = distribution(column, observed)
    number = Number(seen.median, float(seen.values[0]), float(seen.values[-1]))
    if limits is None:
        return number
    if limits == "range" or len(seen.values) <= 2:  # two values are levels, and have no tails
        return number._replace(low=number.least, high=number.greatest)
    low, high = seen.quantiles([TAIL, 1 - TAIL]).tolist()
    return number._replace(low=low, high=high)


def apply(fillings: Mapping[Variable, Filling], columns: Mapping[Variable, Any]) -> dict[Variable, Column]:
    return {variable: filling.apply(columns[variable]) for variable, filling in fillings.items()}


def _commonest(column: pd.Categorical, observed: Observations) -> int:
    """Among levels of equal size, the one followed for longest, so that their names and order play no part."""
    known = column.codes >= 0
    codes, count = column.codes[known], len(column.categories)
    people = np.bincount(codes, observed.share[known], count)
    follow_up = np.bincount(codes, (observed.multiplier * observed.at_risk)[known], count)
    largest = people >= people.max() - TIE * people.sum()
    return int(np.where(largest, follow_up, -np.inf).argmax())

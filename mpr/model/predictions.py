"""Predictions with delta-method intervals. Each is made on a log scale, so that its interval stays in range."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr.errors import DataError
from mpr.kernel.jit import Array
from mpr.model.checks import columns, estimable, options
from mpr.model.checks.table import Table
from mpr.model.cohort import Cohort
from mpr.model.inference import critical_value
from mpr.selection.estimate import Estimate

MAX_PREDICTIONS = 2 * 10**7


class Linearised(NamedTuple):
    """A quantity for each row and point, with its gradient in the coefficients as a sum of slope x direction."""

    value: Array  # rows x points
    slopes: list[Array]  # the same shape
    directions: list[Array]  # rows x coefficients


@dataclass(frozen=True)
class Predictor:
    cohort: Cohort
    estimate: Estimate
    level: float

    def cumulative_hazard(self, new: Any, times: ArrayLike) -> pd.DataFrame:
        return self._curve(self.cohort.problem.family.log_cumulative_hazard, new, times)

    def hazard(self, new: Any, times: ArrayLike) -> pd.DataFrame:
        return self._curve(self.cohort.problem.family.log_hazard, new, times)

    def survival(self, new: Any, times: ArrayLike) -> pd.DataFrame:
        H = self.cumulative_hazard(new, times)
        return H.assign(estimate=np.exp(-H["estimate"]), lower=np.exp(-H["upper"]), upper=np.exp(-H["lower"]))

    def quantile(self, new: Any, p: ArrayLike) -> pd.DataFrame:
        table, shares, family = Table(new, "new"), options.probabilities("p", p), self.cohort.problem.family
        log_time = self._linearise(lambda H, *eta: np.log(family.time_at(H, *eta)), table, -np.log1p(-shares))
        frame = self._tabulate(log_time, table, "p", shares)
        return frame.assign(lower=frame["lower"].where(np.isfinite(frame["estimate"])))

    def hazard_ratio(self, new: Any, reference: Any, times: ArrayLike) -> pd.DataFrame:
        table, base, points = Table(new, "new"), Table(reference, "reference"), options.numbers("times", times)
        if len(base) not in (1, len(table)):
            raise DataError(f"`reference` must have one row, or {len(table)} like `new`, but it has {len(base)}.")
        if not points.all():
            raise DataError("A hazard ratio needs positive `times`: at 0, a hazard can be 0 or infinite.")
        top, bottom = (self._linearise(self.cohort.problem.family.log_hazard, rows, points) for rows in (table, base))
        slopes = top.slopes + [-slope for slope in bottom.slopes]
        ratio = Linearised(top.value - bottom.value, slopes, top.directions + bottom.directions)
        return self._tabulate(ratio, table, "time", points)

    def _curve(self, function: Callable[..., Array], new: Any, times: ArrayLike) -> pd.DataFrame:
        table, points = Table(new, "new"), options.numbers("times", times)
        return self._tabulate(self._linearise(function, table, points), table, "time", points)

    def _directions(self, table: Table) -> list[Array]:
        """The gradients of the two linear predictors: each row's x or z, padded with zeros. NaN for a missing value."""
        table.require(variable.column for variable in self.cohort.columns)
        values = {
            variable: columns.with_levels(table, variable.column, column.categories)
            if isinstance(column, pd.Categorical)
            else columns.numeric(table, variable.column)
            for variable, column in self.cohort.columns.items()
        }
        complete = ~np.logical_or.reduce([np.zeros(len(table), bool), *map(pd.isna, values.values())])
        present = {variable: column[complete] for variable, column in values.items()}
        directions = [np.zeros((len(table), len(self.estimate.theta))) for _ in range(2)]
        for part, (design, direction) in enumerate(zip(self.cohort.designs, directions, strict=True)):
            direction[~complete] = np.nan
            if complete.any():
                matrix = design.apply(present, int(complete.sum()))
                estimable.check_finite(design.encoding.names, matrix, table.frame.index[complete])
                direction[np.ix_(complete, self.cohort.problem.component == part)] = matrix.T
        return directions

    def _linearise(self, function: Callable[..., Array], table: Table, points: Array) -> Linearised:
        """Central differences in the two predictors spare each family a second set of derivatives."""
        if len(table) * max(len(points), len(self.estimate.theta) / 10) > MAX_PREDICTIONS:
            raise DataError(f"That is over {MAX_PREDICTIONS:,} predictions at once. Ask for fewer rows or times.")
        directions = self._directions(table)
        eta = [(direction @ self.estimate.theta)[:, None] for direction in directions]
        h0, h1 = (1e-4 * np.sqrt(np.abs(self._covariance(d, d))) for d in directions)
        with np.errstate(all="ignore"):
            slopes = [
                (function(points, eta[0] + h0, eta[1]) - function(points, eta[0] - h0, eta[1])) / (2 * h0),
                (function(points, eta[0], eta[1] + h1) - function(points, eta[0], eta[1] - h1)) / (2 * h1),
            ]
            return Linearised(function(points, *eta), slopes, directions)

    def _covariance(self, first: Array, second: Array) -> Array:
        return ((first @ self.estimate.covariance) * second).sum(axis=1, keepdims=True)

    def _tabulate(self, log: Linearised, table: Table, name: str, points: Array) -> pd.DataFrame:
        pieces = list(zip(log.slopes, log.directions, strict=True))
        with np.errstate(all="ignore"):
            variance = sum(a * b * self._covariance(u, v) for a, u in pieces for b, v in pieces)
            spread = np.sqrt(np.maximum(np.nan_to_num(variance, nan=np.inf, posinf=np.inf), 0))
            margin = np.where(np.isinf(log.value), 0.0, critical_value(self.level) * spread)
            return pd.DataFrame(
                {
                    "row": table.frame.index.to_flat_index().repeat(len(points)),
                    name: np.tile(points, len(table)),
                    "estimate": np.exp(log.value).ravel(),
                    "lower": np.exp(log.value - margin).ravel(),
                    "upper": np.exp(log.value + margin).ravel(),
                }
            )

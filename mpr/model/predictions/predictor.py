"""Predictions with delta-method intervals. Each is made on a log scale, so that its interval stays in range."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr import options
from mpr.cohort.cohort import Cohort
from mpr.cohort.table.access import Table
from mpr.errors import DataError
from mpr.kernel.jit import Array, Mask
from mpr.limits import MAX_PREDICTIONS
from mpr.model.inference.soundness import Soundness
from mpr.model.inference.wald import critical_value, support
from mpr.model.predictions import quantities
from mpr.model.predictions.mean import has_no_mean
from mpr.model.predictions.new_rows import design_rows
from mpr.model.predictions.quantities import ORIGIN
from mpr.selection.estimate import Estimate

STEP = 1e-4  # of a central difference, in standard errors
#: Mixed into the seed of `simulate`. Otherwise its times would depend on covariates that were drawn with the same seed.
OWN_STREAM = 1907_01511
MEAN_COST = 4  # a mean takes the memory of this many other predictions
CELLS_IN_A_PREDICTION = 10  # and a prediction takes that of this many cells of the design


class Linearised(NamedTuple):
    """A quantity for each row and point, with its gradient in the coefficients as a sum of slope x direction."""

    value: Array  # rows x points
    slopes: list[Array]  # the same shape
    directions: list[Array]  # rows x coefficients


@dataclass(frozen=True)
class Predictor:
    """With a `level` of None, the tables have no limits, and the covariance is not used."""

    cohort: Cohort
    estimate: Estimate
    level: float | None

    def predictors(self, new: Any) -> list[Array]:
        """The linear predictors of the scale and of the shape, each as a column."""
        return self.linear_predictors(self.directions(Table(new, "new")))

    def hazard(self, new: Any, times: ArrayLike) -> pd.DataFrame:
        table, points = Table(new, "new"), options.numbers("times", times)
        log = self._linearise(quantities.log_hazard, table, points)
        return _tabulate(table, "time", points, self._limits(log))

    def cumulative_hazard(self, new: Any, times: ArrayLike, given: ArrayLike | None = None) -> pd.DataFrame:
        table, points = Table(new, "new"), options.numbers("times", times)
        log = self._linearise(quantities.log_cumulative_hazard, table, points, survived(given, table))
        return _tabulate(table, "time", points, self._limits(log))

    def survival(self, new: Any, times: ArrayLike, given: ArrayLike | None = None) -> pd.DataFrame:
        H = self.cumulative_hazard(new, times, given)
        S = H.assign(estimate=np.exp(-H["estimate"]))
        return S if self.level is None else S.assign(lower=np.exp(-H["upper"]), upper=np.exp(-H["lower"]))

    def quantile(self, new: Any, p: ArrayLike, given: ArrayLike | None = None) -> pd.DataFrame:
        table, shares = Table(new, "new"), options.probabilities("p", p)
        start = survived(given, table)
        log = self._linearise(quantities.log_remaining_quantile, table, shares, start)
        return _tabulate(table, "p", shares, _times(self._limits(log), start))

    def mean(self, new: Any, limit: ArrayLike | None = None, given: ArrayLike | None = None) -> pd.DataFrame:
        table = Table(new, "new")
        start = survived(given, table)
        limits = mean_limits(limit, start)
        _check_size(len(table) * len(limits) * MEAN_COST)
        log = self._linearise(quantities.log_remaining_mean, table, limits, start)
        found = _times(self._limits(log), start)
        if self.level is not None and limit is None:  # the interval may reach a shape whose tail has no mean
            scale, shape = self.linear_predictors(log.directions)
            margin = critical_value(self.level) * self._standard_error(log.directions[1])
            with np.errstate(all="ignore"):
                endless = has_no_mean(self.cohort.problem.curves, scale, shape - margin)
            found["upper"][endless & ~np.isnan(found["upper"])] = np.inf
        return _tabulate(table, "limit", limits, {name: np.minimum(times, limits) for name, times in found.items()})

    def hazard_ratio(self, new: Any, reference: Any, times: ArrayLike) -> pd.DataFrame:
        table, base, points = Table(new, "new"), Table(reference, "reference"), options.numbers("times", times)
        if len(base) not in (1, len(table)):
            raise DataError(f"`reference` must have one row, or {len(table)} like `new`, but it has {len(base)}.")
        if not points.all():
            raise DataError("A hazard ratio needs positive `times`: at 0, a hazard can be 0 or infinite.")
        top, bottom = (self._linearise(quantities.log_hazard, rows, points) for rows in (table, base))
        slopes = top.slopes + [-slope for slope in bottom.slopes]
        ratio = Linearised(top.value - bottom.value, slopes, top.directions + bottom.directions)
        return _tabulate(table, "time", points, self._limits(ratio, is_contrast=True))

    def simulate(self, new: Any, seed: int, given: ArrayLike | None = None) -> pd.Series:
        """The hazard that a person meets between `given` and the event is a standard exponential."""
        table = Table(new, "new")
        start = survived(given, table)
        rng = np.random.default_rng([options.whole_number("seed", seed), OWN_STREAM])
        curves = self.cohort.problem.curves
        scale, shape = self.linear_predictors(self.directions(table))
        with np.errstate(all="ignore"):
            spent = np.exp(curves.log_cumulative_hazard(start, scale, shape))
            times = curves.time_at(spent + rng.standard_exponential(scale.shape), scale, shape)
        return pd.Series(np.maximum(times, start)[:, 0], table.frame.index.copy(), name="time")

    @cached_property
    def held(self) -> np.ndarray:
        """The coefficients that bear on an estimate or on its interval."""
        if self.level is None:
            return np.flatnonzero(self.estimate.selected)
        return support(self.estimate)[np.diag(self.estimate.covariance) != 0]

    @cached_property
    def covariance(self) -> Array:
        """Of the coefficients that `directions` has."""
        places = support(self.estimate).searchsorted(self.held)
        return self.estimate.covariance[np.ix_(places, places)]

    def directions(self, table: Table) -> list[Array]:
        """The gradients of the two linear predictors: each row's x or z, padded with zeros."""
        _check_size(len(table) * len(self.held) // CELLS_IN_A_PREDICTION)
        rows = design_rows(self.cohort, table, self.held, self.estimate.selected)
        return [rows * (self.cohort.problem.component[self.held] == part) for part in (0, 1)]

    def linear_predictors(self, directions: list[Array]) -> list[Array]:
        return [(direction @ self.estimate.theta[self.held])[:, None] for direction in directions]

    def _linearise(self, log: Callable[..., Array], table: Table, points: Array, given: Array = ORIGIN) -> Linearised:
        """Central differences in the two predictors spare each family a second set of derivatives."""
        _check_size(len(table) * len(points))
        directions = self.directions(table)
        scale, shape = self.linear_predictors(directions)

        def at(to_scale: Array | float, to_shape: Array | float) -> Array:
            with np.errstate(all="ignore"):
                return log(self.cohort.problem.curves, points, scale + to_scale, shape + to_shape, given)

        if self.level is None:
            return Linearised(at(0, 0), [], [])
        scale_step, shape_step = map(self.step, directions)
        with np.errstate(all="ignore"):
            in_scale = (at(scale_step, 0) - at(-scale_step, 0)) / (2 * scale_step)
            in_shape = (at(0, shape_step) - at(0, -shape_step)) / (2 * shape_step)
        return Linearised(at(0, 0), [in_scale, in_shape], directions)

    def step(self, direction: Array) -> Array:
        """How far to move each row's linear predictor for a central difference."""
        return STEP * np.maximum(self._standard_error(direction), 1e-100)  # a robust error can be 0

    def _between(self, first: Array, second: Array) -> Array:
        """The covariance of two linear predictors, for each row."""
        return ((first @ self.covariance) * second).sum(axis=1, keepdims=True)

    def _standard_error(self, direction: Array) -> Array:
        return np.sqrt(np.abs(self._between(direction, direction)))

    def withheld(self, gradients: Array, contrasts: Mask | bool) -> Mask:
        """Which get no limits, of the quantities whose linear predictors have these gradients. It warns of any."""
        return Soundness(self.cohort, self.estimate).withheld(gradients, self.held, contrasts)

    def _limits(self, log: Linearised, is_contrast: bool = False) -> dict[str, Array]:
        if self.level is None:
            with np.errstate(all="ignore"):
                return {"estimate": np.exp(log.value)}
        gradients = log.directions[0] + log.directions[1]
        if is_contrast:  # the reference's two directions follow the row's own
            gradients -= log.directions[2] + log.directions[3]
        withheld = self.withheld(gradients, is_contrast)

        pieces = list(zip(log.slopes, log.directions, strict=True))
        with np.errstate(all="ignore"):
            variance = sum(a * b * self._between(u, v) for a, u in pieces for b, v in pieces)
            variance = np.where(np.isnan(variance), np.inf, variance)  # a slope beside an infinite value
            spread = np.sqrt(np.maximum(variance, 0))
            margin = np.where(np.isinf(log.value), 0.0, critical_value(self.level) * spread)
            margin[withheld] = np.nan
            return {
                "estimate": np.exp(log.value),
                "lower": np.exp(log.value - margin),
                "upper": np.exp(log.value + margin),
            }


def survived(given: ArrayLike | None, table: Table) -> Array:
    """The option `given`, as a column."""
    times = ORIGIN if given is None else options.numbers("given", given)[:, None]
    if len(times) not in (1, len(table)):
        raise DataError(f"`given` must be one time, or one for each row of `new` ({len(table)}), not {len(times)}.")
    return times


def mean_limits(limit: ArrayLike | None, given: Array) -> Array:
    limits = np.array([np.inf]) if limit is None else options.numbers("limit", limit)
    if limits.min() <= given.max():
        after = f"later than `given` ({given.max():g}), as both count from the origin" if given.any() else "positive"
        raise DataError(f"`limit` must be {after}, but it is {limits.min():g}.")
    return limits


def _check_size(predictions: int) -> None:
    if predictions > MAX_PREDICTIONS:
        raise DataError(f"That is over {MAX_PREDICTIONS:,} predictions at once. Ask for fewer rows or times.")


def _times(remaining: dict[str, Array], given: Array) -> dict[str, Array]:
    """Remaining times as times since the origin. One that is infinite has no lower limit."""
    times = {name: given + values for name, values in remaining.items()}
    if "lower" in times:
        times["lower"][np.isinf(times["estimate"])] = np.nan
    return times


def _tabulate(table: Table, name: str, points: Array, found: dict[str, Array]) -> pd.DataFrame:
    labels = {"row": table.frame.index.to_flat_index().repeat(len(points)), name: np.tile(points, len(table))}
    return pd.DataFrame(labels | {column: values.ravel() for column, values in found.items()})

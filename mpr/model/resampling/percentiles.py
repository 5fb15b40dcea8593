"""Percentile intervals, for coefficients and for anything that the resamples predict."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mpr import options
from mpr.cohort.cohort import Cohort
from mpr.cohort.table.access import Table
from mpr.errors import collected_warnings
from mpr.kernel.families import Family
from mpr.kernel.jit import Array, Mask
from mpr.model.predictions.comparison import Comparison
from mpr.model.predictions.new_rows import design_rows
from mpr.model.resampling.resamples import Kept, Resample

CELLS = 2 * 10**5  # predictions in memory at once
UNSEEN = 1e-6  # a row has what a resample lacked if a gap's sum is off 0 by this many standard deviations


def limits(values: Array, level: float) -> tuple[Array, Array]:
    """Along the first axis, the k-th value from each end, where k = (count + 1) (1 - level) / 2. NaN is passed over.

    Nothing is interpolated, so the limits of a ratio are those of its logarithm, and an infinite value does no harm.
    """
    tail = (1 - options.probabilities("level", level)[0]) / 2
    ordered = np.sort(values, axis=0)
    count = (~np.isnan(values)).sum(axis=0, keepdims=True)
    k = np.maximum(np.floor((count + 1) * tail + 1e-9).astype(int), 1)
    return np.take_along_axis(ordered, k - 1, 0)[0], np.take_along_axis(ordered, count - k, 0)[0]


def as_matrix(fits: Sequence[Kept], columns: np.ndarray) -> Array:
    """Fits x `columns`, which are in order and include all that were kept."""
    matrix = np.zeros((len(fits), len(columns)))
    for row, fit in zip(matrix, fits, strict=True):
        row[columns.searchsorted(fit.columns)] = fit.values
    return matrix


class Bands:
    """Each resample predicts by its own family, and only for rows whose levels it has seen."""

    def __init__(self, cohort: Cohort, resamples: Sequence[Resample]) -> None:
        self.cohort = cohort
        self.resamples = resamples
        self.used = np.zeros(len(cohort.labels), bool)
        self.used[np.concatenate([resample.chosen.columns for resample in resamples])] = True
        matters = self.used & cohort.problem.is_slope
        self.gaps = [(at, gap) for at, one in enumerate(resamples) for gap in one.gaps if matters[gap.columns].any()]
        for _, gap in self.gaps:
            self.used[gap.columns] = True
        self.held = np.flatnonzero(self.used)

    def around(
        self, estimates: pd.DataFrame, level: float, quantity: Callable[..., Array], given: Array, **tables: Any
    ) -> pd.DataFrame:
        """`estimates` with limits from `quantity(curves, given, *predictors)`: a pair of predictors for each table.

        A row of `estimates` that has no limits of its own gets none.
        """
        with collected_warnings():  # `estimates` came with the one warning about these rows
            raw = [self._raw_rows(Table(table, name)) for name, table in tables.items()]
        count = len(raw[0])
        given, *raw = (np.broadcast_to(part, (count, part.shape[1])) for part in (given, *raw))
        points = len(estimates) // max(count, 1)
        lower, upper = np.empty((2, count, points))
        step = max(1, CELLS // max(1, points * len(self.resamples)))
        for rows in (slice(start, start + step) for start in range(0, count, step)):
            # Tables x components x resamples x rows x 1.
            predictors = np.stack([self._predictors(part[rows]) for part in raw])[..., None]
            values = np.empty((*predictors.shape[2:4], points))
            for curves, chose in self._families():
                with np.errstate(all="ignore"):
                    values[chose] = quantity(curves, given[rows], *predictors[:, :, chose])
            values[np.isnan(predictors).any(axis=(0, 1, 4))] = np.nan
            lower[rows], upper[rows] = limits(values, level)
        withheld = estimates["upper"].isna().to_numpy()
        return estimates.assign(
            lower=np.where(withheld, np.nan, lower.ravel()), upper=np.where(withheld, np.nan, upper.ravel())
        )

    def averages(self, asked: Comparison, everyone: Table) -> Array:
        """(Survival, restricted mean) x times x resamples. It is NaN for a resample that lacked someone's level."""
        raw = self._raw_rows(everyone)
        total = np.zeros((len(self.resamples), 2, len(asked.times)))
        for curves, chose in self._families():
            for rows in asked.batches(int(chose.sum())):
                scale, shape = self._predictors(raw[rows])
                total[np.isnan(scale).any(axis=1)] = np.nan
                able = chose & ~np.isnan(total[:, 0, 0])
                if able.any():
                    total[able] += asked.for_each(curves, scale[able], shape[able]) @ asked.shares[rows]
        return np.moveaxis(total, 0, -1)

    def _families(self) -> Iterator[tuple[Family, Mask]]:
        """The curves of each family that was chosen, and the resamples that chose it."""
        chosen = np.array([resample.family for resample in self.resamples])
        for family in dict.fromkeys(chosen.tolist()):
            yield self.cohort.with_family(family).problem.curves, chosen == family

    def _of_designs(self, field: str) -> Array:
        return np.concatenate([getattr(design, field) for design in self.cohort.designs])

    def _raw_rows(self, table: Table) -> Array:
        standardised = design_rows(self.cohort, table, self.held, self.used)
        return standardised * self._of_designs("divisor")[self.held] + self._of_designs("centre")[self.held]

    @cached_property
    def _coef(self) -> Array:
        """Components x resamples x coefficients."""
        coef = as_matrix([resample.chosen for resample in self.resamples], self.held)
        return np.stack([coef * (self.cohort.problem.component[self.held] == part) for part in (0, 1)])

    def _predictors(self, raw: Array) -> Array:
        """Components x resamples x rows."""
        predictors = self._coef @ raw.T
        spread = self._of_designs("spread") * self.cohort.problem.is_slope
        for resample, (columns, weights) in self.gaps:
            sums = raw[:, self.held.searchsorted(columns)] @ weights
            unseen = np.abs(sums) > UNSEEN * spread[columns] @ np.abs(weights)
            predictors[:, resample, unseen] = np.nan
        return predictors

"""A result's penalised fit, made again at other tuning parameters."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr import options
from mpr.cohort.cohort import COMPONENTS
from mpr.errors import DataError
from mpr.kernel.jit import Array
from mpr.model.procedure.procedure import Run
from mpr.selection.criteria import ZERO
from mpr.selection.penalised import Penalised
from mpr.selection.span import span

BATCH_ELEMENTS = 2**20


class Scanner:
    """It fits over the run's own basis, and gives standardised coefficients of the cohort's columns."""

    def __init__(self, run: Run) -> None:
        how = run.procedure
        if not how.penalty or how.refit or not run.basis.problem.is_penalised.any():
            raise DataError(
                "This needs a penalised result with covariates to select, "
                "such as one from `select` without aim='explain'."
            )
        self.run = run
        self.basis = run.basis
        self.penalised = Penalised(self.basis.problem, how.penalty, how.criterion_for(run.cohort))

    def limits(self) -> pd.DataFrame:
        least, noise, greatest = span(self.penalised)
        # With wide data, any less of a penalty keeps more coefficients than the cap allows.
        return pd.DataFrame(
            {"least": noise if self.penalised.problem.is_wide else least, "greatest": greatest}, list(COMPONENTS)
        )

    def scan(self, lam: ArrayLike) -> tuple[pd.Series, pd.DataFrame]:
        pairs = _pairs(lam)
        problem = self.run.cohort.problem
        size = max(1, BATCH_ELEMENTS // problem.k)
        values, slopes = [], []
        for first in range(0, len(pairs), size):
            value, theta = self.penalised.scan(pairs[first : first + size])
            theta = self.basis.to_standard(theta)
            shown = problem.is_slope & ((np.abs(theta) >= ZERO).any(axis=0) | (not problem.is_wide))
            values.append(value)
            slopes.append(pd.DataFrame(theta[:, shown], columns=np.flatnonzero(shown)))
        index = pd.MultiIndex.from_arrays(list(pairs.T), names=COMPONENTS)
        criterion = pd.Series(np.concatenate(values), index, name=self.penalised.criterion)
        table = pd.concat(slopes).sort_index(axis=1).fillna(0.0)
        found = np.where(np.isfinite(criterion.to_numpy())[:, None], table.to_numpy(float), np.nan)
        return criterion, pd.DataFrame(found, index, self.run.cohort.index[table.columns.to_numpy(int)])


def _pairs(lam: ArrayLike) -> Array:
    points = list(lam) if np.iterable(lam) else []
    if not points:
        raise DataError(f"`lam` must be a list of numbers, or of (scale, shape) pairs, not {lam!r}.")
    return np.array([options.tuning_parameters("any", point) for point in points])

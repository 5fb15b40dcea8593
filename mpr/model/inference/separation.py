"""Where the data put no bound on an effect, because the rows that it sets apart have no events.

The likelihood then rises for ever as their hazard falls. A penalty stops the estimate somewhere, but its Wald interval
only reflects where, and can call the strongest of effects null.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.cohort import Cohort
from mpr.kernel.jit import Array, Mask
from mpr.model.inference.leverage import whitener

#: A direction in which some rows have less than this share of the variance is one in which they are all 0.
UNSEEN = 1e-13
#: A quantity is unbounded if more than this share of its gradient lies in such directions.
NEGLIGIBLE = 1e-6


class Separation(NamedTuple):
    """Of one component."""

    columns: np.ndarray  # the intercept, and all the coefficients of the terms that were kept
    whitener: Array
    free: Array  # orthonormal columns, in whitened coordinates: the directions that the data do not bound

    def leaves_unbounded(self, gradients: Array) -> Mask:
        whitened = gradients @ self.whitener
        return np.linalg.norm(whitened @ self.free, axis=1) > NEGLIGIBLE * np.linalg.norm(whitened, axis=1)


def separations(cohort: Cohort, selected: Mask) -> list[Separation]:
    """Those of the components that have any. A kept term counts whole, as its levels are named against each other."""
    failed, found = cohort.observed.failed, []
    if failed.all():
        return []
    for start, design in zip((0, cohort.shape_start), cohort.designs, strict=True):
        own = design.encoding.only(selected[start : start + len(design.matrix)])[1]
        rows = design.matrix[own].T
        to_identity = whitener(rows)
        rows = rows @ to_identity
        directions = _unseen_by(rows[failed])
        if directions.size and (apart := _set_apart(rows @ directions)).any():
            found.append(Separation(start + own, to_identity, _unseen_by(rows[~apart])))
    return found


def levels_without_events(cohort: Cohort) -> list[tuple[str, object]]:
    """Each as its column and its value. A column with two values is a factor in all but name."""
    failed = np.flatnonzero(cohort.observed.failed)
    found: dict[tuple[str, object], None] = {}
    for variable, column in cohort.columns.items():
        if isinstance(column, pd.Categorical):
            with_events = set(column[failed].unique())
            levels = [level for level in column.unique().dropna().sort_values() if level not in with_events]
        elif column[failed[0]] == column[failed[-1]] and (column[failed] == column[failed[0]]).all():
            others = np.unique(column[(column != column[failed[0]]) & ~np.isnan(column)])
            levels = others.tolist() if len(others) == 1 else []
        else:
            continue
        found |= dict.fromkeys((variable.column, level) for level in levels)
    return list(found)


def _unseen_by(rows: Array) -> Array:
    variances, directions = np.linalg.eigh(rows.T @ rows)
    return directions[:, variances < UNSEEN]


def _set_apart(moves: Array) -> Mask:
    """The rows whose predictor some combination of these moves can lower, while it raises nobody's.

    A linear program gives each row a score from 0 to 1, at most the amount that it is lowered, and maximises the sum.
    """
    from scipy import optimize, sparse

    moves = (moves / np.abs(moves).max()).round(7)  # the other rows are then exactly 0
    distinct, place = np.unique(moves, axis=0, return_inverse=True)
    count, size = distinct.shape
    solution = optimize.linprog(
        np.append(np.zeros(size), -np.ones(count)),
        A_ub=sparse.hstack([sparse.csr_array(distinct), sparse.identity(count)]),
        b_ub=np.zeros(count),
        bounds=[(-1e4, 1e4)] * size + [(0, 1)] * count,  # so that rounding error cannot earn a score
    )
    lowered = solution.x[size:] > 0.01 if solution.success else np.count_nonzero(distinct, axis=1) > 0
    return lowered[place.ravel()]

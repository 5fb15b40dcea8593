"""Columns that mark the rows in which a covariate is missing, so that those rows may have a risk of their own."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.table.columns import Column
from mpr.cohort.table.variable import Variable
from mpr.kernel.jit import Array, Mask
from mpr.limits import MAX_UNPENALISED
from mpr.selection.observations import Observations

MOST_NAMED = 3  # columns in an indicator's name
#: An indicator adds nothing if the other columns leave less than this share of its variance unexplained.
COLLINEAR = 1e-9


class Indicator(NamedTuple):
    """Covariates that are missing in the same rows share one. A new row that lacks only some gets a fraction."""

    variables: tuple[Variable, ...]

    @property
    def name(self) -> str:
        names = sorted({variable.column for variable in self.variables})
        listed = ", ".join(names[:MOST_NAMED])
        if len(names) > MOST_NAMED:
            listed += f" and {len(names) - MOST_NAMED} more"
        return f"missing({listed})"

    def matrix(self, columns: Mapping[Variable, Column]) -> Array:
        return np.mean([pd.isna(columns[variable]) for variable in self.variables], axis=0, keepdims=True)


def learn(columns: Mapping[Variable, Column], matrix: Array, observed: Observations, fewest: int) -> list[Indicator]:
    """Those that mark at least `fewest` people, and whose effects can be estimated beside the design `matrix`."""
    sharing: dict[bytes, list[Variable]] = {}
    for variable, column in columns.items():
        blank = np.asarray(pd.isna(column))
        if blank.any():
            sharing.setdefault(blank.tobytes(), []).append(variable)

    marks = {Indicator(tuple(variables)): np.frombuffer(blank, bool) for blank, variables in sharing.items()}
    marks = {indicator: blank for indicator, blank in marks.items() if _is_estimable(blank, observed, fewest)}
    width = len(matrix) + len(marks)
    if not marks or width > min(MAX_UNPENALISED, observed.n / 2):  # so many columns span almost anything
        return list(marks)
    repeats = _spanned(marks, matrix, observed)
    return [indicator for indicator in marks if indicator not in repeats]


def _is_estimable(blank: Mask, observed: Observations, fewest: int) -> bool:
    """With no event on one side, an indicator's effect would be infinite."""
    people = round(float(observed.share @ blank))
    return bool(people >= fewest and observed.failed[blank].any() and observed.failed[~blank].any())


def _spanned(marks: dict[Indicator, Mask], matrix: Array, observed: Observations) -> set[Indicator]:
    """The indicators that other columns already give, as when a dose is missing just for those who had no drug."""
    centred = matrix[1:] - matrix[1:].mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(centred, axis=1)
    usable = np.isfinite(lengths) & (lengths > 0)
    columns = centred[usable] / lengths[usable, None]
    sizes, directions = np.linalg.eigh(columns @ columns.T)
    independent = sizes > COLLINEAR
    basis = (directions[:, independent] / np.sqrt(sizes[independent])).T @ columns

    # The outcomes set the order, so that the order of the table's columns cannot decide which of them is left out.
    follow_up = observed.multiplier * observed.at_risk
    found = set()
    for indicator in sorted(marks, key=lambda each: follow_up @ marks[each]):
        own = marks[indicator] - marks[indicator].mean()
        left = own - (basis @ own) @ basis
        if left @ left < COLLINEAR * (own @ own):
            found.add(indicator)
        else:
            basis = np.vstack([basis, left / np.linalg.norm(left)])
    return found

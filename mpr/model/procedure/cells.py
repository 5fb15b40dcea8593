"""A term's cells, which are the groups of rows that it can treat differently, and how many events each has.

A factor's cells are its levels, and an interaction's are the combinations that occur. A number has cells if it takes
two values, or if nearly all events share one value: its effect then rests on the few that do not.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.cohort import Cohort
from mpr.cohort.design.encoding import Term
from mpr.cohort.design.matrix import Design
from mpr.kernel.jit import Array, Indices, Mask
from mpr.selection.observations import Observations

#: This many events are not few, however coarsely their times were recorded.
PLENTY = 20


class Cells(NamedTuple):
    of: Indices  # each row's cell, numbered from 0
    name: Callable[[int], str]  # of the cell that a row is in
    least: int = 1  # as given to `Divider.cells`
    slopes: int = 0  # how many coefficients the term gives each cell, beyond its level

    def names(self, cells: Indices) -> tuple[str, ...]:
        return tuple(self.name(int(np.argmax(self.of == cell))) for cell in cells)


class Divider:
    """It finds the cells of one component's terms."""

    def __init__(self, cohort: Cohort, design: Design) -> None:
        self.observed = cohort.observed
        self.design = design
        filled = design.encoding.filled(cohort.columns)
        # A column that is used both as a number and as a factor counts as the factor.
        variables = sorted(design.encoding.formula.variables.values(), key=lambda variable: variable.as_factor)
        self.columns = {variable.column: filled[variable] for variable in variables}
        self.singles = {term.name: term.columns[0] for term in design.encoding.terms if len(term.columns) == 1}

    def cells(self, term: Term, least: int) -> Cells | None:
        """None if the term has only continuous variables. Fewer events than `least` are few."""
        by_factor = [self._of_factor(factor, least) for factor in term.factors]
        discrete = [cells for cells in by_factor if cells is not None]
        if not discrete:
            return None
        combined = discrete[0].of
        for cells in discrete[1:]:
            combined = combined * (cells.of.max() + 1) + cells.of
        if not np.bincount(combined).all():  # number only the cells that occur
            combined = np.unique(combined, return_inverse=True)[1]
        slopes = 0 if len(discrete) == len(by_factor) else max(1, len(term.columns) // (combined.max() + 1))
        return Cells(combined, lambda row: " and ".join(cells.name(row) for cells in discrete), least, slopes)

    def _of_factor(self, name: str, least: int) -> Cells | None:
        """The cells of one of the variables that a term multiplies together."""
        column = self.columns.get(name)
        if isinstance(column, pd.Categorical):
            return _of_levels(name, column)
        if column is None and name in self.singles:  # a transformation, such as I(x > 3)
            at = self.singles[name]
            column = self.design.matrix[at] * self.design.divisor[at] + self.design.centre[at]
        return None if column is None else _of_number(name, column, self.observed, least)


def _of_levels(name: str, column: pd.Categorical) -> Cells:
    return Cells(column.codes.astype(int), lambda row: f"{name} = {column[row]}")


def _of_number(name: str, values: Array, observed: Observations, least: int) -> Cells | None:
    def shown(value: float) -> str:
        return f"{value if abs(value) > 1e-9 * np.ptp(values) else 0:g}"  # standardising leaves rounding error

    highest = values == values.max()
    if (highest | (values == values.min())).all():
        return Cells(highest.astype(int), lambda row: f"{name} = {shown(values[row])}")
    distinct, counts = np.unique(values[observed.failed], return_counts=True)
    usual = distinct[counts.argmax()]
    unusual = (values != usual).astype(int)
    if not have_few_events(unusual, observed, least)[1]:
        return None
    return Cells(unusual, lambda row: f"{name} {'other than' if unusual[row] else '='} {shown(usual)}")


def events(cell: Indices, observed: Observations) -> np.ndarray:
    return np.bincount(cell, observed.copies * observed.failed)


def have_few_events(cell: Indices, observed: Observations, least: int) -> Mask:
    """The cells with fewer than `least` different event times, or whose events could all be at their last moment.

    Repeats of one time, as a resample has, say nothing of a shape. In the second case the likelihood rises without
    limit as the distribution narrows.
    """
    failed = observed.failed
    count = cell.max() + 1
    different = np.unique(observed.occasion * count + cell[failed])
    few = np.bincount(different % count, minlength=count) < least
    few &= events(cell, observed) < PLENTY

    first_deadline = np.full(count, np.inf)
    np.minimum.at(first_deadline, cell[failed], observed.deadline)
    last_alive = np.zeros(count)
    np.maximum.at(last_alive, cell, observed.time)
    return few | (last_alive <= first_deadline)

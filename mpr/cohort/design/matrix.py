"""One component's design matrix, standardised over the people that its rows stand for."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.design import handling
from mpr.cohort.design.encoding import Columns, Encoding, learn
from mpr.cohort.design.formula import Formula
from mpr.cohort.table.columns import LARGEST
from mpr.errors import DataError
from mpr.kernel.jit import Array
from mpr.selection.observations import Observations

MAX_REPEATED_CELLS = 10**8  # counts times coefficients, where knots and centres are learnt from repeated rows
#: A column whose standard deviation is below this share of its mean differs only by rounding error.
ROUNDING = 1e-13


class Design(NamedTuple):
    """The matrix is (raw - centre) / divisor, coefficient by coefficient."""

    encoding: Encoding
    centre: Array
    spread: Array  # standard deviations
    divisor: Array
    matrix: Array

    def apply(self, columns: Columns, rows: int) -> Array:
        return (self.encoding.matrix(columns, rows) - self.centre[:, None]) / self.divisor[:, None]

    @property
    def constant(self) -> np.ndarray:
        """The columns, other than the intercept, that do not vary."""
        return _is_constant(self.centre, self.spread)


def design(
    formula: Formula,
    columns: Columns,
    observed: Observations,
    standardize: bool,
    encoding: Encoding | None = None,
    how: handling.Handling = handling.NOTHING,
) -> Design:
    """The encoding is learnt from these rows, unless one is given."""
    if encoding is None:
        encoding, matrix = handling.learn(
            how, formula, columns, observed, lambda filled: _learn_from_people(formula, filled, observed)
        )
    else:
        matrix = encoding.matrix(columns, len(observed))

    slopes = matrix[1:]  # a view, so it is centred along with the matrix
    share, n = observed.share, observed.n
    alike = observed.counts is None and observed.weights is None and n == len(observed)  # each row is one person
    with np.errstate(all="ignore"):  # constant and undefined columns are reported once this is built
        centre = np.append(0.0, slopes.mean(axis=1) if alike else slopes @ share / n)
        matrix -= np.where(np.isfinite(centre), centre, 0.0)[:, None]
        squares = np.einsum("ij,ij->i", slopes, slopes) if alike else np.einsum("ij,ij,j->i", slopes, slopes, share)
        spread = np.append(1.0, np.sqrt(squares / max(n - 1, 1)))
        can_be_scaled = ~_is_constant(centre, spread) & np.isfinite(spread)
        divisor = np.where(can_be_scaled & standardize, spread, 1.0)
        matrix /= divisor[:, None]
    return Design(encoding, centre, spread, divisor, matrix)


def _is_constant(centre: Array, spread: Array) -> np.ndarray:
    return spread <= np.maximum(ROUNDING * np.abs(centre), 1 / LARGEST)


def _learn_from_people(formula: Formula, columns: Columns, observed: Observations) -> tuple[Encoding, Array]:
    """Knots and centres are those of the table with its counts written out, and its split rows joined again."""
    encoding, matrix = learn(formula, columns, len(observed))
    if encoding.spec is None or not encoding.spec.transform_state:
        return encoding, matrix
    used = {variable: columns[variable] for variable in formula.variables.values()}
    repeat = observed.previous >= 0  # a row that carries a person on, with the same covariates
    for column in used.values():
        values = column.codes if isinstance(column, pd.Categorical) else column
        repeat &= values == values[observed.previous]
    copies = np.where(repeat, 0, observed.copies).astype(np.int64)
    if (copies == 1).all():
        return encoding, matrix
    if observed.counts is not None and copies.sum() * len(matrix) > MAX_REPEATED_CELLS:
        raise DataError(
            f"The counts add up to {copies.sum():,}, which is too many rows to learn the knots or centres of "
            f"{formula.in_words(formula.code)!r} from. Add the transformed values to the data as columns."
        )
    rows = np.repeat(np.arange(len(observed)), copies)
    encoding, _ = learn(formula, {variable: column[rows] for variable, column in used.items()}, len(rows))
    return encoding, encoding.matrix(columns, len(observed))

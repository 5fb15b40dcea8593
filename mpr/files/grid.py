"""Rows of cells, in which a table has yet to be found."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mpr.files.spelling import filled

# Text, or from a workbook also numbers and dates.
Row = tuple[Any, ...]
# A column: an array of NumPy's, or pandas' own array of text.
Array = Any
SAMPLE_ROWS = 200
SAMPLE_CELLS = 100_000


def spread(items: Array, count: int = 2000) -> Array:
    """A sample from the whole length of an array, at no fixed step. A short array is its own sample."""
    if len(items) <= 2 * count:
        return items
    return items[np.sort(np.random.default_rng(0).choice(len(items), count, replace=False))]


class Grid:
    """Rows are known by their position, counting from 0 and counting blank rows."""

    #: The number of cells in each row.
    widths: np.ndarray
    #: The positions of the rows that are not blank.
    used: np.ndarray
    #: The delimiter of a text file, which is a hint of its decimal mark.
    delimiter: str | None = None

    def row(self, at: int) -> Row:
        raise NotImplementedError

    def spelt(self, rows: np.ndarray, size: int, columns: Sequence[int]) -> list[Array]:
        """Some columns of some rows, as they are written. Each row is first cut or padded to `size` cells."""
        raise NotImplementedError

    def parsed(self, rows: np.ndarray, size: int, mark: str, missing: frozenset[str]) -> list[Array]:
        """Every column. Where it saves time, one that holds only plain numbers may come as numbers."""
        return self.spelt(rows, size, range(size))

    def is_tidy(self) -> bool:
        """True only if no cell has a space of any kind at either end."""
        return False

    def is_composed(self) -> bool:
        """True only if no cell has an accent that is stored apart from its letter."""
        return False

    def may_hold(self, pattern: str) -> bool:
        """False only if no cell has a match for the regular expression."""
        return True

    def sample(self, rows: np.ndarray) -> list[Row]:
        """The first of these rows: fewer if they are long."""
        rows = rows[:SAMPLE_ROWS]
        return [self.row(at) for at in rows[: max(8, SAMPLE_CELLS // self.widths[rows].max(initial=1))]]


class Cells(Grid):
    """Rows of one length, with "" for an empty cell."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = rows
        self.widths = np.array([len(row) for row in rows], int)
        self.used = np.flatnonzero([bool(filled(row)) for row in rows])

    def row(self, at: int) -> Row:
        return self.rows[at]

    def spelt(self, rows: np.ndarray, size: int, columns: Sequence[int]) -> list[Array]:
        cells = np.array([self.rows[at] for at in rows], dtype=object)
        return [cells[:, column] for column in columns]

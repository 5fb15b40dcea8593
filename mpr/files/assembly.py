"""From a grid to a table: sets aside titles, notes, summaries, row names and empty space, and converts the rest."""

from itertools import count

import numpy as np
import pandas as pd

from mpr.errors import DataError, listing
from mpr.files.conversion import convert_columns
from mpr.files.grid import Array, Grid, Row
from mpr.files.headers import find_header
from mpr.files.marks import likely_mark
from mpr.files.options import Options
from mpr.files.spelling import MISSING, filled, is_number
from mpr.files.summaries import count_footers, find_summaries

#: How much of a row or a cell a message quotes.
QUOTED_LENGTH = 60


def assemble(grid: Grid, options: Options, doubts: list[str]) -> pd.DataFrame:
    """The table, indexed by the row numbers that a spreadsheet shows."""
    header, above, below = find_header(grid, options.header, options.missing.everywhere.words, doubts)
    if not len(below):
        raise DataError(f"It has a header ({listing(filled(header))}) but no rows.")
    width = max(at for at, name in enumerate(header, 1) if name)

    def convert(rows: np.ndarray) -> tuple[pd.DataFrame, np.ndarray, list[str]]:
        rows = rows[: len(rows) - count_footers(grid, rows, width)]
        options.check_rows(len(rows))
        notes: list[str] = []
        return _frame(grid, header, width, rows, options, notes), rows, notes

    frame, rows, notes = convert(below)
    if (summaries := find_summaries(frame)).any():
        # A mean would have made fractions of a column of whole numbers, and its label would have made text.
        frame, rows, notes = convert(rows[~summaries])
    titles = [at for at in above if any(map(is_number, grid.row(at)))]
    footers = np.setdiff1d(below, rows).tolist() if len(rows) < len(below) else []
    if skipped := [*titles, *footers]:
        shown = listing(f"row {at + 1}: {_in_brief(grid.row(at))}" for at in skipped)
        doubts.append(f"Skipped as a title, note or total: {shown}.")
    doubts += notes
    return frame


def _in_brief(row: Row) -> str:
    return " ".join(filled(f"{cell:g}" if isinstance(cell, float) else cell for cell in row))[:QUOTED_LENGTH]


def _frame(
    grid: Grid, header: list[str], width: int, rows: np.ndarray, options: Options, doubts: list[str]
) -> pd.DataFrame:
    # R's write.table leaves no cell in the header above its row names.
    longer = len(header) > 1 and bool((grid.widths[rows] == len(header) + 1).all())
    size = len(header) + 1 if longer else len(header)
    if not longer:
        _check_widths(grid, rows, size, width)
    mark = options.decimal or likely_mark(grid.sample(rows), grid.delimiter)
    cells = grid.parsed(rows, size, mark, MISSING | options.missing.everywhere.words)
    if longer and not _is_blank(cells[-1]):
        if not _are_row_names(cells[0]):
            raise _wrong_length(grid, next(at for at in rows if filled(grid.row(at)[-1:])), len(header))
        header = ["", *header]
        if not np.array_equal(pd.to_numeric(cells[0], errors="coerce"), np.arange(1, len(rows) + 1)):
            doubts.append("The header is one cell short, so the first cell of each row was dropped as its row name.")

    names: dict[int, str] = {}
    spare_names = (f"unnamed_{number}" for number in count(1) if f"unnamed_{number}" not in header)
    for at, name in enumerate(header):
        if not name:
            if (not names and _are_row_names(cells[at])) or _is_blank(cells[at]):
                continue
            name = next(spare_names)
            examples = listing(filled(pd.Series(cells[at], dtype=object).dropna()), 3)
            doubts.append(f"A column with no name, holding {examples}, was called {name!r}.")
        names[at] = name
    options.missing.check_columns(list(names.values()))

    values = convert_columns(cells, names, mark, grid, rows, options, doubts)
    frame = pd.DataFrame(values, copy=False)
    frame.columns = pd.Index(list(names.values()))
    frame.index = pd.Index(rows + 1)
    return frame


def _check_widths(grid: Grid, rows: np.ndarray, size: int, width: int) -> None:
    """A row may lack cells that have no name, or have extra ones that are blank."""
    widths = grid.widths[rows]
    for at in rows[(widths < width) | (widths > size)]:
        if grid.widths[at] < width or filled(grid.row(at)[size:]):
            raise _wrong_length(grid, at, size)


def _wrong_length(grid: Grid, at: int, size: int) -> DataError:
    row = grid.row(at)
    cells = listing(cell[:QUOTED_LENGTH] for cell in row)
    return DataError(
        f"Row {at + 1} has {len(row)} cells ({cells}), but the header has {size}. "
        "Correct the row, quote cells that hold the delimiter, or give `delimiter` or `header`."
    )


def _is_blank(cells: Array) -> bool:
    return not any(str(cell).strip() for cell in cells[pd.notna(cells)])


def _are_row_names(cells: Array) -> bool:
    if cells.dtype.kind != "O":
        return cells.dtype.kind == "i" and cells.min() >= 0 and pd.Index(cells).is_unique
    labels = {str(cell).strip() for cell in np.asarray(cells)} - MISSING
    return len(labels) == len(cells) and all(label.isdigit() or not is_number(label) for label in labels)

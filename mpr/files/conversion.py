"""From the parser's columns to the table's.

Judging a column cell by cell, as a `Column`, is slow. So two kinds of column skip it: those that the fast parser made
into numbers, unless their spelling turns out to matter, and long ones that are plainly words.
"""

import unicodedata

import numpy as np
import pandas as pd

from mpr.files.cells import SIGN, Column
from mpr.files.grid import Array, Grid, spread
from mpr.files.marks import Marks, look_like_codes, may_be_codes
from mpr.files.options import Codes, Options
from mpr.files.spelling import MISSING, is_number

SAMPLE_WORDS = 200
#: A shorter column than this is quick to judge in full.
LONG_COLUMN = 10 * SAMPLE_WORDS
#: A sample with no more filled cells than this says too little of its column.
FEW_FILLED = SAMPLE_WORDS // 10


def convert_columns(
    cells: list[Array],
    names: dict[int, str],
    mark: str,
    grid: Grid,
    rows: np.ndarray,
    options: Options,
    doubts: list[str],
) -> dict[int, Array]:
    """The values of the named columns. Those that are numbers already were parsed with the decimal mark `mark`."""
    missing = {at: options.missing.codes(name) for at, name in names.items()}

    def as_spelt(places: list[int], some_rows: np.ndarray) -> dict[int, Column]:
        texts = grid.spelt(some_rows, len(cells), places)
        return {at: Column(names[at], text, missing[at]) for at, text in zip(places, texts, strict=True)}

    # Sort the columns into the three kinds.
    numbers = {at: cells[at] for at in names if cells[at].dtype.kind != "O"}
    words = _tidied({at: cells[at] for at in names if _are_words(cells[at], missing[at])}, grid)
    judged = {at: Column(names[at], cells[at], missing[at]) for at in names if at not in numbers and at not in words}

    # Numbers may have lost something in parsing: 1.387 may be 1387, and 3.10 may be a code that differs from 3.1.
    marks = Marks(options.decimal, grid.delimiter)
    maybe_grouped = _with_a_mark(marks.hear_numbers(numbers, mark, judged.values()), numbers, mark, grid)
    maybe_codes = {at for at, column in numbers.items() if column.dtype.kind == "f" and may_be_codes(column)}

    # A sample of their spelling clears most of these. The others are judged in full.
    samples = as_spelt(sorted(maybe_grouped | maybe_codes), spread(rows))
    not_cleared = [
        at
        for at, sample in samples.items()
        if (at in maybe_grouped and sample.own_mark != mark) or (at in maybe_codes and look_like_codes(sample, mark))
    ]
    judged |= as_spelt(not_cleared, rows)
    marks.hear_text((samples | judged).values())

    values = numbers | words
    for at in names:
        if at in judged:
            values[at] = marks.convert(judged[at], doubts)
    return {at: missing[at].blank_out(values[at]) for at in names}


def _with_a_mark(places: list[int], numbers: dict[int, Array], mark: str, grid: Grid) -> set[int]:
    """Those of these columns that may be written with the mark. Whole numbers can be only if spelt like 2.000."""
    fractional = {at for at in places if (numbers[at] > np.floor(numbers[at])).any()}
    if len(fractional) < len(places) and grid.may_hold(rf"\{mark}000\b"):
        return set(places)
    return fractional


def _are_words(cells: Array, missing: Codes) -> bool:
    """Whether a long column is plainly text, with no number or amount in a sample."""
    if cells.dtype.kind != "O" or len(cells) < LONG_COLUMN or pd.api.types.infer_dtype(cells) != "string":
        return False
    sample = Column("", spread(cells, SAMPLE_WORDS), missing)
    return sample.n_filled > FEW_FILLED and not any(is_number(cell) or SIGN.search(cell) for cell in sample.values)


def _tidied(columns: dict[int, Array], grid: Grid) -> dict[int, Array]:
    """What `Column` would make of these columns of words, without a look at each cell."""
    if not columns:
        return {}
    is_trimmed = grid.is_tidy()
    is_composed = grid.is_composed()
    tidied = {}
    for at, cells in columns.items():
        words = pd.Series(cells) if is_trimmed else pd.Series(cells).str.strip()
        if (blank := words.isin(MISSING)).any():
            words = words.mask(blank)
        if not is_composed and not unicodedata.is_normalized("NFC", "\n".join(np.asarray(words.dropna().unique()))):
            words = words.str.normalize("NFC")
        tidied[at] = words.values
    return tidied

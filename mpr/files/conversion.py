"""From the parser's columns to the table's. Judging a column cell by cell is slow, so it is done only where needed."""

import unicodedata

import numpy as np
import pandas as pd

from mpr.files.cells import SIGN, Column
from mpr.files.grid import Array, Grid, spread
from mpr.files.marks import Marks, look_like_codes, may_be_codes
from mpr.files.options import Codes, Options
from mpr.files.spelling import MISSING, is_number

SAMPLE_WORDS = 200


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
    codes = {at: options.missing.codes(name) for at, name in names.items()}

    def judged(places: list[int], rows: np.ndarray) -> dict[int, Column]:
        texts = grid.spelt(rows, len(cells), places)
        return {at: Column(names[at], text, codes[at]) for at, text in zip(places, texts, strict=True)}

    numbers = {at: cells[at] for at in names if cells[at].dtype.kind != "O"}
    words = {at: cells[at] for at in names if _are_words(cells[at], codes[at])}
    if words:
        is_tidy, is_composed = grid.is_tidy(), grid.is_composed()
        words = {at: _words(text, is_tidy, is_composed) for at, text in words.items()}
    ready = numbers | words
    columns = {at: Column(names[at], cells[at], codes[at]) for at in names if at not in ready}

    marks = Marks(options.decimal, grid.delimiter)
    unsure = marks.hear_numbers(numbers, mark, columns.values())
    whole = {at for at in unsure if not (numbers[at] > np.floor(numbers[at])).any()}
    doubtful = set(unsure) - whole if whole and not grid.may_hold(rf"\{mark}000\b") else set(unsure)
    coded = {at for at, column in numbers.items() if column.dtype.kind == "f" and may_be_codes(column)}
    samples = judged(sorted(doubtful | coded), spread(rows))
    again = [
        at
        for at, sample in samples.items()
        if (at in doubtful and sample.own_mark != mark) or (at in coded and look_like_codes(sample, mark))
    ]
    columns |= judged(again, rows)
    marks.hear_text((samples | columns).values())
    return {at: codes[at].blank_out(marks.convert(columns[at], doubts) if at in columns else ready[at]) for at in names}


def _are_words(cells: Array, missing: Codes) -> bool:
    """Whether a long column is plainly text, with no number or amount in a sample."""
    if cells.dtype.kind != "O" or len(cells) < 10 * SAMPLE_WORDS or pd.api.types.infer_dtype(cells) != "string":
        return False
    sample = Column("", spread(cells, SAMPLE_WORDS), missing)
    return sample.n_filled > SAMPLE_WORDS / 10 and not any(is_number(v) or SIGN.search(v) for v in sample.values)


def _words(cells: Array, is_tidy: bool, is_composed: bool) -> Array:
    """What `Column` would make of a column of words, without a look at each."""
    words = pd.Series(cells) if is_tidy else pd.Series(cells).str.strip()
    if (blank := words.isin(MISSING)).any():
        words = words.mask(blank)
    is_composed = is_composed or unicodedata.is_normalized("NFC", "\n".join(np.asarray(words.dropna().unique())))
    return (words if is_composed else words.str.normalize("NFC")).values

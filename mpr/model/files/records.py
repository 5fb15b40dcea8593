"""Regular CSV as a grid. pandas parses the cells, but it pads short rows in silence, so the rows are measured here."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mpr.model.files.grid import Grid, Row
from mpr.model.files.marks import needs_spelling
from mpr.model.files.spelling import filled

NEWLINE, QUOTE = b'\n"'
BLOCK = 2**18
#: Up to this many cells, all are judged as text.
FEW_CELLS = 20_000
TRIAL_ROWS = 2000
# Before 3.1, the fast parser of pandas can miss the last digit of a number with an exponent or over 15 digits.
ROUNDS_CORRECTLY = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)


class Index(NamedTuple):
    content: bytes
    separator: str
    #: Where each row starts, and where one more would.
    starts: np.ndarray
    widths: np.ndarray
    #: The rows with a line end inside a quoted cell.
    folded: np.ndarray


def index(content: bytes, separator: str) -> Index | None:
    """Where the rows are. None if a quote is anywhere but at the edge of a cell, or doubled inside one."""
    data, code = np.frombuffer(content, np.uint8), ord(separator)
    beside_quote = np.isin(np.arange(256), [code, NEWLINE, QUOTE])
    ends, counts, folds = [np.array([-1])], [np.array([0])], [np.array([], int)]
    n_quotes = n_cells = 0
    for start in range(0, len(data), BLOCK):
        block = data[start : start + BLOCK]
        marks = np.flatnonzero((block == code) | (block == NEWLINE)) + start
        quotes = np.flatnonzero(block == QUOTE) + start
        if len(quotes) or n_quotes % 2:
            opening, closing = quotes[n_quotes % 2 :: 2], quotes[1 - n_quotes % 2 :: 2]
            if not beside_quote[data.take(np.append(opening - 1, closing + 1), mode="clip")].all():
                return None
            inside = (np.searchsorted(quotes, marks) + n_quotes) % 2 == 1
            folds.append(marks[inside & (data[marks] == NEWLINE)])
            marks = marks[~inside]
        last_cells = np.flatnonzero(data[marks] == NEWLINE)
        ends.append(marks[last_cells])
        counts.append(last_cells + 1 + n_cells)
        n_quotes, n_cells = n_quotes + len(quotes), n_cells + len(marks)
    if n_quotes % 2:
        return None
    if not content.endswith(b"\n"):
        ends.append(np.array([len(data)]))
        counts.append(np.array([n_cells + 1]))
    starts = np.concatenate(ends) + 1
    folded = np.unique(np.searchsorted(starts, np.concatenate(folds), "right") - 1)
    return Index(content, separator, starts, np.diff(np.concatenate(counts)), folded)


@contextmanager
def cells_of_any_length() -> Iterator[None]:
    limit = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(limit)


class Records(Grid):
    def __init__(self, index: Index, delimiter: str) -> None:
        self.index, self.delimiter, self.widths = index, delimiter, index.widths
        self.used = self._not_blank()

    def row(self, at: int) -> Row:
        return self._split(self._bytes(at, at + 1))

    def spelt(self, rows: np.ndarray, size: int, columns: Sequence[int]) -> list[np.ndarray]:
        return self._read(rows, size, usecols=list(columns), dtype=object, na_filter=False) if columns else []

    def parsed(self, rows: np.ndarray, size: int, mark: str, missing: frozenset[str]) -> list[np.ndarray]:
        if len(rows) * size <= FEW_CELLS or mark == self.index.separator:
            return super().parsed(rows, size, mark, missing)
        options: dict[str, Any] = {"decimal": mark, "na_values": missing, "keep_default_na": False}
        if not ROUNDS_CORRECTLY and self._has_long_numbers:
            options["float_precision"] = "round_trip"
        # A trial on the first rows finds most of the columns that must be text, and so spares a second pass.
        trial = self._read(rows[:TRIAL_ROWS], size, **options) if len(rows) > 5 * TRIAL_ROWS else []
        text = {at: object for at, column in enumerate(trial) if needs_spelling(column)}
        columns = self._read(rows, size, dtype=text or None, **options)
        late = [at for at, column in enumerate(columns) if at not in text and needs_spelling(column)]
        for at, column in zip(late, self.spelt(rows, size, late), strict=True):
            columns[at] = column
        return columns

    def _read(self, rows: np.ndarray, size: int, **options: Any) -> list[np.ndarray]:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                self._stream(rows, size),
                sep=self.index.separator,
                header=None,
                nrows=len(rows),
                skip_blank_lines=False,
                skipinitialspace=self.index.separator != " ",
                **options,
            )
        return [column.to_numpy() for _, column in frame.items()]

    def _stream(self, rows: np.ndarray, size: int) -> io.BytesIO:
        """Text that starts with just these rows, each of `size` cells."""
        odd = self.widths[rows] != size
        breaks = np.flatnonzero((np.diff(rows) > 1) | odd[1:] | odd[:-1]) + 1
        if not len(breaks) and not odd.any():
            stream = io.BytesIO(self.index.content)
            stream.seek(self.index.starts[rows[0]])
            return stream
        stream, separator = io.BytesIO(), self.index.separator.encode()
        for first, last in zip(rows[np.append(0, breaks)], rows[np.append(breaks - 1, -1)], strict=True):
            run, spare = self._bytes(first, last + 1), int(self.widths[first]) - size
            stream.write(run.rsplit(separator, spare)[0] if spare > 0 else run + separator * -spare)
            stream.write(b"\n")
        stream.seek(0)
        return stream

    def _bytes(self, first: int, stop: int) -> bytes:
        return self.index.content[self.index.starts[first] : self.index.starts[stop] - 1]

    def _split(self, line: bytes) -> Row:
        with cells_of_any_length():
            return tuple(next(csv.reader([line.decode()], delimiter=self.index.separator)) or [""])

    def _not_blank(self) -> np.ndarray:
        content, starts = self.index.content, self.index.starts[:-1]
        used = np.ones(len(starts), bool)
        if not content:
            return np.flatnonzero(~used)
        # Only a row with no letter or digit need be split.
        data, no_letters = np.frombuffer(content, np.uint8), re.compile(rb"[^0-9A-Za-z]*")
        is_letter = np.array([bytes([code]).isalnum() for code in range(256)])
        suspects = np.arange(len(starts))
        for offset in range(4):
            places = np.minimum(starts[suspects] + offset, self.index.starts[suspects + 1] - 1)
            suspects = suspects[~is_letter[data.take(places, mode="clip")]]
        has_content = cache(lambda line: bool(filled(self._split(line))))
        for at, start, stop in np.column_stack([suspects, starts[suspects], self.index.starts[suspects + 1]]).tolist():
            if no_letters.fullmatch(content, start, stop):
                used[at] = has_content(content[start : stop - 1])
        return np.flatnonzero(used)

    @cached_property
    def _has_long_numbers(self) -> bool:
        content, shapes = self.index.content, bytes.maketrans(b"123456789.,E+", b"00000000000e-")
        blocks = (content[start : start + BLOCK + 16] for start in range(0, len(content), BLOCK))
        shaped = (block.replace(self.index.separator.encode(), b"\n").translate(shapes) for block in blocks)
        return any(b"0" * 16 in block or (b"e" in block and (b"0e0" in block or b"0e-" in block)) for block in shaped)

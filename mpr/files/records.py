"""Regular CSV as a grid. pandas parses the cells, but it pads short rows in silence, so the rows are measured here."""

import csv
import io
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mpr.files.grid import Array, Grid, Row
from mpr.files.precision import LARGEST_WHOLE
from mpr.files.spelling import filled

NEWLINE, QUOTE, SPACE = b'\n" '
#: The file's bytes are examined this many at a time, which keeps the working arrays small.
BLOCK = 2**18
#: Up to this many cells, all are judged as text.
FEW_CELLS = 20_000
TRIAL_ROWS = 1000
#: In UTF-8, the first byte of the first character that can combine with another.
COMBINING = 0xCC
#: A look at this many bytes shows that most rows are not blank.
FIRST_BYTES = 4
#: pandas parses a number exactly only if it has fewer digits than this.
MANY_DIGITS = 16
MOST_THREADS = 4
ROWS_A_THREAD = 25_000
# Before 3.1, pandas' parser gains little from threads, and can miss the last digit of a long number or one like 1e-30.
PARSES_WELL = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)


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
    data = np.frombuffer(content, np.uint8)
    code = ord(separator)
    beside_quote = np.isin(np.arange(256), [code, NEWLINE, QUOTE])
    ends = [np.array([-1])]  # where each row ends, after one that is imagined to end just before the file
    counts = [np.array([0])]  # the cells up to each of those ends
    folds = [np.array([], int)]  # the line ends inside quotes
    n_quotes = n_cells = 0
    for start in range(0, len(data), BLOCK):
        block = data[start : start + BLOCK]
        line_ends = np.flatnonzero(block == NEWLINE)
        quotes = np.flatnonzero(block == QUOTE)
        # Quotes open and close by turns, so an odd number so far means that this block starts inside a cell.
        opening, closing = quotes[n_quotes % 2 :: 2], quotes[1 - n_quotes % 2 :: 2]
        if not beside_quote[data.take(start + np.append(opening - 1, closing + 1), mode="clip")].all():
            return None
        separators = block == code
        if len(quotes) or n_quotes % 2:
            is_outside = np.resize([n_quotes % 2 == 0, n_quotes % 2 == 1], len(quotes) + 1)
            outside = np.repeat(is_outside, np.diff(quotes, prepend=0, append=len(block)))
            separators &= outside
            folds.append(start + line_ends[~outside[line_ends]])
            line_ends = line_ends[outside[line_ends]]
        so_far = n_cells + np.cumsum(np.add.reduceat(separators, np.append(0, line_ends), dtype=np.int32))
        ends.append(start + line_ends)
        counts.append(so_far[:-1] + np.arange(1, len(so_far)))
        n_quotes += len(quotes)
        n_cells = so_far[-1] + len(line_ends)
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


def _needs_spelling(parsed: Array) -> bool:
    """Whether pandas made anything but text or numbers of a column, or may have lost a digit of a long ID."""
    if parsed.dtype.kind == "f":
        return bool(np.fmax.reduce(np.abs(parsed)) >= LARGEST_WHOLE)
    return parsed.dtype.kind != "i" and pd.api.types.infer_dtype(parsed) != "string"


class Records(Grid):
    def __init__(self, index: Index, delimiter: str) -> None:
        self.index = index
        self.delimiter = delimiter
        self.widths = index.widths
        self.used = self._not_blank()

    def row(self, at: int) -> Row:
        return self._split(self.index.content[self.index.starts[at] : self.index.starts[at + 1] - 1])

    def spelt(self, rows: np.ndarray, size: int, columns: Sequence[int]) -> list[Array]:
        return self._read(rows, size, usecols=list(columns), dtype=object, na_filter=False) if columns else []

    def parsed(self, rows: np.ndarray, size: int, mark: str, missing: frozenset[str]) -> list[Array]:
        if len(rows) * size <= FEW_CELLS or mark == self.index.separator:
            return super().parsed(rows, size, mark, missing)
        options: dict[str, Any] = {"decimal": mark, "na_values": missing, "keep_default_na": False}
        if not PARSES_WELL and self._has_long_numbers:
            options["float_precision"] = "round_trip"
        # A trial on the first rows finds most of the columns that must be text, and so spares a second pass.
        trial = self._read(rows[:TRIAL_ROWS], size, **options) if len(rows) > 5 * TRIAL_ROWS else []
        text = {at: object for at, column in enumerate(trial) if _needs_spelling(column)}
        columns = self._read(rows, size, dtype=text or None, **options)
        late = [at for at, column in enumerate(columns) if at not in text and _needs_spelling(column)]
        for at, column in zip(late, self.spelt(rows, size, late), strict=True):
            columns[at] = column
        return columns

    def is_tidy(self) -> bool:
        data = np.frombuffer(self.index.content, np.uint8)
        code = ord(self.index.separator)
        is_edge = np.isin(np.arange(256), [code, NEWLINE, QUOTE])
        for start in range(0, len(data), BLOCK):
            block = data[start : start + BLOCK]
            spaces = start + np.flatnonzero((block <= SPACE) & (block != NEWLINE) & (block != code))
            if is_edge[data.take(np.append(spaces - 1, spaces + 1), mode="clip")].any():
                return False
        content = self.index.content
        return self.is_composed() and data[-1] != SPACE and (b"\xc2" not in content or not self.may_hold("\xa0"))

    def is_composed(self) -> bool:
        return bool(np.frombuffer(self.index.content, np.uint8).max() < COMBINING)

    def may_hold(self, pattern: str) -> bool:
        return bool(re.search(pattern.encode(), self.index.content))

    def _read(self, rows: np.ndarray, size: int, **options: Any) -> list[Array]:
        def read(part: np.ndarray) -> pd.DataFrame:
            return pd.read_csv(
                self._stream(part, size),
                sep=self.index.separator,
                header=None,
                nrows=len(part),
                skip_blank_lines=False,
                skipinitialspace=self.index.separator != " ",
                **options,
            )

        threads = min(os.cpu_count() or 1, MOST_THREADS, len(rows) // ROWS_A_THREAD) if PARSES_WELL else 1
        with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(MOST_THREADS) as pool:
            parts = list(pool.map(read, np.array_split(rows, threads))) if threads > 1 else [read(rows)]
            frame = pd.concat(parts, ignore_index=True) if threads > 1 else parts[0]
        return [column.values for _, column in frame.items()]

    def _stream(self, rows: np.ndarray, size: int) -> io.BytesIO:
        """Text that starts with just these rows, each of `size` cells."""
        odd = self.widths[rows] != size
        breaks = np.flatnonzero((np.diff(rows) > 1) | odd[1:] | odd[:-1]) + 1
        if not len(breaks) and not odd.any():
            stream = io.BytesIO(self.index.content)
            stream.seek(self.index.starts[rows[0]])
            return stream
        # Copy each run of neighbouring rows at once. A row of another width is a run by itself.
        stream = io.BytesIO()
        separator = self.index.separator.encode()
        firsts, lasts = rows[np.append(0, breaks)], rows[np.append(breaks - 1, -1)]
        runs = np.column_stack(
            [self.index.starts[firsts], self.index.starts[lasts + 1] - 1, self.widths[firsts] - size]
        )
        for start, stop, spare in runs.tolist():
            run = self.index.content[start:stop]
            stream.write(run.rsplit(separator, spare)[0] if spare > 0 else run + separator * -spare)
            stream.write(b"\n")
        stream.seek(0)
        return stream

    def _split(self, line: bytes) -> Row:
        with cells_of_any_length():
            return tuple(next(csv.reader([line.decode()], delimiter=self.index.separator)) or [""])

    def _not_blank(self) -> np.ndarray:
        content = self.index.content
        starts = self.index.starts[:-1]
        used = np.ones(len(starts), bool)
        if not content:
            return np.flatnonzero(~used)
        # Only a row with no letter or digit need be split.
        data = np.frombuffer(content, np.uint8)
        no_letters = re.compile(rb"[^0-9A-Za-z]*")
        is_letter = np.array([bytes([code]).isalnum() for code in range(256)])
        suspects = np.arange(len(starts))
        for offset in range(FIRST_BYTES):
            places = np.minimum(starts[suspects] + offset, self.index.starts[suspects + 1] - 1)
            suspects = suspects[~is_letter[data.take(places, mode="clip")]]
        has_content = cache(lambda line: bool(filled(self._split(line))))
        for at, start, stop in np.column_stack([suspects, starts[suspects], self.index.starts[suspects + 1]]).tolist():
            if no_letters.fullmatch(content, start, stop):
                used[at] = has_content(content[start : stop - 1])
        return np.flatnonzero(used)

    @cached_property
    def _has_long_numbers(self) -> bool:
        """Whether any number has many digits, or an exponent. With each digit made a 0, a plain search finds them."""
        content = self.index.content
        shapes = bytes.maketrans(b"123456789.,E+", b"00000000000e-")
        for start in range(0, len(content), BLOCK):
            block = content[start : start + BLOCK + MANY_DIGITS]
            shaped = block.replace(self.index.separator.encode(), b"\n").translate(shapes)
            has_exponent = b"e" in shaped and (b"0e0" in shaped or b"0e-" in shaped)
            if has_exponent or b"0" * MANY_DIGITS in shaped:
                return True
        return False

"""The options of `read_table`, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from mpr.errors import DataError, listing, unknown
from mpr.files.dates import ORDERS
from mpr.files.precision import in_single
from mpr.files.spelling import NUMBER, TO_PLAIN


@dataclass(frozen=True)
class Codes:
    """Values that stand for a missing one."""

    words: frozenset[str] = frozenset()
    numbers: frozenset[float] = frozenset()

    @classmethod
    def of(cls, given: object) -> "Codes":
        codes = list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
        if odd := [code for code in codes if isinstance(code, bool) or not isinstance(code, str | Real)]:
            raise DataError(f"`missing` must list numbers or words, as in [999, 'unknown'], not {odd[0]!r}.")
        words = frozenset(str(code).strip() for code in codes)
        numbers = [float(word.translate(TO_PLAIN["."])) for word in words if NUMBER["."].fullmatch(word)]
        return cls(words, frozenset([*numbers, *map(in_single, numbers)]))

    def __or__(self, other: "Codes") -> "Codes":
        return Codes(self.words | other.words, self.numbers | other.numbers)

    def blank_out(self, column: Any) -> Any:
        """An array or a Series, with NaN in place of each code."""
        if not self.words or column.dtype.kind in "bm":
            return column
        series = pd.Series(column)
        if series.dtype.kind == "M":
            days = series.dt.tz_localize(None).to_numpy().astype("datetime64[D]")
            found = np.isin(days, np.array(list(filter(_is_date, self.words)), "datetime64[D]"))
        else:
            found = series.isin(self.numbers if series.dtype.kind in "iuf" else self.words | self.numbers)
        if isinstance(series.dtype, pd.CategoricalDtype):
            return series.cat.remove_categories(series[found].unique())
        return series.mask(found) if found.any() else column


def _is_date(word: str) -> bool:
    """Whether this is a date written like 9999-12-31."""
    try:
        return date.fromisoformat(word).isoformat() == word
    except ValueError:
        return False


class Missing:
    """The user's codes for missing values: a list for every column, or a list for each of some columns."""

    def __init__(self, given: object, *, may_lack_columns: bool = False) -> None:
        """`may_lack_columns` is for a second file, which need not have every column of the first."""
        self.may_lack_columns = may_lack_columns
        if given is None:
            given = {}
        lists = given if isinstance(given, Mapping) else {None: given}  # the key None stands for every column
        self.by_column = {str(name): Codes.of(codes) for name, codes in lists.items() if name is not None}
        self.everywhere = Codes.of(lists.get(None, ()))

    def codes(self, name: str) -> Codes:
        return self.everywhere | self.by_column[name] if name in self.by_column else self.everywhere

    def check_columns(self, names: list[str]) -> None:
        absent = sorted(set(self.by_column).difference(names))
        if absent and not self.may_lack_columns:
            raise DataError(f"`missing` names a column that the file lacks. {unknown('column', absent[0], names)}")


def missing_from_flags(flags: Iterable[str]) -> dict[str | None, list[str]]:
    """`missing`, from the command line's `999`, `999,-9` or `age=999`. The key None stands for every column."""
    codes: dict[str | None, list[str]] = {}
    for flag in flags:
        name, _, listed = flag.rpartition("=")
        # In ">=90", the sign is part of the code.
        if name.strip("<> "):
            codes.setdefault(name.strip(), []).extend(listed.split(","))
        else:
            codes.setdefault(None, []).extend(flag.split(","))
    return codes


@dataclass(frozen=True)
class Options:
    sheet: str | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    header: int | None
    missing: Missing
    dates: str | None
    max_bytes: int
    #: Set where every row will be fitted, so that a file with too many is refused before it is parsed.
    max_rows: int | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DataError(f"`decimal` must be '.' or ',', not {self.decimal!r}.")
        if self.dates not in (None, *ORDERS):
            raise DataError(f"`dates` must be 'dmy', 'mdy' or 'ymd', not {self.dates!r}.")
        header = 1 if self.header is None else self.header
        if isinstance(header, bool) or not isinstance(header, Integral) or header < 1:
            raise DataError(f"`header` must be the number of the row of names, counting from 1, not {header!r}.")

    def choose(self, kind: str, names: list[str], doubts: list[str]) -> str:
        """Which of a file's tables to read: the one that `sheet` names, or else the first."""
        if self.sheet is not None:
            if str(self.sheet) not in names:
                raise unknown(kind, self.sheet, names)
            return str(self.sheet)
        first, *others = names
        if others:
            doubts.append(f"The {kind} {first!r} was read, and not {listing(others)}. Give `sheet` to choose.")
        return first

    def check_rows(self, rows: int) -> None:
        if self.max_rows is not None and rows > self.max_rows:
            raise DataError(f"It has {rows:,} rows; the limit is {self.max_rows:,}. Use a sample.")

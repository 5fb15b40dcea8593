"""From a column of cells to a column of numbers, dates or text."""

import re
import unicodedata
from collections import Counter
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from mpr.errors import listing
from mpr.files.grid import Array
from mpr.files.options import Codes
from mpr.files.positions import BLANK, renumbered
from mpr.files.spelling import MISSING, NUMBER, NUMBERS, OTHER_MARK, TO_PLAIN, is_number, marks_that_fit

SAMPLE_CELLS = 1000
#: Codes are few and repeat; measurements do not.
MOST_CODES = 100
FEW_CODES = 10
MOST_LEVELS_WITH_A_SIGN = 10
SIGN = re.compile(r"%|(?:US|[ACR])?\$|[€£¥₹₩₽]|\b(?:USD|EUR|GBP|CHF)\b")


class Column:
    """A column's distinct values, so that each is examined once, and where they occur."""

    def __init__(self, name: str, cells: Array, missing: Codes) -> None:
        self.name = name
        codes, distinct = pd.factorize(cells)
        self.values = [cell.strip() if isinstance(cell, str) else cell for cell in distinct.tolist()]
        blank = MISSING | missing.words | missing.numbers
        if not blank.isdisjoint(self.values):
            present = [cell not in blank for cell in self.values]
            self.values = list(compress(self.values, present))
            codes = renumbered(codes, present)
        self.codes = codes
        filled = codes[codes != BLANK]
        self.n_filled = len(filled)
        sign = self._strip_sign()
        self.is_money = sign not in ("", "%")
        sample = Counter(filled[:: len(filled) // SAMPLE_CELLS + 1].tolist())
        n_numbers = sum(count for code, count in sample.items() if is_number(self.values[code]))
        self.mostly_numbers = n_numbers >= sample.total() / 2

        # Codes in a text column, and numbers that a workbook stores as numbers, say nothing of the decimal mark.
        texts = self.values if self.mostly_numbers else []
        #: The cells that have a point or a comma.
        self.marked = [cell for cell in texts if isinstance(cell, str) and ("." in cell or "," in cell)]
        votes: Counter[str] = Counter()
        #: For each of "." and ",", a cell in which it could as well group thousands as mark decimals.
        self.ambiguous: dict[str, str] = {}
        for text in self.marked:
            marks = marks_that_fit(text)
            if len(marks) == 2:
                self.ambiguous.setdefault("," if "," in text else ".", text)
            elif marks:
                votes[marks] += 1
                if votes[marks] == SAMPLE_CELLS:
                    break
        #: The decimal mark that the column's own numbers show, if they do.
        self.own_mark = max(".,", key=votes.__getitem__) if votes else None

    def convert(self, mark: str, doubts: list[str]) -> Any:
        values = self.values
        for kind, dtype in ((datetime, "datetime64[us]"), (timedelta, "timedelta64[us]")):
            if values and all(isinstance(value, kind) for value in values):
                return self._spread(np.array(values, dtype))
        if self.mostly_numbers:
            if (plain := _all_plain(values, mark)) is not None:
                numbers = _parse(plain)
                self._check_codes(numbers, doubts)
                return self._spread(numbers)
            texts = [_plain(value, mark) for value in values]
            strays = (str(value) for value, text in zip(values, texts, strict=True) if text is None)
            # Rewriting the others would make such a cell look like one of them.
            if clash := next(filter(NUMBER[OTHER_MARK[mark]].fullmatch, strays), None):
                doubts.append(
                    f"Column {self.name!r} was left as text: {clash!r} does not fit the decimal mark {mark!r}."
                )
            else:
                values = [text or value for value, text in zip(values, texts, strict=True)]
        return self.as_text(values)

    def as_text(self, values: list[Any]) -> Any:
        texts = list(map(str, values))
        if not "".join(texts).isascii():
            texts = [unicodedata.normalize("NFC", text) for text in texts]
        return pd.Series(texts).array.take(self.codes, allow_fill=True)

    def _spread(self, values: np.ndarray) -> np.ndarray:
        """One value for each row, from one for each distinct cell."""
        return pd.api.extensions.take(values, self.codes, allow_fill=True)

    def _strip_sign(self) -> str:
        """Take a percent or currency sign off the numbers, and return it. A few repeated amounts stay levels."""
        start = self.values[:SAMPLE_CELLS]
        signs = Counter(found[0] for cell in start if isinstance(cell, str) and (found := SIGN.search(cell)))
        is_factor = len(self.values) <= min(MOST_LEVELS_WITH_A_SIGN, self.n_filled / 2)
        if len(signs) != 1 or 2 * signs.total() <= len(start) or is_factor:
            return ""
        (sign,) = signs
        bare = [_without(sign, cell) if isinstance(cell, str) else cell for cell in self.values]
        changed = [new != old for new, old in zip(bare, self.values, strict=True)]
        # Beside 50%, a bare 0.5 could be a half or half a percent.
        unsigned = (cell for cell, has_sign in zip(bare, changed, strict=True) if not has_sign and is_number(cell))
        if 2 * sum(changed) <= len(bare) or (sign == "%" and any(str(cell) != "0" for cell in unsigned)):
            return ""
        self.values = bare
        return sign

    def _check_codes(self, numbers: np.ndarray, doubts: list[str]) -> None:
        if not self.marked or not could_be_codes(len(numbers), self.n_filled):
            return
        spellings: dict[float, set[str]] = {}
        for value, number in zip(self.values, numbers.tolist(), strict=True):
            if isinstance(value, str) and abs(number) > 1 and re.fullmatch(r"[1-9]\d*[.,]\d+", value):
                spellings.setdefault(number, set()).add(value)
        if merged := next((sorted(texts) for texts in spellings.values() if len(texts) > 1), None):
            doubts.append(
                f"In column {self.name!r}, {listing(merged[:1])} and {listing(merged[1:2])} were read as the same "
                "number. If they are different codes, put a letter in front of each code in the file."
            )


def could_be_codes(n_distinct: int, n_rows: int) -> bool:
    return n_distinct <= min(MOST_CODES, max(FEW_CODES, n_rows / 2))


def _without(sign: str, cell: str) -> str:
    """An amount without its sign, or the cell as it was. Accountants put a negative amount in brackets."""
    before, found, after = cell.partition(sign)
    if not found or (before.strip(" -−(") and after.strip(" )")):
        return cell
    bare = before.strip() + after.strip()
    if sign != "%" and bare.startswith("(") and bare.endswith(")"):
        bare = f"-{bare[1:-1].strip()}"
    return bare if NUMBER["."].fullmatch(bare) or NUMBER[","].fullmatch(bare) else cell


def _plain(value: object, mark: str) -> str | None:
    """A number as Python writes it, or None for anything else."""
    if isinstance(value, str):
        return value.translate(TO_PLAIN[mark]) if NUMBER[mark].fullmatch(value) else None
    return str(value) if isinstance(value, int | float) else None


def _all_plain(values: list[Any], mark: str) -> list[str] | None:
    """Every value as Python writes a number, or None if one is not a number."""
    with suppress(TypeError):  # a workbook's own numbers are not text
        lines = "\n".join(values) + "\n"
        if lines.count("\n") == len(values) and NUMBERS[mark].fullmatch(lines):
            return lines.translate(TO_PLAIN[mark]).split()
    texts = [_plain(value, mark) for value in values]
    return None if None in texts else texts  # type: ignore[return-value]


def _parse(texts: list[str]) -> np.ndarray:
    with suppress(ValueError, OverflowError):
        return np.fromiter(map(int, texts), np.int64)
    return np.fromiter(map(float, texts), np.float64)

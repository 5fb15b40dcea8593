"""Which of the point and the comma marks decimals in a column, where `1,387` could be either."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from mpr.errors import DataError, listing
from mpr.files.cells import MOST_CODES, Column, could_be_codes
from mpr.files.grid import Row, spread
from mpr.files.spelling import OTHER_MARK, TO_PLAIN, marks_that_fit

#: The decimal mark that goes with a delimiter.
CUSTOM = {",": ".", ";": ","}
#: Halfway, in ratio, between reading 1.387 as 1.387 and as 1387.
MIDWAY = 1000**0.5
#: A list of answers such as 1,3, or a code such as 3.1, looks like a number with decimals.
CODE = re.compile(r"[1-9]\d?([.,][1-9]\d?)+")
SAMPLE_SIZE = 1000
SAMPLE_COLUMNS = 100
#: A column's whole numbers hint that 1.387 is grouped once they are this many times as large.
FAR_LARGER = 10


def likely_mark(rows: list[Row], delimiter: str | None) -> str:
    """The mark with which to try the fast parser. A column that it does not suit is judged as text."""
    cells = [str(cell).strip() for row in rows for cell in row[:SAMPLE_COLUMNS]][:SAMPLE_SIZE]
    votes = Counter(marks_that_fit(cell) for cell in cells if "." in cell or "," in cell)
    return "," if delimiter != "," and votes[","] > votes["."] else "."


def may_be_codes(numbers: np.ndarray) -> bool:
    """Whether these could have been codes such as 3.10, or lists such as 1,3. Neither is below 1."""
    distinct = pd.unique(spread(numbers))
    return could_be_codes(len(distinct), len(numbers)) and bool(((distinct > 1) & (distinct % 1 > 0)).any())


def look_like_codes(column: Column, mark: str) -> bool:
    doubts: list[str] = []
    column.convert(mark, doubts)
    return bool(doubts) or _lists_answers(column)


class Marks:
    """What a file's columns show of its decimal mark."""

    def __init__(self, given: str | None, delimiter: str | None) -> None:
        self.given = given
        self.delimiter = delimiter
        #: The mark that usually goes with the delimiter.
        self.custom = CUSTOM.get(delimiter or "")
        #: The marks of all columns, and of those that are surely measurements.
        self.shown: set[str] = set()
        self.certain: set[str] = set()

    def hear_numbers(self, numbers: dict[int, np.ndarray], mark: str, texts: Collection[Column]) -> list[int]:
        """Take note of columns already parsed with `mark`, and return those that must be judged as text after all."""
        if self.given:
            return []
        unsettled = {at: column for at, column in numbers.items() if column.dtype.kind == "f" and not _shows(column)}
        if any(column.dtype.kind == "f" and at not in unsettled for at, column in numbers.items()):
            self.shown, self.certain = {mark}, {mark}
        shown = self.shown | {column.own_mark for column in texts if column.own_mark}
        by_default = mark == "." and self.custom != "," and not any(column.ambiguous for column in texts)
        trusted = self.certain == shown == {mark} or (by_default and shown <= {mark})
        return [at for at, column in unsettled.items() if not trusted or _may_be_grouped(column)]

    def hear_text(self, columns: Collection[Column]) -> None:
        for column in columns:
            if column.own_mark:
                self.shown.add(column.own_mark)
                if len(column.values) > MOST_CODES or not all(map(CODE.fullmatch, column.marked)):
                    self.certain.add(column.own_mark)

    def convert(self, column: Column, doubts: list[str]) -> Any:
        if not self.given and "," not in self.certain and _lists_answers(column):
            if self.delimiter == "," or any(cell.count(",") > 1 for cell in column.marked):
                return column.as_text(column.values)
            doubts.append(
                f"Column {column.name!r} was read as numbers with a decimal comma, but {listing(column.marked, 3)} "
                "could be lists of answers. If so, give `decimal` as '.' to keep them as text."
            )
        return column.convert(self.given or column.own_mark or self._infer(column, doubts), doubts)

    def _infer(self, column: Column, doubts: list[str]) -> str:
        """The decimal mark for a column whose own numbers do not show it."""
        borrowed = next(iter(self.shown)) if len(self.shown) == 1 else None  # from the other columns
        if not column.ambiguous:
            return borrowed or "."
        sign, text = min(column.ambiguous.items())
        grouping = OTHER_MARK[sign]  # the decimal mark, if the sign in the text groups thousands
        if not self.shown and sign == "." and self.custom != ",":
            borrowed = "."
        leaning = _leaning(column, sign)
        if column.is_money and borrowed != sign:
            return grouping
        if leaning == "grouped" and sign not in self.certain:
            mark = grouping
            sure = grouping in (borrowed, self.custom)
        elif leaning == "grouped" and sign != self.custom:
            raise _ambiguity(column, text, "its whole numbers suggest one reading and other columns the other")
        elif borrowed is None:
            reason = "other columns use both decimal marks" if self.shown else "no other number shows the decimal mark"
            raise _ambiguity(column, text, reason)
        elif borrowed == "," and self.custom == "." and not self.certain:
            raise _ambiguity(column, text, "the other numbers with a comma could be lists or codes")
        else:
            mark = borrowed
            sure = borrowed in (*self.certain, self.custom) or borrowed == sign == "."
            if mark == sign and (leaning == "grouped" or (leaning == "unclear" and mark not in self.certain)):
                sure = False
        if not sure:
            doubts.append(
                f"In column {column.name!r}, {text!r} was read as {text.translate(TO_PLAIN[mark])}. If it is "
                f"{text.translate(TO_PLAIN[OTHER_MARK[mark]])}, give `decimal` as {OTHER_MARK[mark]!r}."
            )
        return mark


def _ambiguity(column: Column, text: str, reason: str) -> DataError:
    return DataError(
        f"In column {column.name!r}, {text!r} could be {text.translate(TO_PLAIN['.'])} or "
        f"{text.translate(TO_PLAIN[','])}, and {reason}. Give `decimal`: '.' for the first, ',' for the second."
    )


def _leaning(column: Column, sign: str) -> str:
    """What the column's whole numbers say of 1.387: among 150 and 976 it is grouped, and among 1 and 2 it is not."""
    wholes = np.abs([float(cell) for cell in column.values if re.fullmatch(r"-?\d+", str(cell)) and float(cell)])
    marked = [cell.translate(TO_PLAIN[sign]) for cell in column.marked if len(marks_that_fit(cell)) == 2]
    if not len(wholes) or wholes.max() >= 1000 or len(column.ambiguous) > 1:
        return "decimal"
    small = np.abs(np.array(marked, float))
    if wholes.max() > MIDWAY * small.min() and np.median(wholes) > np.median(small):
        return "grouped"
    return "unclear" if wholes.max() > FAR_LARGER * small.min() and np.median(wholes) > small.min() else "decimal"


def _lists_answers(column: Column) -> bool:
    """Cells such as 1, 2, 3, "1,2" and "1,3" come from a question with several answers."""
    if not column.marked or len(column.values) > 10 * MOST_CODES or not all(map(CODE.fullmatch, column.marked)):
        return False
    if any("." in cell for cell in column.marked):
        return False
    lists = [[int(part) for part in cell.split(",")] for cell in column.marked]
    alone = {int(cell) for cell in map(str, column.values) if cell.isdecimal() and len(cell) < 3}
    named = {answer for answers in lists for answer in answers}
    is_ordered = all(answers == sorted(set(answers)) for answers in lists)
    are_halves = {answers[-1] for answers in lists} == {5}  # 1,5 and 2,5 are a scale in half steps
    return is_ordered and len(named & alone) > len(named) / 2 and not are_halves


def _shows(numbers: np.ndarray) -> bool:
    """Whether some number's decimal mark cannot have been a grouping of thousands."""
    size = np.abs(numbers[:SAMPLE_SIZE])
    size = size[size % 1 > 0]
    return bool(len(size)) and bool(size.min() < 1 or size.max() > 1000 or (size.round(3) != size).any())


def _may_be_grouped(numbers: np.ndarray) -> bool:
    """Whether `_leaning` could say anything but "decimal". A number such as 2.000 has been parsed as a whole one."""
    size = np.abs(numbers)
    size = size[size > 0]
    is_whole = size == np.floor(size)
    return bool(is_whole.any()) and 1000 > size[is_whole].max() > FAR_LARGER * size[size >= 1].min()

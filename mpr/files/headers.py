"""Finds the column names: below any title, and perhaps spread over two rows or paired with labels."""

import re
import unicodedata
from statistics import median

import numpy as np

from mpr.errors import DataError, listing
from mpr.files.grid import Grid, Row
from mpr.files.spelling import MISSING, UNCALCULATED, filled, is_number, is_word

MOST_LABEL_ROWS = 3
COLUMNS_EXAMINED = 200


def find_header(
    grid: Grid, given: int | None, missing: frozenset[str], doubts: list[str]
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The names, with "" for none; the rows above them; and the rows below them and their labels."""
    used = grid.used
    if not len(used):
        raise DataError("It is empty.")
    if given is not None:
        if given - 1 not in used:
            raise DataError(f"`header` is {given}, but that row is empty. Rows count from 1, as a spreadsheet's do.")
        used = used[used >= given - 1]
    rows = grid.sample(used)
    top = 0 if given else _fullest_row_of_names(rows)
    if not given and not _could_be_header(rows, top):
        raise DataError(
            f"Row {used[top] + 1} holds data ({listing(filled(rows[top]))}). Put column names above it or, if these "
            "are the names, give that row's number as `header`."
        )
    end = top + 1
    while end <= top + MOST_LABEL_ROWS and _holds_labels(rows, end, missing):
        end += 1
    if given:
        chosen = top
        others = list(range(top + 1, end))
    else:
        chosen, others = _choose(rows, top, end)
    names = _names(rows[chosen])
    upper = _names(rows[chosen - 1]) if chosen > 0 else []
    if not given and _completes(upper, names):
        names = [name or above for name, above in zip(names, upper, strict=True)]
        doubts.append(
            f"The column names were put together from rows {used[chosen - 1] + 1} and {used[chosen] + 1}: "
            f"{listing(filled(names))}. Give `header` to use one row."
        )
        others = [at for at in others if at != chosen - 1]
    if others:
        doubts.append(
            f"The column names were taken from row {used[chosen] + 1}, and row {used[others[0]] + 1} "
            f"({listing(filled(rows[others[0]]), 3)}) was skipped as labels. Give `header` to choose the row of names."
        )
    return names, used[:top], used[end:]


def _names(row: Row) -> list[str]:
    return [unicodedata.normalize("NFC", " ".join(str(cell).strip().splitlines())) for cell in row]


def _fullest_row_of_names(rows: list[Row]) -> int:
    sizes = [len(filled(row)) for row in rows]
    usual_size = median(sizes[len(sizes) // 2 :])
    candidates = []
    for at, size in enumerate(sizes):
        if _could_be_header(rows, at):
            candidates.append(at)
        elif size >= usual_size:
            break
    return max(candidates, key=sizes.__getitem__, default=0)


def _could_be_header(rows: list[Row], at: int) -> bool:
    """Some names may be numbers, such as years, provided that another is a word with numbers below it."""
    if not any(map(is_number, rows[at])):
        return True
    below = rows[at + 1] if at + 1 < len(rows) else ()
    return any(is_word(cell) and is_number(under) for cell, under in zip(rows[at], below, strict=False))


def _holds_labels(rows: list[Row], at: int, missing: frozenset[str]) -> bool:
    """A row with no number and no level, but with different words above two columns of numbers."""
    if at + 2 >= len(rows) or any(map(is_number, rows[at])):
        return False
    labels = set()
    for column, cell in enumerate(rows[at][:COLUMNS_EXAMINED]):
        if (text := str(cell).strip()) in MISSING | missing | {UNCALCULATED}:
            continue
        below = [str(row[column]).strip() for row in rows[at + 1 :] if column < len(row)]
        if text in below[MOST_LABEL_ROWS - 1 :]:
            return False
        values = [value for value in below[len(below) // 2 :] if value not in MISSING]
        if re.search(r"[^\W\d]|^\W*%", text) and 2 * sum(map(is_number, values)) > len(values):
            labels.add(text)
    return len(labels) >= 2


def _choose(rows: list[Row], top: int, end: int) -> tuple[int, list[int]]:
    """Which of several header rows holds the names, and the others that might."""

    def lies_under_groups(at: int) -> bool:
        upper, lower = _names(rows[at - 1]), _names(rows[at])
        return any(not above and name for above, name in zip(upper[1:], lower[1:], strict=False))

    def continues(at: int) -> bool:
        """Cells merged down from the row above make this row the whole header."""
        pairs = list(zip(_names(rows[at - 1]), _names(rows[at]), strict=False))
        return any(above and above == name for above, name in pairs) and all(name for above, name in pairs if above)

    def likeness(at: int) -> int:
        return sum(bool(re.fullmatch(r"[^\W\d][\w.]*", name)) for name in set(_names(rows[at])))

    if top + 1 < end and lies_under_groups(top + 1):
        return top + 1, [at for at in range(top, end) if at != top + 1 and not (at == top and continues(top + 1))]
    # On a tie the upper row wins, since units and descriptions usually come second.
    chosen = max(range(top, end), key=lambda at: (likeness(at), at > top and continues(at)))
    return chosen, [at for at in range(top, end) if at != chosen]


def _completes(upper: list[str], names: list[str]) -> bool:
    """Whether the row above names the columns that this row leaves blank. A title reaches no further than two cells."""
    if len(upper) != len(names) or not any(upper[2:]) or len(filled(upper)) < 2 or any(map(is_number, upper)):
        return False
    return any(above and not name for above, name in zip(upper, names, strict=True))

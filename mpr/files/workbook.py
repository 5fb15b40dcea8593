"""From a workbook of any format to a grid: chooses the sheet, and fills its merged cells."""

import io
from collections.abc import Mapping
from typing import Protocol
from zipfile import ZipFile

from mpr.errors import listing, unknown
from mpr.files.grid import SAMPLE_ROWS, Cells
from mpr.files.spelling import is_number

#: The filled cells of each row, by column. Rows and columns count from 0.
Sparse = list[dict[int, object]]
#: The column, first row and last row of a merged cell.
Merge = tuple[int, int, int]


class Book(Protocol):
    #: Whether each sheet, by its title, is visible.
    visible: dict[str, bool]

    def start(self, title: str, max_rows: int) -> Sparse:
        """A sheet's first rows, by which to choose among sheets."""

    def read(self, title: str, doubts: list[str]) -> tuple[Sparse, list[Merge]]:
        """All of a sheet's rows, and its merged cells."""


def read_sheet(book: Book, name: str | None, doubts: list[str]) -> Cells:
    if name is not None and str(name) not in book.visible:
        raise unknown("sheet", name, book.visible)
    rows, merges = book.read(_choose(book, doubts) if name is None else str(name), doubts)
    _fill_merged(rows, merges, doubts)
    used = sorted(set().union(*rows))
    return Cells([tuple(row.get(column, "") for column in used) for row in rows])


def rewritten(archive: ZipFile, changes: Mapping[str, bytes]) -> bytes:
    """A copy of a workbook with some of its parts replaced or added, into a form that its library reads."""
    content = io.BytesIO()
    with ZipFile(content, "w") as copy:
        for name in dict.fromkeys([*archive.namelist(), *changes]):
            copy.writestr(name, changes[name] if name in changes else archive.read(name))
    return content.getvalue()


def _choose(book: Book, doubts: list[str]) -> str:
    if len(book.visible) == 1:
        return next(iter(book.visible))
    starts = {title: book.start(title, SAMPLE_ROWS) for title in book.visible}

    def promise(title: str) -> tuple[bool, bool, bool, bool]:
        """In order of importance: it is not empty, it is visible, it has columns, and these hold numbers."""
        wide = [row for row in starts[title] if len(row) > 1]
        with_numbers = sum(any(isinstance(cell, int | float) for cell in row.values()) for row in wide)
        return any(starts[title]), book.visible[title], len(wide) > 1, with_numbers > 1

    chosen = max(starts, key=promise)
    if others := [title for title in starts if title != chosen and any(starts[title])]:
        doubts.append(f"Sheet {chosen!r} was read, and not {listing(others)}. Give `sheet` to choose.")
    return chosen


def _fill_merged(rows: Sparse, merges: list[Merge], doubts: list[str]) -> None:
    """A cell merged down a column belongs to each row beside it, unless those rows only continue one record."""
    shared: dict[int, dict[int, object]] = {}
    for column, first, last in merges:
        for at in range(first + 1, min(last + 1, len(rows))):
            if rows[at] and column in rows[first] and column not in rows[at]:
                shared.setdefault(at, {})[column] = rows[first][column]
    data_start = next((at for at, row in enumerate(rows) if len(row) > 1 and sum(map(is_number, row.values())) > 1), 0)
    copied, left = [], []
    for at, cells in sorted(shared.items()):
        if at > data_start and len(cells) > len(rows[at]):
            left.append(at + 1)
            continue
        if at > data_start and len(cells) > 1:
            copied.append(at + 1)
        rows[at] |= cells
    if copied:
        doubts.append(f"Merged cells were copied into rows {listing(copied)}. Check that each is a subject of its own.")
    if left:
        doubts.append(
            f"Most cells in rows {listing(left)} are merged with the row above, and were left blank so that no subject "
            "counts twice. If each row is a subject, unmerge the cells and fill them in."
        )

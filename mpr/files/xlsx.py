"""An xlsx workbook. openpyxl reads the values, but to do so quickly it passes over formulas and merged cells."""

import io
import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.utils import coordinate_to_tuple, get_column_letter, range_boundaries

from mpr.errors import DataError, listing
from mpr.files.spelling import UNCALCULATED
from mpr.files.workbook import Merge, Sparse, rewritten

#: Strict OOXML is the usual format under other names.
STRICT = {
    b"purl.oclc.org/ooxml/spreadsheetml/main": b"spreadsheetml/2006/main",
    b"purl.oclc.org/ooxml/officeDocument/relationships": b"officeDocument/2006/relationships",
}
FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c ([^>]*+)>\s*+<(?:\w+:)?f\b[^>]*+>([^<]*+)(?:</(?:\w+:)?f>)?\s*+(?:<(?:\w+:)?(v|is)>([^<]*+))?"
)
MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
STATISTICS = r"(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|STDEV|VAR|COUNT|MIN|MAX)[\w.]*"
ESCAPE = re.compile("_x(00[01][0-9A-Fa-f])_")


class Formula(NamedTuple):
    row: int
    column: int
    text: str
    #: The result that was saved with it, or None.
    saved: bytes | None


class Xlsx:
    def __init__(self, content: bytes) -> None:
        self.archive = ZipFile(io.BytesIO(content))
        settings = self.archive.read("xl/workbook.xml") if "xl/workbook.xml" in self.archive.namelist() else b""
        self.calculates_on_opening = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", settings))
        if any(name in settings for name in STRICT):
            content = rewritten(self.archive, _from_strict)
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        self.sheets = {sheet.title: sheet for sheet in book.worksheets}
        self.visible = {title: sheet.sheet_state == "visible" for title, sheet in self.sheets.items()}

    def start(self, title: str, max_rows: int | None) -> Sparse:
        sheet = self.sheets[title]
        sheet.reset_dimensions()  # Some programs record too small a size, which would lose rows.
        return [
            {at: _value(cell) for at, cell in enumerate(row) if cell is not None}
            for row in sheet.iter_rows(max_row=max_rows, values_only=True)
        ]

    def read(self, title: str, doubts: list[str]) -> tuple[Sparse, list[Merge]]:
        rows, xml = self.start(title, None), self.archive.read(self.sheets[title]._worksheet_path)
        formulas = [formula for formula in _formulas(xml) if formula.row < len(rows)]
        summaries = _drop_summaries(rows, formulas, doubts)
        self._mark_uncalculated(rows, [formula for formula in formulas if formula.row not in summaries], doubts)
        areas = (range_boundaries(area.decode()) for area in MERGED.findall(xml))
        return rows, [(left - 1, top - 1, bottom - 1) for left, top, _, bottom in areas]

    def _mark_uncalculated(self, rows: Sparse, formulas: list[Formula], doubts: list[str]) -> None:
        """A program that cannot calculate saves no result, or saves 0 and asks for calculation on opening."""
        calculated = {formula.column for formula in formulas if formula.saved not in (None, b"0")}
        pending = [
            formula
            for formula in formulas
            if formula.saved is None or (self.calculates_on_opening and formula.column not in calculated)
        ]
        if not pending:
            return
        for formula in pending:
            rows[formula.row].pop(formula.column, None)
        cells = listing(f"{get_column_letter(formula.column + 1)}{formula.row + 1}" for formula in pending)
        message = f"The formulas in {cells} were never calculated. Open and save the workbook, so that they are."
        # Formulas filled down past the last subject make no rows.
        marked = [formula for formula in pending if rows[formula.row]]
        if not marked and sum(map(bool, rows)) < 2:
            raise DataError(message)
        for formula in marked:
            rows[formula.row][formula.column] = UNCALCULATED
        doubts.append(f"{message} Until then, no model can use their columns.")


def _value(cell: Any) -> object:
    if isinstance(cell, str):
        return ESCAPE.sub(lambda code: chr(int(code[1], 16)), cell).replace("\r\n", "\n") if "_x00" in cell else cell
    return str(cell).upper() if isinstance(cell, bool) else cell


def _formulas(xml: bytes) -> Iterator[Formula]:
    if not re.search(rb"[<:]f[ >]", xml):
        return
    for attributes, text, tag, saved in FORMULA_CELL.findall(xml):
        if place := re.search(rb"""\br=["'](\w+)""", attributes):
            row, column = coordinate_to_tuple(place[1].decode())
            is_text = tag == b"is" or re.search(rb"""\bt=["']str""", attributes)
            yield Formula(row - 1, column - 1, text.decode(), saved if saved or is_text else None)


def _drop_summaries(rows: Sparse, formulas: list[Formula], doubts: list[str]) -> set[int]:
    """Empty each row that has no number typed in, and a formula that sums or averages its own column."""
    places = {(formula.row, formula.column) for formula in formulas}
    found = set()
    for row, column, text, _ in formulas:
        own = rf"\$?{get_column_letter(column + 1)}\$?\d+"
        is_statistic = ":" in text and re.match(rf"(ROUND\()?(_xlfn\.)?{STATISTICS}\((\d+, ?)?{own}:{own}\)(,|$)", text)
        if is_statistic and all(isinstance(cell, str) or (row, at) in places for at, cell in rows[row].items()):
            found.add(row)
    if found:
        doubts.append(f"Skipped as a total or other summary: {listing(f'row {at + 1}' for at in sorted(found))}.")
    for at in found:
        rows[at] = {}
    return found


def _from_strict(part: bytes) -> bytes:
    for strict, usual in STRICT.items():
        part = part.replace(strict, b"schemas.openxmlformats.org/" + usual)
    return part

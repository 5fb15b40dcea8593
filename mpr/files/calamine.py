"""A workbook, read by calamine: xls and xlsb as they are, and ods with what calamine passes over. See `xlsx` too."""

import io
import re
from collections.abc import Iterator
from datetime import date, datetime, time
from xml.etree import ElementTree
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from mpr.files.precision import LARGEST_WHOLE
from mpr.files.spelling import UNCALCULATED
from mpr.files.workbook import Merge, Sparse, rewritten

TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
#: An ods cell that has text or a formula but declares no type, which calamine would take for an empty one.
UNTYPED = re.compile(rb"<table:table-cell(?![^>]*office:value-type)(?=[^>]*table:formula|[^>]*>\s*<text:p)([^>]*>)")


class Calamine:
    def __init__(self, content: bytes) -> None:
        self.book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self.book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def start(self, title: str, max_rows: int) -> Sparse:
        return _rows(self.sheet(title), max_rows)

    def read(self, title: str, doubts: list[str]) -> tuple[Sparse, list[Merge]]:
        sheet = self.sheet(title)
        areas = sheet.merged_cell_ranges or []
        return _rows(sheet, None), [(left, top, bottom) for (top, left), (bottom, _) in areas]

    def sheet(self, title: str) -> CalamineSheet:
        return self.book.get_sheet_by_name(title)


class Ods(Calamine):
    def __init__(self, content: bytes) -> None:
        archive = ZipFile(io.BytesIO(content))
        self.xml = archive.read("content.xml")
        if UNTYPED.search(self.xml):
            content = rewritten(archive, {"content.xml": UNTYPED.sub(_as_text, self.xml)})
        super().__init__(content)

    def read(self, title: str, doubts: list[str]) -> tuple[Sparse, list[Merge]]:
        return _rows(self.sheet(title), None), list(_merged_in_ods(self.xml, title))


def _rows(sheet: CalamineSheet, max_rows: int | None) -> Sparse:
    rows = sheet.to_python(skip_empty_area=False, nrows=max_rows)
    return [{at: _value(cell) for at, cell in enumerate(row) if cell != ""} for row in rows]


def _value(cell: object) -> object:
    """Truth values as a text file has them, whole numbers as integers, and dates as datetimes."""
    if isinstance(cell, str):
        return cell.replace("\r\n", "\n")
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < LARGEST_WHOLE:
        return int(cell)
    return datetime.combine(cell, time()) if type(cell) is date else cell


def _as_text(cell: re.Match[bytes]) -> bytes:
    is_uncalculated = b"table:formula" in cell[1] and cell[1].endswith(b"/>")
    value = f' office:string-value="{UNCALCULATED}"'.encode() if is_uncalculated else b""
    return b'<table:table-cell office:value-type="string"' + value + cell[1]


def _merged_in_ods(xml: bytes, title: str) -> Iterator[Merge]:
    """calamine reports none for this format."""
    if b"number-rows-spanned" not in xml:
        return
    tables = ElementTree.fromstring(xml).iter(f"{TABLE}table")
    top = 0
    for row in next(table for table in tables if table.get(f"{TABLE}name") == title).iter(f"{TABLE}table-row"):
        column = 0
        for cell in row:
            if (height := int(cell.get(f"{TABLE}number-rows-spanned", 1))) > 1:
                yield column, top, top + height - 1
            column += int(cell.get(f"{TABLE}number-columns-repeated", 1))
        top += int(row.get(f"{TABLE}number-rows-repeated", 1))

"""An xlsx workbook. calamine reads the values, and its XML shows what calamine does not: errors and formulas."""

import io
import posixpath
import re
from collections.abc import Callable, Iterable, Iterator
from datetime import time, timedelta
from typing import NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from openpyxl.utils import column_index_from_string, coordinate_to_tuple, get_column_letter
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from python_calamine import CalamineSheet

from mpr.errors import DataError, listing
from mpr.files.calamine import Calamine
from mpr.files.formats import cut_short
from mpr.files.spelling import UNCALCULATED
from mpr.files.workbook import Merge, Sparse, rewritten

#: calamine would take an error such as #DIV/0! for an empty cell, so these cells are retyped as text.
ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^>]*?\bt=["'])e(?=["'])""")
#: The built-in formats of Thai dates and times, which calamine lacks, and a Western one like each.
THAI_FORMATS = {**dict.fromkeys([*range(71, 79), 80, 81], 22), 79: 46}
#: A format that starts with a digit's place is a number's, whatever letters follow: `0.0 kg` has no era in it.
NUMBER_FORMAT = re.compile(rb'formatCode="[#0][^"]*"')
FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)[^>/]*+>""")
NEGATIVE_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["'](\w+)[^>]*+>\s*+<(?:\w+:)?v>(-[\d.]+)<""")
#: calamine takes this much memory for each cell of the rectangle round the filled ones.
BYTES_A_CELL = 32
FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c ([^>]*+)>\s*+<(?:\w+:)?f\b[^>]*+>([^<]*+)(?:</(?:\w+:)?f>)?\s*+(?:<(?:\w+:)?(v|is)>([^<]*+))?"
)
STATISTICS = r"(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|STDEV|VAR|COUNT|MIN|MAX)[\w.]*"


class Formula(NamedTuple):
    row: int
    column: int
    text: str
    #: The result that was saved with it, or None.
    saved: bytes | None


class Xlsx(Calamine):
    def __init__(self, content: bytes, max_bytes: int) -> None:
        self.archive = ZipFile(io.BytesIO(content))
        self.max_bytes = max_bytes
        # Names of parts have no case, and some programs write them with Windows' backslashes.
        self.names = {name.replace("\\", "/").lower(): name for name in self.archive.namelist()}
        main = next(path for kind, path in self._related("").values() if kind == "officeDocument")
        settings = self._part(main)
        self.calculates_on_opening = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", settings))
        self.origin = MAC_EPOCH if re.search(rb"""date1904=["'](1|true)""", settings) else WINDOWS_EPOCH

        related = self._related(main)
        self.paths = {}
        for sheet in ElementTree.fromstring(settings).iterfind(".//{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            if link in related:
                self.paths[sheet.get("name")] = related[link][1]

        changes = self._changes(posixpath.dirname(main), related.values())
        super().__init__(rewritten(self.archive, changes) if changes else content)

    def sheet(self, title: str) -> CalamineSheet:
        xml = self._part(self.paths[title])
        if not re.search(rb"</(\w+:)?worksheet\s*>|<(\w+:)?sheetData\s*/>", xml):
            raise cut_short(f"sheet {title!r} has no end")
        self._check_extent(title, xml)
        return super().sheet(title)

    def read(self, title: str, doubts: list[str]) -> tuple[Sparse, list[Merge]]:
        rows, merges = super().read(title, doubts)
        xml = self._part(self.paths[title])
        self._restore_early_dates(rows, xml)
        formulas = list(_formulas(xml))
        height = max((formula.row + 1 for formula in formulas), default=0)
        rows += [{} for _ in range(len(rows), height)]  # calamine leaves out last rows that have no values
        summaries = _drop_summaries(rows, formulas, doubts)
        self._mark_uncalculated(rows, [formula for formula in formulas if formula.row not in summaries], doubts)
        return rows, merges

    def _changes(self, folder: str, parts: Iterable[tuple[str, str]]) -> dict[str, bytes]:
        """The parts that calamine would misread, as it should be given them."""
        changes = {}
        for kind, path in parts:
            if kind not in MENDERS or path not in self.names:
                continue
            part = self._part(path)
            mended = MENDERS[kind](part)
            usual = posixpath.join(folder, f"{kind}.xml")
            if kind != "worksheet" and usual.lower() not in self.names:  # it looks for these only by that name
                changes[usual] = mended
            elif mended != part:
                changes[self.names[path]] = mended
        return changes

    def _restore_early_dates(self, rows: Sparse, xml: bytes) -> None:
        """calamine takes a date before the workbook's origin, such as one in 1890, for a time of day."""
        if not any(isinstance(cell, time) for row in rows for cell in row.values()):
            return
        for place, number in NEGATIVE_CELL.findall(xml):
            row, column = coordinate_to_tuple(place.decode())
            if isinstance(rows[row - 1].get(column - 1), time):
                rows[row - 1][column - 1] = self.origin + timedelta(days=float(number))

    def _part(self, path: str) -> bytes:
        return self.archive.read(self.names[path])

    def _related(self, path: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part that this one links to, by the link's ID."""
        folder, name = posixpath.split(path)
        related = {}
        for link in ElementTree.fromstring(self._part(posixpath.join(folder, "_rels", f"{name}.rels"))):
            target = posixpath.join(folder, link.attrib["Target"].replace("\\", "/").lower())
            related[link.attrib["Id"]] = (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(target).lstrip("/"),
            )
        return related

    def _check_extent(self, title: str, xml: bytes) -> None:
        """One stray cell in a far corner would make calamine ask for more memory than there is."""
        columns = {b"A"}
        last_row = 1
        for cell in FILLED_CELL.finditer(xml):
            columns.add(cell[1])
            last_row = max(last_row, int(cell[2]))
        last_column = max(column_index_from_string(letters.decode()) for letters in columns)
        if last_row * last_column * BYTES_A_CELL > self.max_bytes:
            raise DataError(
                f"Sheet {title!r} reaches column {get_column_letter(last_column)} and row {last_row:,}, which is "
                "too large. Delete any stray cells outside the table, or save it as CSV."
            )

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


def _errors_as_text(sheet: bytes) -> bytes:
    return ERROR_TYPE.sub(rb"\1str", sheet) if b'"e"' in sheet or b"'e'" in sheet else sheet


def _plain_formats(styles: bytes) -> bytes:
    """The styles, with number formats from which calamine can tell the dates."""
    for thai, western in THAI_FORMATS.items():
        used = b'numFmtId="%d"' % thai
        if not re.search(rb"numFmt\s[^>]*" + used, styles):  # a file may give the ID a format of its own
            styles = styles.replace(used, b'numFmtId="%d"' % western)
    return NUMBER_FORMAT.sub(b'formatCode="0"', styles)


#: What is done to each kind of part before calamine reads it.
MENDERS: dict[str, Callable[[bytes], bytes]] = {
    "worksheet": _errors_as_text,
    "styles": _plain_formats,
    "sharedStrings": lambda part: part,
}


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

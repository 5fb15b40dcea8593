"""From delimited text to a grid: finds the delimiter, and makes the quoting regular."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from mpr.errors import DataError
from mpr.files.grid import SAMPLE_ROWS
from mpr.files.records import Records, cells_of_any_length, index

# The first wins a tie: commas are common inside cells, and tabs are not.
DELIMITERS = "\t;|,"
SAMPLE_BYTES = 1_000_000


def read_text(content: bytes, delimiter: str | None, doubts: list[str]) -> Records:
    if delimiter in ("tab", r"\t"):
        delimiter = "\t"
    start = b"".join(islice(io.BytesIO(content[:SAMPLE_BYTES]), 10 * SAMPLE_ROWS)).decode(errors="ignore")
    if declared := re.match(r'"?sep=([^\w"\n])"?[,;\t ]*(?=\n)', start, re.I):
        delimiter = declared[1] if delimiter is None else delimiter
        content = content[len(declared[0].encode()) :]
    if delimiter is None:
        delimiter = _detect(start)
    if not isinstance(delimiter, str) or not re.fullmatch(r'[^\w"\r\n\0\ud800-\udfff]', delimiter):
        raise DataError(f"`delimiter` must be one character such as ',' or ';', or 'tab', not {delimiter!r}.")

    aligned = delimiter == " " and (b"  " in content or b"\n " in content or content.startswith(b" "))
    found = index(content, delimiter) if delimiter.isascii() and not aligned else None
    found = found or index(_rewrite(content.decode(), delimiter), ",")
    assert found is not None
    records = Records(found, delimiter)
    _check_long_cells(records, delimiter, doubts)
    return records


def _detect(start: str) -> str:
    def evenness(delimiter: str) -> float:
        """The share of rows that split into the commonest number of cells above one."""
        reader = csv.reader(io.StringIO(start), delimiter=delimiter, skipinitialspace=True)
        widths = [len(row) for row in islice(reader, SAMPLE_ROWS) if "".join(row).strip()]
        counts = Counter(width for width in widths if width > 1)
        return max(counts.values()) / len(widths) if counts else 0

    with cells_of_any_length():
        shares = {delimiter: evenness(delimiter) if delimiter in start else 0 for delimiter in DELIMITERS + " "}
    best = max(DELIMITERS, key=shares.__getitem__)
    # Spaces, which R's write.table uses, are so common inside cells that they must win by far.
    if shares[" "] >= 0.5 and shares[" "] > 2 * shares[best]:
        return " "
    return best if shares[best] else ","


def _rewrite(text: str, delimiter: str) -> bytes:
    """The same cells as regular CSV, from text with spaces round its quotes or quotes inside its cells."""
    # Strict parsing catches a quote left open, but would also refuse harmless spaces after a closing one.
    if delimiter != " " and '" ' in text:
        edge = f"[^{re.escape(delimiter)}\n]"
        text = re.sub(f'(?<!{edge}) *+("(?:[^"]++|"")*+") *+(?!{edge})', lambda cell: cell[1], text)
    regular = io.StringIO()
    writer = csv.writer(regular, lineterminator="\n")
    done = 0
    try:
        with cells_of_any_length():
            for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True):
                writer.writerow(row)
                done += 1
    except csv.Error as error:
        raise DataError(
            f"Row {done + 1} has a quotation mark that does not close at the end of its cell ({error}). "
            "Correct it, or give the right `delimiter`."
        ) from None
    return regular.getvalue().encode()


def _check_long_cells(records: Records, delimiter: str, doubts: list[str]) -> None:
    """Two stray quotes, such as ditto marks, are valid CSV that folds the rows between them into one cell."""
    for at in records.index.folded:
        row = records.row(at)
        if any("\n" in cell and cell.count(delimiter) >= max(len(row) - 1, 1) for cell in row):
            doubts.append(
                f"A quoted cell in row {at + 1} runs over several lines, and seems to hold other rows. "
                "If so, remove the stray quotation marks."
            )
            return

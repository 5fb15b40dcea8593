"""From a path, a pipe or standard input to bytes, unpacked."""

import bz2
import gzip
import io
import lzma
import sys
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import ZipFile, is_zipfile

from mpr.errors import DataError, listing, unknown
from mpr.files.formats import cut_short, failure_reported
from mpr.files.options import Options

#: Each compression's name and opener, by the bytes that it starts with.
COMPRESSIONS: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"\xfd7zXZ\0": ("xz", lzma.open),
    **{b"BZh%d1AY&SY" % level: ("bzip2", bz2.open) for level in range(1, 10)},
}
WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "META-INF/manifest.xml"}
#: How many times over a file may have been compressed.
MOST_LAYERS = 3
#: How much is unpacked to judge the size of the whole.
TRIAL_BYTES = 2**23
#: gzip cannot pack more tightly than this.
GZIP_BEST_RATIO = 1032
BYTES_A_CELL = 8


def is_standard_input(file: Path) -> bool:
    return str(file) == "-" and not file.is_file()


def read_bytes(file: Path, limit: int) -> bytes:
    try:
        if is_standard_input(file):
            if sys.stdin is None or sys.stdin.isatty():
                raise DataError("Nothing was piped in.")
            return _read_stream(sys.stdin.buffer, limit, "It")
        if file.is_fifo():
            with file.open("rb") as pipe:
                return _read_stream(pipe, limit, "It")
        if file.is_dir():
            raise DataError("It is a folder. Name a file in it.")
        if not file.is_file():
            raise DataError("It is not an ordinary file." if file.exists() else "There is no such file.")
        check_size(file.stat().st_size, limit, "It")
        return file.read_bytes()
    except OSError as error:
        raise DataError(f"{error.strerror or error}.") from None


def unpack(content: bytes, member: str | None, limit: int) -> tuple[bytes, bool]:
    """The file inside any compression, and whether `member` was used to choose it from a zip archive."""
    chosen = False
    for _ in range(MOST_LAYERS):
        if start := next(filter(content.startswith, COMPRESSIONS), None):
            content = _decompress(content, *COMPRESSIONS[start], limit)
        elif content.startswith(b"PK\x03\x04"):
            if not is_zipfile(io.BytesIO(content)):
                raise cut_short("it lacks the list of parts that ends a workbook or a zip archive")
            with failure_reported("an xlsx workbook or a zip archive"), ZipFile(io.BytesIO(content)) as archive:
                if WORKBOOK_PARTS.intersection(archive.namelist()):
                    check_size(sum(part.file_size for part in archive.infolist()), limit)
                    break
                content, named = _extract(archive, None if chosen else member, limit)
                chosen |= named
    if not content:
        raise DataError("It is empty.")
    return content, chosen


def check_size(size: int, limit: int, subject: str = "Unpacked, it") -> None:
    if size > limit:
        raise DataError(f"{subject} is over the limit of {limit / 1e9:g} GB. Save only the columns you need.")


def check_shape(rows: int, columns: int, options: Options) -> None:
    """Refuse a table by the size that its file declares, before it is read."""
    options.check_rows(rows)
    check_size(rows * columns * BYTES_A_CELL, options.max_bytes)


def _decompress(content: bytes, name: str, opener: Callable[[Any], Any], limit: int) -> bytes:
    # A gzip file ends with its size, which spares unpacking it only to refuse it.
    if name == "gzip" and (size := int.from_bytes(content[-4:], "little")) <= GZIP_BEST_RATIO * len(content):
        check_size(size, limit, "Either it is cut short or, unpacked, it")
    packed = io.BytesIO(content)
    with failure_reported(f"a {name} file"), opener(packed) as stream:
        try:
            # The others do not, but a table packs about as well throughout as at its start.
            expected = len(stream.read(TRIAL_BYTES)) * len(content) // packed.tell()
            check_size(expected // 2, limit, "To judge by its start, unpacked it")
            stream.seek(0)
            return _read_stream(stream, limit)
        except EOFError:
            raise cut_short(f"it lacks the mark that ends a {name} file") from None


def _extract(archive: ZipFile, member: str | None, limit: int) -> tuple[bytes, bool]:
    parts = {
        part.filename: part
        for part in archive.infolist()
        if not part.is_dir() and not PurePosixPath(part.filename).name.startswith(".")  # macOS adds hidden files
    }
    if not parts:
        return b"", False
    if member is None and len(parts) > 1:
        raise DataError(f"It is a zip archive of several files: {listing(parts)}. Give `sheet` to choose one.")
    if member is not None and len(parts) > 1 and str(member) not in parts:
        raise unknown("zipped file", member, parts)
    part = parts.get(str(member)) or next(iter(parts.values()))
    if part.flag_bits & 1:
        raise DataError("It is a zip archive with a password. Unpack it first.")
    check_size(part.file_size, limit)
    with archive.open(part) as stream:
        return _read_stream(stream, limit), part.filename == member


def _read_stream(stream: Any, limit: int, subject: str = "Unpacked, it") -> bytes:
    content = io.BytesIO()
    while piece := stream.read(2**20):
        content.write(piece)
        check_size(content.tell(), limit, subject)
    return content.getvalue()

"""From bytes to text."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice

import charset_normalizer
import numpy as np

from mpr.errors import DataError

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
SAMPLE_SIZE = 100_000
SAMPLE_LINES = 10_000
# The Central European code page has these at the same bytes, so Latin-script text with no others is beyond doubt.
CERTAIN_IN_CP1252 = set("äöüßÄÖÜáéíóúÁÉÍÓÚçÇâëîô°µ±§€–—‘’“”…\xa0")
NOT_IN_CP1252 = b"\x81\x8d\x8f\x90\x9d"
# Another script read as Windows-1252 shows as runs of accented letters and as rare signs.
NOT_WESTERN = re.compile("[^\x00-\x7f]{3,}|[ƒˆ‰˜¤¦¨¬¯¸]")
NOT_A_TABLE = re.compile(rb"[\x00-\x08\x0e-\x19]|\A\s*(%PDF|<\?xml|<!doctype|<html|<table|[\[\s]*\{\s*\")", re.I)


def to_utf8(content: bytes, encoding: str | None, doubts: list[str]) -> bytes:
    """The text of a file in UTF-8, with no byte-order mark and with plain line ends."""
    if encoding is None:
        encoding = _detect(content, doubts)
    with _mistakes_reported(encoding):
        content = _recode(content, encoding).rstrip(b"\x1a")
    if b"\0" in content or NOT_A_TABLE.search(content[:SAMPLE_SIZE]):
        raise DataError("It is not a CSV, TSV or xlsx file. Save it as one of those or, if it is, give its `encoding`.")
    return content


def decode_cells(cells: list[bytes], encoding: str | None, doubts: list[str]) -> list[str]:
    """The strings of a statistical program's file. One that was cut to fit its column may end in half a character."""
    if encoding is None:
        whole = [cell for cell in cells if decodes(cell, "utf-8")]
        try:
            _decode_each(cells, "utf-8")
            is_utf8 = 2 * len(whole) >= len(cells)  # in Windows-1252, a last é looks like half a character
        except UnicodeError:
            is_utf8 = False
        encoding = "utf-8" if is_utf8 else _guess(b"\n".join(cells), b"\n".join(cells), doubts)
    with _mistakes_reported(encoding):
        codecs.lookup(encoding)
        return _decode_each(cells, encoding)


def is_known(encoding: str) -> bool:
    return decodes(b"", encoding)


def _decode_each(cells: list[bytes], encoding: str) -> list[str]:
    return [codecs.getincrementaldecoder(encoding)().decode(cell) for cell in cells]


@contextmanager
def _mistakes_reported(encoding: str) -> Iterator[None]:
    try:
        yield
    except UnicodeError as error:
        reason = getattr(error, "reason", error)
        raise DataError(f"It is not {encoding} text ({reason}). Give the right `encoding`.") from None
    except (LookupError, TypeError, ValueError):
        raise DataError(f"There is no `encoding` {encoding!r}. Usual ones are 'utf-8' and 'cp1252'.") from None


def _recode(content: bytes, encoding: str) -> bytes:
    if codecs.lookup(encoding).name != "utf-8" or not decodes(content, "utf-8"):
        content = b"".join(text.encode() for text in _pieces(content, encoding))
    while content.startswith(codecs.BOM_UTF8):
        content = content.removeprefix(codecs.BOM_UTF8)
    if b"\r" not in content:
        return content
    data = np.frombuffer(content, np.uint8)
    if (data.take(np.flatnonzero(data == ord("\r")) + 1, mode="clip") == ord("\n")).all():
        return content.replace(b"\r", b"")  # the usual case, and many times quicker
    return re.sub(b"\r\r?\n|\r", b"\n", content)


def _pieces(content: bytes, encoding: str) -> Iterator[str]:
    """The text, a little at a time: as one string it could take four times the file's size."""
    return iter(partial(io.TextIOWrapper(io.BytesIO(content), encoding, newline="\n").read, SAMPLE_SIZE), "")


def _detect(content: bytes, doubts: list[str]) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:SAMPLE_SIZE]
    if b"\0" in start:
        # In UTF-16, each digit and delimiter has a zero byte, always on the same side.
        even, odd = start[::2].count(0), start[1::2].count(0)
        if abs(even - odd) > len(start) / 4:
            return "utf-16-be" if even > odd else "utf-16-le"
        return "latin-1"  # Binary data. This decodes anything, and the caller refuses the result.
    if decodes(content, "utf-8"):
        return "utf-8"
    lines = b"".join(islice((line for line in io.BytesIO(content) if not line.isascii()), SAMPLE_LINES))
    # Any guess would spell one level in two ways in a file that two programs have written to.
    lenient = lines.decode("utf-8", errors="replace")
    if len(re.findall("[\xa0-\xff]", lenient)) > lenient.count("\ufffd"):
        line = content.decode("utf-8", errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise DataError(
            f"It seems to be UTF-8, but line {line} is not. Retype that line's accents, or give `encoding`."
        )
    return _guess(content, lines, doubts)


def _guess(content: bytes, lines: bytes, doubts: list[str]) -> str:
    """The encoding of text that is not Unicode, from a sample of its lines that are not ASCII."""
    # Detectors misjudge a few accents among many digits, so Western text is recognised first.
    sample = b" ".join(dict.fromkeys(_cells_outside_ascii(lines)))
    western = sample.decode("cp1252", errors="replace")
    accents = [character for character in western if not character.isascii()]
    if (
        not any(byte in content for byte in NOT_IN_CP1252)
        and len("".join(NOT_WESTERN.findall(western))) < len(accents) / 4
    ):
        guess = "cp1252"
        if CERTAIN_IN_CP1252.issuperset(accents):
            return guess
    else:
        guesses = [match.encoding for match in charset_normalizer.from_bytes(sample)]
        usable = (name for name in guesses if not name.startswith("utf") and decodes(content, name))
        guess = next(usable, "latin-1")
    example = sample.decode(guess, errors="replace")[:40]
    doubts.append(
        f"The encoding was guessed to be {guess}, which gives {example!r}. If that is wrong, give `encoding`."
    )
    return guess


def _cells_outside_ascii(lines: bytes) -> list[bytes]:
    sample = b"\n".join(line for line in lines.splitlines() if not line.isascii())[:SAMPLE_SIZE]
    return [cell for cell in re.split(rb'[\n\t,;"]', sample) if not cell.isascii()]


def decodes(content: bytes, encoding: str) -> bool:
    try:
        return (encoding == "utf-8" and content.isascii()) or all(_pieces(content, encoding))
    except (UnicodeError, LookupError):
        return False

"""What kind of file this is, judged by its bytes, and what is needed to read it."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from zipfile import ZipFile

from mpr.errors import DataError
from mpr.files.options import Options

SAVE_AGAIN = "If the program that wrote it can open it, save it there as CSV. If not, it may be incomplete."


@dataclass(frozen=True)
class Format:
    title: str
    options: tuple[str, ...]
    #: The library that reads it, where that is in the extra `formats`.
    library: str | None = None
    #: What to do if its library fails.
    remedy: str = SAVE_AGAIN


TEXT = Format("a text file", ("encoding", "delimiter", "decimal", "header"))
XLSX = Format("an xlsx workbook", ("sheet", "decimal", "header"))
XLS = Format("an old xls workbook", XLSX.options)
XLSB = Format("an xlsb workbook", XLSX.options)
ODS = Format("an ods workbook", XLSX.options)
SPSS = Format("an SPSS file", ("encoding",), "pyreadstat")
PORTABLE = Format("an SPSS portable file", (), "pyreadstat")
STATA = Format("a Stata file", ("encoding",), "pyreadstat")
SAS = Format("a SAS data set", ("encoding",), "pyreadstat")
XPORT = Format("a SAS transport file", ("sheet", "encoding"), "pyreadstat")
R_DATA = Format(
    "an R data file",
    ("sheet", "encoding"),
    "rdata",
    "It may hold a kind of object that only R reads. In R, save the data frame alone, with saveRDS(data, file).",
)
PARQUET = Format("a Parquet file", (), "pyarrow")
WORKBOOKS = (XLSX, XLS, XLSB, ODS)

SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": XLS,
    rb"\$FL[23]@\(#\)": SPSS,
    rb"(?s:.{456,470})SPSSPORT": PORTABLE,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0": STATA,
    rb"\0{12}\xc2\xea\x81\x60": SAS,
    rb"HEADER RECORD\*{7}LIB": XPORT,
    rb"(RD[XA][23]\n)?X\n\0\0\0[\x02\x03]|(RDA[23]\r?\n)?A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n": R_DATA,
    rb"PAR1[\x00-\x08\x15-\x19]": PARQUET,
}
UNREADABLE = {
    rb"\x28\xb5\x2f\xfd": "It is compressed by Zstandard. Unpack it first.",
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[\0 ]": "It is a 7z, rar or tar archive. Unpack it first.",
    rb"ARROW1\0|FEA1\0": "It is a Feather file. Save it as Parquet or CSV.",
    rb"\*\*COMPRESSED\*\*": "It was made by SAS's PROC CPORT, which only SAS reads. Save it as sas7bdat or CSV.",
}
USES = {
    "sheet": "xlsx and other workbooks, R data files, SAS transport files and zip archives",
    "encoding": "text files and the files of statistical programs",
    "delimiter": "text files",
    "decimal": "text files and workbooks",
    "header": "text files and workbooks",
}


def recognise(content: bytes, options: Options) -> Format:
    """The file's format, provided that the options suit it and that its library is installed."""
    found = _identify(content)
    for name, use in USES.items():
        if getattr(options, name) is not None and name not in found.options:
            raise DataError(f"`{name}` is for {use}, and this is {found.title}.")
    try:
        if found.library:
            import_module(found.library)
    except ImportError:
        raise DataError(
            f"It is {found.title}, which needs the extra `formats`: install 'mpr-survival[formats]' in the way that "
            "you installed mpr. Or save the file as CSV."
        ) from None
    return found


def _identify(content: bytes) -> Format:
    if content.startswith(b"PK\x03\x04"):
        with failure_reported(XLSX.title), ZipFile(io.BytesIO(content)) as archive:
            parts = archive.namelist()
        return XLSB if "xl/workbook.bin" in parts else ODS if "content.xml" in parts else XLSX
    for signature, message in UNREADABLE.items():
        if re.match(signature, content):
            raise DataError(message)
    found = next((found for signature, found in SIGNATURES.items() if re.match(signature, content)), TEXT)
    if found is XLS and "EncryptedPackage".encode("utf-16-le") in content:
        raise DataError("It is a workbook with a password. Save it without one.")
    return found


def cut_short(evidence: str) -> DataError:
    """The error for a file that shows by itself that its end is missing."""
    return DataError(f"It is damaged, and seems to have been cut short: {evidence}. Copy or download it again.")


@contextmanager
def failure_reported(title: str, remedy: str = SAVE_AGAIN) -> Iterator[None]:
    """For a library's reading of a file. Any error may come of it, and the fault may be the library's."""
    try:
        # The libraries warn of attributes that they pass over, which is no concern of ours.
        with warnings.catch_warnings(action="ignore"):
            yield
    except (DataError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in a Rust library is not an Exception.
        reason = str(error)[:200] or type(error).__name__
        raise DataError(
            f"It looks like {title}, but the library that reads those failed ({reason}). {remedy}"
        ) from None

"""The public reader: checks the file and the options, then runs the steps in order."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from mpr.errors import DataError, warn
from mpr.files import formats, source
from mpr.files.assembly import assemble
from mpr.files.dates import convert_text_dates
from mpr.files.decoding import to_utf8
from mpr.files.delimited import read_text
from mpr.files.options import Missing, Options
from mpr.files.typed import read_typed
from mpr.files.workbook import Book, read_sheet
from mpr.limits import MAX_BYTES


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    missing: Iterable[float | str] | Mapping[Any, Iterable[float | str]] | None = None,
    dates: str | None = None,
) -> pd.DataFrame:
    r"""Read a table from a file.

    CSV, TSV and workbooks (xlsx, xls, xlsb and ods) are always read. With the extra ``formats``, so are SPSS, Stata,
    SAS (sas7bdat and xpt), R (rds and RData) and Parquet. Any of them may be compressed by gzip, bzip2, xz or zip. The
    format is known by the file's content, not by its name.

    The options are needed only where the file does not settle the matter, and a message then names the one to give.
    On the command line, each is a flag of the same name.

    Parameters
    ----------
    path : str or path-like
        A file or a pipe, or ``"-"`` for standard input. It is read whole, and may hold up to 2 GB once unpacked.
    sheet : str, optional
        The name of a sheet in a workbook, a data frame in an RData file, a data set in a SAS transport file, or a file
        in a zip archive. By default, a workbook's first visible sheet that holds a table.
    encoding : str, optional
        The encoding of the text, such as ``"cp1250"``. By default UTF-8, UTF-16, UTF-32 and Windows-1252 are
        recognised, and any other is guessed.
    delimiter : str, optional
        The character between the cells of a text file; a tab may be spelt ``"tab"`` or ``\t``. By default, the one on
        Excel's ``sep=;`` line, or whichever of tab, semicolon, bar, comma and space splits the rows evenly.
    decimal : {".", ","}, optional
        The decimal mark. The other mark, a space or an apostrophe may group thousands. By default a column's own
        numbers decide, then the other columns' and the delimiter. Where they leave doubt, there is a warning or an
        error.
    header : int, optional
        The row that holds the column names, counting from 1 as a spreadsheet does. Rows above it are skipped.
    missing : list or dict, optional
        More values that stand for a missing one, such as ``[999, "unknown", "9999-12-31"]``. A list applies to every
        column, and ``{"age": [999]}`` to one.
    dates : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in dates such as ``03/04/2020``. If it is given, columns of dates written as
        text become datetimes. By default they stay text, and ``time="end - start"`` finds the order or asks for it.

    Returns
    -------
    pandas.DataFrame
        The rows in the file's order, indexed from 0. A column of numbers is int64 or float64, with no digit lost that
        the type can hold; ``50%`` is 50 and ``$1,200`` is 1200. Where the format marks them, dates are datetimes,
        durations are timedeltas, and factors and labelled values are categorical. Any other column is trimmed text,
        including ``TRUE`` and ``FALSE``. Numbers with a stray word among them, such as ``<5``, are text in plain form
        (``1234.5``); a model that uses the column reports the cell.

    Raises
    ------
    DataError
        If the file is missing, empty, too large, cut short or of another kind; if it has no header, no rows, a broken
        quotation or a row of the wrong length; if a number is ambiguous; or if an option is invalid or does not apply
        to the file.

    Warns
    -----
    DataWarning
        If the encoding, the decimal mark or the header row is uncertain; if one of several sheets was chosen; if a
        note, a summary or anything else that could be data was skipped; if a column has no name; or if a formula was
        never calculated.

    Notes
    -----
    A cell is missing if it is blank or holds ``.``, ``NA``, ``N/A``, ``n/a``, ``<NA>``, ``#N/A``, ``#NULL!``, ``NaN``
    or ``nan``. ``None``, ``missing`` and ``null`` are ordinary text.

    Titles above the header, empty rows, empty columns without a name, and the row names that R and pandas write are
    left out. Other columns without a name are called ``unnamed_1``, ``unnamed_2`` and so on. Columns may share a name,
    and a model refuses only if it uses that name.

    A column whose values all have labels has a level for each code, and one with labels on only some keeps its codes.
    Either way the frame's ``attrs`` remember both, under the column's name, so that ``event`` may use a code or its
    label. A number stored in single precision is read as the short decimal that gave it: 99.9, and not 99.90000153.

    In a workbook, a formula gives the value last saved with it. If it was never calculated it gives the text
    ``#UNCALCULATED``, which a model refuses. A cell merged down a column belongs to each of its rows, and hidden rows
    and columns are read like the rest.

    Examples
    --------
    >>> data = mpr.read_table("trial.csv", missing=[999])  # doctest: +SKIP
    >>> data = mpr.read_table("trial.xlsx", sheet="Patients", header=2)  # doctest: +SKIP
    """
    frame = read_numbered(path, sheet, encoding, delimiter, decimal, header, missing, dates)
    frame.index = pd.RangeIndex(len(frame))
    return frame


def read_numbered(
    path: str | os.PathLike[str],
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    missing: object = None,
    dates: str | None = None,
    max_rows: int | None = None,
) -> pd.DataFrame:
    """The table, indexed by the row numbers that a spreadsheet shows: on the command line, users know no others."""
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"`path` must be the name of a file, not a {type(path).__name__}.")
    codes = missing if isinstance(missing, Missing) else Missing(missing)
    options = Options(sheet, encoding, delimiter, decimal, header, codes, dates, MAX_BYTES, max_rows)
    file = Path(os.path.expanduser(path))
    name = "standard input" if source.is_standard_input(file) else file
    # Each step adds its doubts here, so that they are shown only with a result.
    doubts: list[str] = []
    try:
        frame = _read(file, options, doubts)
        if dates is not None:
            convert_text_dates(frame, dates)
    except DataError as error:
        raise DataError(f"Cannot read {name}: {error}") from None
    for doubt in doubts:
        warn(f"{name}: {doubt}")
    return frame


def _read(file: Path, options: Options, doubts: list[str]) -> pd.DataFrame:
    content, chosen = source.unpack(source.read_bytes(file, MAX_BYTES), options.sheet, MAX_BYTES)
    if chosen:  # `sheet` named a file in a zip archive, and is spent
        options = replace(options, sheet=None)
    kind = formats.recognise(content, options)
    if kind is formats.TEXT:
        content = to_utf8(content, options.encoding, doubts)
        return assemble(read_text(content, options.delimiter, doubts), options, doubts)
    if kind not in formats.WORKBOOKS:
        return read_typed(content, kind, file, options, doubts)
    with formats.failure_reported(kind.title):
        cells = read_sheet(_open_workbook(content, kind, options), options.sheet, doubts)
    return assemble(cells, options, doubts)


def _open_workbook(content: bytes, kind: formats.Format, options: Options) -> Book:
    # Most files are text, and need not wait for these imports.
    from mpr.files.calamine import Calamine, Ods
    from mpr.files.xlsx import Xlsx

    if kind is formats.XLSX:
        return Xlsx(content, options.max_bytes)
    return Ods(content) if kind is formats.ODS else Calamine(content)

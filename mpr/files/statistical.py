"""SPSS, Stata and SAS files, read by pyreadstat.

pyreadstat knows only some of the formats that make a number a date, and wraps a duration round at 24 hours, so dates
are made here. It also reads a SAS transport file to its end, whatever it finds there, so that file is checked here.
"""

import io
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyreadstat

from mpr.errors import listing
from mpr.files import decoding, formats, precision
from mpr.files.dates import DAY, SECOND, to_spans
from mpr.files.options import Codes, Options
from mpr.files.source import check_shape

Texts = dict[str, dict[Any, str]]  # for each column that has value labels, the label of each code
Read = Callable[..., tuple[pd.DataFrame, Any]]


class Calendar(NamedTuple):
    """What a column's numbers count."""

    seconds: float = 0  # the length of one unit
    origin: str | None = None  # None for a duration
    a_year: int = 0  # or else how many units make a year


ORIGIN = "1960-01-01"  # of both Stata and SAS
STATA_WEEKS = 52  # the last week of each year takes the spare days
# Each table goes from a pattern for a display format, less its width, to its calendar. The first match holds.
STATA_CALENDARS = {
    r"%-?t?d.*": Calendar(DAY, ORIGIN),
    r"%-?t[cC].*": Calendar(SECOND / 1000, ORIGIN),
    r"%-?tw.*": Calendar(origin=ORIGIN, a_year=STATA_WEEKS),
    r"%-?tm.*": Calendar(origin=ORIGIN, a_year=12),
    r"%-?tq.*": Calendar(origin=ORIGIN, a_year=4),
    r"%-?th.*": Calendar(origin=ORIGIN, a_year=2),
}
SPSS_CALENDARS = {
    r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR": Calendar(SECOND, "1582-10-14"),
    r"[DM]?TIME": Calendar(SECOND),
}
SAS_MOMENTS = r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|(B|E|IS)8601(D[NTXZ]|LX)|NLDATM\w*|EURDFDT"
SAS_DAYS = (
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(WEEK|WORD)DAT[EX]|MONYY|YYMON|(YY)?WEEK[UVW]|JULIAN|JULDAY"
    r"|YEAR|QTRR?|MONTH|MONNAME|DAY|WEEKDAY|DOWNAME|NENGO|MINGUO|H(EB)?DATE|(B|E|IS)8601DA|NLDATE\w*"
    r"|EURDF(D[DEN]|DWN|M[NY]|W[DK]X)"
)
SAS_CALENDARS = {
    SAS_MOMENTS: Calendar(SECOND, ORIGIN),
    SAS_DAYS: Calendar(DAY, ORIGIN),
    r"TOD|TIMEAMPM": Calendar(SECOND, ORIGIN),
    r"TIME|HHMM|HOUR|MMSS|(B|E|IS)8601(T[MXZ]|LZ)|NLTIM(E|AP)": Calendar(SECOND),
}
#: Formats that show only a clock. People use them for a moment, and for a duration too.
CLOCK_ONLY = re.compile(r"%-?t[cC](?:[Hh]{2}|[Mm]{2}|[Ss]{2}|\.s+|[AaPp]\.?[Mm]|[_:.])+|TOD|TIMEAMPM")
#: Under such a format, a column with nothing longer than this holds durations. As moments, all would be in the 1960s.
LONGEST_ON_A_CLOCK = np.timedelta64(3653, "D")
FIRST_DATE, LAST_DATE = np.datetime64("0001-01-01", "us"), np.datetime64("9999-12-31T23:59:59.999999")

PROGRAMS: dict[formats.Format, tuple[Read, dict[str, Calendar]]] = {
    formats.SPSS: (pyreadstat.read_sav, SPSS_CALENDARS),
    formats.PORTABLE: (pyreadstat.read_por, SPSS_CALENDARS),
    formats.STATA: (pyreadstat.read_dta, STATA_CALENDARS),
    formats.SAS: (pyreadstat.read_sas7bdat, SAS_CALENDARS),
    formats.XPORT: (pyreadstat.read_xport, SAS_CALENDARS),
}
DOUBLE_BYTES, SIGN_AND_EXPONENT_BITS = 8, 12
#: This encoding gives one character for each byte, so text read with it can be decoded afterwards.
BYTE_FOR_BYTE = "ISO-8859-1"

#: A transport file is made of records of this many bytes, and blanks fill out the last of each part.
RECORD = 80
MEMBER_HEADER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8) +HEADER RECORD!{7}")
ROWS_HEADER = re.compile(rb"HEADER RECORD\*{7}OBS(?:V8)? +HEADER RECORD!{7}(?P<count>.{32})", re.S)


def read_statistical(
    content: bytes, kind: formats.Format, file: Path, options: Options, doubts: list[str]
) -> tuple[pd.DataFrame, Texts]:
    if kind is formats.XPORT:
        members = _members(content)
        content = members[options.choose("data set", list(members), doubts)]
    if content.startswith(b"<stata_dta>") and b"</stata_dta>" not in content:
        raise formats.cut_short("it lacks the mark that ends a Stata file")
    frame, texts, about = _decoded(content, kind, file, options, doubts)
    if kind is formats.XPORT:
        _check_last_row(content, about)

    calendars = PROGRAMS[kind][1]
    for at, stored_name in enumerate(about.column_names):
        stored_type = about.readstat_variable_types[stored_name]
        if stored_type == "string":
            continue
        name = frame.columns[at]
        numbers = frame.iloc[:, at].to_numpy(float, na_value=np.nan)
        missing = options.missing.codes(name)
        width = about.variable_storage_width[stored_name]
        display = re.sub(r"[\d.]*$", "", about.original_variable_types[stored_name] or "")
        display = display if kind is formats.STATA else display.upper()
        calendar = next((calendar for known, calendar in calendars.items() if re.fullmatch(known, display)), None)
        if calendar:
            frame.isetitem(at, _dated(name, numbers, calendar, display, missing, doubts))
        elif re.match("%-?tb", display):
            doubts.append(f"Column {name!r} counts days in a business calendar of Stata's, and was left as numbers.")
        elif stored_type == "float":
            frame.isetitem(at, precision.as_typed(numbers, precision.SINGLE_BITS, missing.numbers))
        elif calendars is SAS_CALENDARS and 2 < width < DOUBLE_BYTES:  # SAS shortens a double by dropping its end
            bits = 8 * width - SIGN_AND_EXPONENT_BITS
            frame.isetitem(at, precision.as_typed(numbers, bits, missing.numbers))
    return frame, texts


# Text


def _decoded(
    content: bytes, kind: formats.Format, file: Path, options: Options, doubts: list[str]
) -> tuple[pd.DataFrame, Texts, Any]:
    """The columns, their labels and pyreadstat's description, in the given, the declared or the likeliest encoding."""
    parse = partial(_parse, content, kind, file, options)
    if kind is formats.PORTABLE:  # it has a table of its own characters
        return parse()
    if options.encoding is None and _declares_encoding(content, kind):
        with suppress(UnicodeError, pyreadstat.ReadstatError):  # the declaration may be wrong
            return parse()
    if isinstance(options.encoding, str) and not decoding.is_known(options.encoding):
        with suppress(pyreadstat.ReadstatError):  # pyreadstat has some names that Python lacks
            return parse(encoding=options.encoding)

    frame, texts, about = parse(encoding=BYTE_FOR_BYTE)
    text_columns = [at for at, name in enumerate(about.column_names) if about.readstat_variable_types[name] == "string"]
    found = [*frame.columns, *(cell for at in text_columns for cell in frame.iloc[:, at].unique())]
    found += [each for labels in texts.values() for pair in labels.items() for each in pair]
    undecoded = [text for text in dict.fromkeys(found) if isinstance(text, str) and not text.isascii()]
    decoded = decoding.decode_cells([text.encode(BYTE_FOR_BYTE) for text in undecoded], options.encoding, doubts)
    if not undecoded:
        return frame, texts, about
    corrections = dict(zip(undecoded, decoded, strict=True))

    def corrected(value: Any) -> Any:
        return corrections.get(value, value)

    for at in text_columns:
        frame.isetitem(at, frame.iloc[:, at].map(corrected))
    texts = {
        corrected(name): {corrected(code): corrected(text) for code, text in labels.items()}
        for name, labels in texts.items()
    }
    return frame.rename(columns=corrected), texts, about


def _declares_encoding(content: bytes, kind: formats.Format) -> bool:
    if kind is formats.STATA:  # it has been UTF-8 since format 118, of Stata 14
        return bool(re.match(rb"<stata_dta><header><release>(?!117)", content))
    return kind is not formats.XPORT


def _parse(
    content: bytes, kind: formats.Format, file: Path, options: Options, encoding: str | None = None
) -> tuple[pd.DataFrame, Texts, Any]:
    read = partial(PROGRAMS[kind][0], disable_datetime_conversion=True)
    if encoding is not None:
        read = partial(read, encoding=encoding)
    _, about = read(io.BytesIO(content), metadataonly=True)
    check_shape(about.number_rows or 0, about.number_columns, options)
    frame, about = read(io.BytesIO(content))
    # SAS keeps its value labels in a catalogue beside the data.
    catalogues = [file.with_suffix(".sas7bcat"), file.with_name("formats.sas7bcat")] if kind is formats.SAS else []
    if catalogue := next(filter(Path.is_file, catalogues), None):
        sets: Mapping[str, dict] = pyreadstat.read_sas7bcat(catalogue, encoding=encoding)[1].value_labels
        return frame, {name: sets[key] for name, key in about.variable_to_label.items() if key in sets}, about
    return frame, about.variable_value_labels, about


# Dates and durations


def _dated(name: str, numbers: np.ndarray, calendar: Calendar, display: str, missing: Codes, doubts: list[str]) -> Any:
    """Dates or durations. A column with a number that can be neither stays as it is."""
    spans = _periods(numbers, calendar.a_year) if calendar.a_year else to_spans(numbers, calendar.seconds)
    is_short = not (np.abs(spans) > LONGEST_ON_A_CLOCK).any()
    if calendar.origin is None or (CLOCK_ONLY.fullmatch(display) and is_short):
        values = spans
    else:
        values = np.datetime64(calendar.origin, "us") + spans
        values[(values < FIRST_DATE) | (values > LAST_DATE)] = np.datetime64("NaT", "us")
    # A code for a missing value counts only where it is no date: in Stata, 9999 is a day in 1987.
    impossible = np.isnat(values) & ~np.isnan(numbers) & ~np.isin(numbers, list(missing.numbers))
    if impossible.any():
        shown = listing(f"{number:.15g}" for number in np.unique(numbers[impossible]))
        doubts.append(
            f"Column {name!r} is formatted as dates or times, but was left as numbers, because it has {shown}. If that "
            "stands for a missing value, list it in `missing`."
        )
        return numbers
    return values


def _periods(numbers: np.ndarray, a_year: int) -> np.ndarray:
    """The time from the start of 1960 to the first day of each of Stata's weeks, months, quarters or half-years."""
    possible = np.abs(numbers) < 10_000 * a_year
    years, within = np.divmod(np.floor(np.where(possible, numbers, 0)).astype(int), a_year)
    origin = np.datetime64(ORIGIN, "M")
    if a_year == STATA_WEEKS:
        starts = (origin + 12 * years).astype("datetime64[D]") + 7 * within
    else:
        starts = origin + 12 * years + within * (12 // a_year)
    return np.where(possible, starts.astype("datetime64[us]") - origin, np.timedelta64("NaT", "us"))


# SAS transport files


def _members(content: bytes) -> dict[str, bytes]:
    """Each data set in a library, by its name, as a transport file of its own."""
    whole = len(content) - len(content) % RECORD
    if content[whole:] not in (b"", b"\n", b"\r\n", b"\x1a"):  # a transfer may add these
        raise formats.cut_short(f"a transport file is made of {RECORD}-byte records, and its last is incomplete")
    starts = [found.start() for found in MEMBER_HEADER.finditer(content) if found.start() % RECORD == 0]
    members: dict[str, bytes] = {}
    for start, stop in zip(starts, [*starts[1:], whole], strict=False):
        member = content[start:stop]
        if not ROWS_HEADER.search(member):
            raise formats.cut_short("it ends before the rows of a data set begin")
        # The third record is "SAS     ", the name and "SASDATA".
        field = member[2 * RECORD + len("SAS     ") : 3 * RECORD].rpartition(b"SASDATA")[0]
        name = field.strip(b" \0").decode(errors="replace")
        members[f"{name} ({len(members) + 1})" if name in members else name] = content[: starts[0]] + member
    if not members:
        raise formats.cut_short("it ends before its first data set")
    return members


def _check_last_row(member: bytes, about: Any) -> None:
    """Only blanks may follow the last whole row. Version 8 of the format may also give the number of rows."""
    header = ROWS_HEADER.search(member)
    assert header is not None
    n_rows, spare = divmod(len(member) - header.end(), sum(about.variable_storage_width.values()) or 1)
    if spare >= RECORD or member[len(member) - spare :].strip(b" \0"):
        raise formats.cut_short(f"it ends in the middle of row {n_rows + 1:,}")
    count = header["count"].split()[:1]
    if b"OBSV8" in header[0] and count and count[0].isdigit() and len(count[0]) <= 15 and int(count[0]) > n_rows:
        raise formats.cut_short(f"it has {n_rows:,} of its {int(count[0]):,} rows")

"""Dates from numbers or text. Day and month are told apart by the whole column, and are never guessed."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.errors import DataError, listing, plural, warn
from mpr.files.positions import for_each_row
from mpr.files.spelling import MISSING

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
#: How each month's name starts in English, German, French and Spanish.
MONTHS = "jan|jän|ene feb|f[ée]v m[aä]r|mrz a[pbv]r ma[yi] jun|juin jul|juil aug|ao[uû]|ago sep o[ck]t nov d[eéi][cz]"
MONTH = re.compile("|".join(f"({starts})" for starts in MONTHS.split()))
DATE = re.compile(
    r"""(?: (?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?[ ] )?
    (?P<first> \d{4} | \d\d? | [^\W\d]{3,9} ) (?:st|nd|rd|th)? (?: [-/., ]{1,2} | (?<=\d)(?=[^\W\d]{3}) )
    (?P<second> \d\d? | [^\W\d]{3,9} ) (?:st|nd|rd|th)? (?: [-/., ]{1,2} | (?<=[^\W\d]) )
    (?P<third> \d{4} | \d\d? ) \.?
    (?: (?:,?[ ]|[t:]) (?P<hour>\d\d?) : (?P<minute>\d\d) (?: : (?P<seconds>[0-5]\d(?:\.\d+)?) )? [ ]? (?P<half>[ap]m)?
        [ ]? (?P<zone> z | utc | gmt | [-+]\d\d(?::?\d\d)? )? )?""",
    re.VERBOSE,
)
COMPACT = re.compile(r"(1[89]\d\d|2[01]\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:\.0)?")
#: As in POSIX, a year of two digits is in the 1900s from this one on.
PIVOT = 69
SAMPLE_CELLS = 200
#: Units of time, in seconds.
SECOND, DAY = 1.0, 86_400.0
#: A count of microseconds overflows at about 290,000 years.
LONGEST_SECONDS = 100_000 * 365 * DAY


class Written(NamedTuple):
    """One cell's date."""

    text: str
    #: What it means in each order that gives a date. The same in all, if its form settles the order.
    readings: dict[str, datetime]
    from_utc: timedelta | None
    #: Its three numbers, if its form leaves their order open.
    numbers: tuple[str, ...] = ()


def to_spans(numbers: np.ndarray, unit: float) -> np.ndarray:
    """Counts of a unit of so many seconds, as timedeltas. NaT stands for a blank, and for a count that is too large."""
    possible = np.abs(numbers) < LONGEST_SECONDS / unit
    # A double cannot hold the microseconds in a few centuries, so the whole seconds are counted apart.
    seconds, fraction = np.divmod(np.where(possible, numbers, 0) * unit, 1)
    microseconds = seconds.astype(np.int64) * 10**6 + np.round(fraction * 10**6).astype(np.int64)
    return np.where(possible, microseconds.astype("timedelta64[us]"), np.timedelta64("NaT", "us"))


def holds_dates(column: pd.Series) -> bool:
    """Whether the column has a type for dates, or is text in which most cells are dates."""
    if column.dtype.kind != "O":
        return column.dtype.kind == "M"
    texts = [text for cell in column.dropna().iloc[:SAMPLE_CELLS] if (text := str(cell).strip()) not in MISSING]
    return 2 * sum(not COMPACT.fullmatch(text) and _parse(text) is not None for text in texts) > len(texts)


def to_dates(columns: Mapping[str, pd.Series], order: str | None = None) -> dict[str, pd.Series] | None:
    """The columns as datetimes, all read in one order. None if none of them holds dates."""
    dated = [name for name, column in columns.items() if holds_dates(column) or _is_compact(column)]
    if not dated:
        return None
    if others := [name for name, column in columns.items() if name not in dated and column.notna().any()]:
        raise DataError(f"Column {dated[0]!r} holds dates, but {others[0]!r} does not. Write both as dates.")
    cells = {name: _cells(name, column) for name, column in columns.items() if column.dtype.kind != "M"}
    written = {name: dates for name, (_, dates) in cells.items()}
    order = _settle_order(written, order)
    # A time with no zone is taken to be local, so zones count only if every time has one.
    are_zoned = all(date.from_utc is not None for dates in written.values() for date in dates) and all(
        column.dt.tz is not None for name, column in columns.items() if name not in cells
    )

    def converted(name: str, column: pd.Series) -> pd.Series:
        if name not in cells:
            return (column.dt.tz_convert(None) if are_zoned else column.dt.tz_localize(None)).dt.as_unit("us")
        codes, dates = cells[name]
        moments = for_each_row([date.readings[order] for date in dates], codes, None, "datetime64[us]")
        if are_zoned:
            moments -= for_each_row([date.from_utc for date in dates], codes, None, "timedelta64[us]")
        return pd.Series(moments, column.index, name=column.name)

    return {name: converted(name, column) for name, column in columns.items()}


def convert_text_dates(frame: pd.DataFrame, order: str) -> None:
    """In place. A column with a cell that is no date stays text, so that only a model that uses it refuses."""
    for at, (name, column) in enumerate(list(frame.items())):
        if column.dtype.kind == "O" and holds_dates(column) and all(map(_parse, map(str, column.dropna().unique()))):
            frame.isetitem(at, (to_dates({str(name): column}, order) or {})[str(name)])


def _is_compact(column: pd.Series) -> bool:
    """Whether the dates are written like 20200425, which must not be subtracted as numbers."""
    sample = column.dropna().iloc[:SAMPLE_CELLS]
    return 2 * sum(bool(COMPACT.fullmatch(str(cell).strip())) for cell in sample) > len(sample)


def _cells(name: str, column: pd.Series) -> tuple[np.ndarray, list[Written]]:
    """The column's different dates, and each row's position among them: `BLANK` where it is blank."""
    texts = column.astype(object).map(lambda cell: str(cell).strip(), na_action="ignore")
    codes, distinct = pd.factorize(texts.mask(texts.isin(MISSING)))
    dates = [_parse(text) for text in distinct]
    if strays := [code for code, date in enumerate(dates) if date is None]:
        rows = column.index[np.isin(codes, strays)].tolist()
        raise DataError(
            f"Column {name!r} should hold dates, but has {listing(distinct[strays])} in {plural('row', len(rows))} "
            f"{listing(rows)}. Write each as a whole date, such as 2020-04-25, or leave it blank."
        )
    return codes, [date for date in dates if date]


def _settle_order(columns: Mapping[str, list[Written]], given: str | None) -> str:
    open_cells = [(name, date) for name, dates in columns.items() for date in dates if date.numbers]
    misfits = {
        order: next((f"{date.text!r} in {name!r}" for name, date in open_cells if order not in date.readings), None)
        for order in ORDERS
    }
    if given is not None:
        if misfits[given]:
            raise DataError(f"`dates` is {given!r}, but {misfits[given]} is not a date with the {ORDERS[given]}.")
        return given
    orders = [order for order in ORDERS if not misfits[order]]
    if not orders:
        raise DataError(
            f"The dates are not all in one order: {misfits['mdy']} cannot have the month first, and {misfits['dmy']} "
            "cannot have the day first. Write them all in one way, such as 2020-04-25."
        )
    # Most dates such as 25/04/20 could also start with the year, but a day takes more values than a year.
    firsts, lasts = ({date.numbers[at] for _, date in open_cells} for at in (0, 2))
    if len(orders) > 1 and "ymd" in orders and len(firsts) > 2 * len(lasts):
        orders.remove("ymd")
    for name, date in open_cells:
        if len({date.readings[order] for order in orders}) > 1:
            meanings = " or ".join(f"{date.readings[order].day} {date.readings[order]:%B %Y}" for order in orders)
            choices = ", ".join(f"{order!r} for {ORDERS[order]}" for order in orders)
            raise DataError(
                f"In column {name!r}, {date.text!r} could be {meanings}, and no other date settles it. Say which by "
                f"giving `dates` to mpr.read_table, or --dates on the command line: {choices}."
            )
    for name, dates in columns.items():
        _check_half_converted(name, dates)
    return orders[0]


def _check_half_converted(name: str, dates: list[Written]) -> None:
    """A spreadsheet set to the other order converts the dates that it can, wrongly, and leaves the rest as text."""
    converted = [date.readings["ymd"] for date in dates if not date.numbers]
    left = [date for date in dates if date.numbers]
    if converted and left and all(date.day <= 12 for date in converted) and all(len(d.readings) == 1 for d in left):
        warn(
            f"Column {name!r} has dates in two forms, such as {converted[0]:%Y-%m-%d} and {left[0].text}. A "
            "spreadsheet may have swapped the day and month of the first kind. Check them against their source."
        )


def _parse(text: str) -> Written | None:
    compact = COMPACT.fullmatch(text)
    found = DATE.fullmatch("-".join(compact.groups()) if compact else " ".join(text.lower().split()))
    if not found or (clock := _clock(found)) is None:
        return None
    parts = found.group("first", "second", "third")
    settled = _order_by_form(parts)
    days = {order: _day(dict(zip(settled or order, parts, strict=True)), clock) for order in ORDERS}
    readings = {order: day for order, day in days.items() if day}
    if not readings:
        return None
    return Written(text, readings, _offset(found["zone"]), () if settled else parts)


def _order_by_form(parts: tuple[str, ...]) -> str | None:
    """The order, where a year of four digits at the start or the name of a month shows it."""
    first, second, _ = parts
    if not first.isdecimal():
        return "mdy"
    if len(first) == 4:
        return "ymd"
    return None if second.isdecimal() else "dmy"


def _day(parts: Mapping[str, str], clock: timedelta) -> datetime | None:
    named = MONTH.match(parts["m"])
    try:
        year = int(parts["y"])
        month = (named and named.lastindex) or int(parts["m"])  # the pattern has a group for each month, in order
        if len(parts["y"]) == 2:
            year += 1900 if year >= PIVOT else 2000
        return datetime(year, month, int(parts["d"])) + clock if year >= 1000 else None
    except (ValueError, OverflowError):
        return None


def _clock(found: re.Match[str]) -> timedelta | None:
    hour, minute = int(found["hour"] or 0), int(found["minute"] or 0)
    if hour > (12 if found["half"] else 24) or minute > 59:
        return None
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "pm" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=float(found["seconds"] or 0))


def _offset(zone: str | None) -> timedelta | None:
    if zone is None:
        return None
    if zone.isalpha():  # Z, UTC or GMT
        return timedelta()
    size = timedelta(hours=int(zone[1:3]), minutes=int(zone[3:].lstrip(":") or 0))
    return -size if zone[0] == "-" else size

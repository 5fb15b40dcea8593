"""Times and events. An expression such as `status == 2` is matched against a pattern, never run."""

import operator
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mpr.errors import DataError, listing, unknown, warn
from mpr.model.checks import columns
from mpr.model.checks.table import Table

EVENT_WORDS = dict.fromkeys(["1", "1.0", "true", "t", "yes", "y", "dead", "died", "death", "deceased", "event"], 1.0)
EVENT_WORDS |= dict.fromkeys(["0", "0.0", "false", "f", "no", "n", "alive", "living", "censored", "censor"], 0.0)
#: Names of columns in which 1 or true usually marks the rows with no event. CNSR is the standard one in trials.
CENSORING_NAME = re.compile(r"(is.?)?(censored|cnsr|alive|survived)", re.I)
ORDERINGS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


class Outcome(NamedTuple):
    columns: tuple[str, ...]  # all that the expression used
    values: NDArray[np.float64]  # NaN where blank
    censored: NDArray[np.bool_] | None = None  # the rows written like 976+, if there are any

    @property
    def name(self) -> str:
        return " - ".join(self.columns)


def times(table: Table, expression: object, argument: str = "time", open_end: float | None = None) -> Outcome:
    """A column, perhaps in another unit: `days / 30.44`. Times may be blank or 0, but not negative.

    `open_end` is the infinity that means no bound in this end of an interval. It is read as a blank.
    """
    name, symbol, operand = _split(table, argument, expression, r"[*/]")
    values, censored = _durations(table, name, open_end)
    if symbol:
        factor = _to_number(operand, expression)
        if not 1 / columns.LARGEST < factor < columns.LARGEST:
            raise DataError(f"In {argument}={expression!r}, the number must be positive.")
        values = values * factor if symbol == "*" else values / factor
    found = Outcome((name,), values, censored)
    _refuse_times(table, found, (values < 1 / columns.LARGEST) & (values != 0))
    return found


def _durations(table: Table, name: str, open_end: float | None) -> tuple[NDArray[np.float64], NDArray[np.bool_] | None]:
    series, censored = table[name], None
    if series.dtype.kind == "O":
        codes, values = columns.distinct(series)
        marked = [isinstance(value, str) and bool(re.fullmatch(r".*[\d.] ?\+", value)) for value in values]
        if any(marked):
            censored = np.array([*marked, False])[codes]
            bare = [value[:-1] if plus else value for value, plus in zip(values, marked, strict=True)]
            series = pd.Series(np.array([*bare, None], object)[codes], series.index)
    if open_end is not None:
        series = series.mask(pd.to_numeric(series, errors="coerce") == open_end)
    return columns.numeric(Table(series.to_frame(name)), name), censored


def require_positive(table: Table, found: Outcome) -> Outcome:
    _refuse_times(table, found, found.values == 0)
    return found


def _refuse_times(table: Table, found: Outcome, bad: NDArray[np.bool_]) -> None:
    if bad.any():
        raise DataError(
            f"Times must be positive, but {found.name!r} has {listing(np.unique(found.values[bad]).tolist())} in "
            f"{table.rows(bad)}. Correct or drop these rows."
        )


def events(table: Table, expression: object, time: Outcome | None = None) -> Outcome:
    """1 for an event and 0 for a censored row. With no expression, only a `time` written like 976+ is censored."""
    censored = None if time is None else time.censored
    if expression is None:
        return Outcome((), np.ones(len(table)) if censored is None else 1.0 - censored)
    found = _events(table, expression)
    if censored is not None and (clash := censored & (found.values == 1)).any():
        raise DataError(
            f"A time that ends in + is censored, but event={expression!r} marks an event in {table.rows(clash)}. "
            "Correct one of them, or leave out `event`."
        )
    return found


def _events(table: Table, expression: object) -> Outcome:
    """A column that marks events, or a comparison that does: `status == 2`, `status != alive`, `status in (1, 2)`."""
    name, symbol, operand = _split(table, "event", expression, r"[=!<>]=|[<>=]|\sin\b")
    if symbol in ORDERINGS:
        numbers = columns.numeric(table, name)
        happened = ORDERINGS[symbol](numbers, _to_number(operand, expression))
        return Outcome((name,), np.where(np.isnan(numbers), np.nan, happened))
    codes, values = columns.distinct(table[name])
    spellings = [columns.spelling(value) for value in values]
    if symbol:
        wanted = {_literal(item) for item in (operand.strip("()[]").split(",") if symbol == "in" else [operand])} - {""}
        if absent := sorted(wanted - set(spellings)):
            raise DataError(f"Column {name!r} is never {listing(absent)}. Its values are {listing(values, 12)}.")
        meanings = [float((spelling in wanted) != (symbol == "!=")) for spelling in spellings]
    else:
        meanings = [EVENT_WORDS.get(spelling, np.nan) for spelling in spellings]
        if (odd := np.append(np.isnan(meanings), False)[codes]).any():
            example = 2 if "2" in spellings else values[codes[odd.argmax()]]
            raise DataError(
                f"Column {name!r} must mark events as 0/1, true/false, yes/no, dead/alive or event/censored, but its "
                f"values are {listing(sorted(values, key=str))} (see {table.rows(odd)}). Say which is the event, "
                f'as in event="{name} == {example!r}".'
            )
        if CENSORING_NAME.fullmatch(name) and (yes := {"1", "true", "t", "yes", "y"}.intersection(spellings)):
            mark = values[spellings.index(min(yes))]
            warn(
                f"In column {name!r}, {mark!r} was taken to mark an event, though the name suggests the opposite. "
                f'Say which it is: event="{name} != {mark!r}" or event="{name} == {mark!r}".'
            )
    return Outcome((name,), np.array([*meanings, np.nan])[codes])


def _split(table: Table, argument: str, expression: object, symbols: str) -> tuple[str, str, str]:
    if not isinstance(expression, str | int):
        raise DataError(f"`{argument}` must be the name of a column, not a {type(expression).__name__}.")
    text = str(expression)
    if text in table.names:
        return text, "", ""
    attempts = [
        (text[: m.start()].strip(" `"), m[0].strip(), text[m.end() :].strip()) for m in re.finditer(symbols, text)
    ]
    for attempt in [*attempts, (text.strip(" `"), "", "")]:
        if attempt[0] in table.names:
            return attempt
    raise unknown("column", attempts[0][0] if attempts else text, table.names)


def _literal(text: str) -> str:
    return re.sub(r"^(-?\d+)\.0*$", r"\1", columns.spelling(text.strip(" '\"")))


def _to_number(text: str, expression: object) -> float:
    try:
        return float(text)
    except ValueError:
        raise DataError(f"In {expression!r}, {text!r} must be a number.") from None

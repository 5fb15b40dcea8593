"""Times and events. An expression such as `status == 2` is matched against a pattern, never run."""

import operator
import re
from contextlib import suppress
from itertools import compress, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpr.cohort.table import columns, durations, event_words, suspect_values
from mpr.cohort.table.access import Table
from mpr.cohort.table.variable import Variable
from mpr.errors import DataError, listing, unknown, warn
from mpr.files.labels import Label
from mpr.files.positions import for_each_row, tally
from mpr.files.precision import at_bound, in_single

ORDERINGS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
LISTED = re.compile(r"""\s*(?:'[^']*'|"[^"]*")\s*(?=,|$)|[^,]+""")
FRACTION = re.compile(r"-?\d*\.\d+")
#: How many of a column's values a message counts.
MOST_TALLIED = 8
#: How many symbols in an expression are tried as the end of a column's name.
MOST_CUTS = 20


class Outcome(NamedTuple):
    columns: tuple[str, ...]  # all that the expression used
    values: NDArray[np.float64]  # NaN where blank
    censored: NDArray[np.bool_] | None = None  # the rows written like 976+, if there are any

    @property
    def name(self) -> str:
        return " - ".join(self.columns)


def times(table: Table, expression: object, argument: str = "time", open_end: float | None = None) -> Outcome:
    """A column or `end - start`, perhaps in another unit: `days / 30.44`. Times may be blank or 0, but not negative.

    `open_end` is the infinity that means no bound in this end of an interval. It is read as a blank.
    """
    names, symbol, operand = _split_time(table, argument, _text(argument, expression))
    if len(names) == 2:
        values = durations.between(table, *names)
        censored = None
    else:
        values, censored = durations.of(table, names[0], argument, open_end)
    if symbol:
        factor = _to_number(operand, expression)
        if not 1 / columns.LARGEST < factor < columns.LARGEST:
            raise DataError(f"In {argument}={expression!r}, the number must be positive.")
        values = values * factor if symbol == "*" else values / factor
    found = Outcome(names, values, censored)
    _refuse_times(table, found, (values < 1 / columns.LARGEST) & (values != 0))
    return found


def _split_time(table: Table, argument: str, text: str) -> tuple[tuple[str, ...], str, str]:
    """The one or two columns, and any symbol and number that follow them."""
    attempts = [(text, "", ""), *_cuts(text, r"[*/]")]
    for left, symbol, operand in attempts:
        if (name := _column(table, left)) is not None:
            return (name,), symbol, operand
    for left, symbol, operand in attempts:
        bracketed = left.strip().startswith("(") and left.strip().endswith(")")
        readings = [left.strip()[1:-1], left] if bracketed else [left]
        for inside in readings:
            for end, _, start in _cuts(inside, "[-−–]"):
                first, second = _column(table, end), _column(table, start)
                if first is None or second is None:
                    continue
                if symbol and inside == left:
                    raise DataError(f'Put the difference in brackets: {argument}="({left}) {symbol} {operand}".')
                return (first, second), symbol, operand
    parts = [part.strip(" `()") for part in re.split(r"[*/]|\s-\s|(?<=\S)-(?=\S)", text)]
    raise unknown("column", next((part for part in parts[:2] if part not in table), text), table.names)


def require_positive(table: Table, found: Outcome) -> Outcome:
    _refuse_times(table, found, found.values == 0)
    return found


def _refuse_times(table: Table, found: Outcome, bad: NDArray[np.bool_]) -> None:
    if bad.any():
        values = [int(value) if value % 1 == 0 else value for value in np.unique(found.values[bad]).tolist()]
        remedy = ""
        if len(found.columns) == 1 and suspect_values.CODES.issuperset(values):
            remedy = f" For a missing time, read the file with missing={{{found.name!r}: {values}}}."
        raise DataError(
            f"Times must be positive, but {found.name!r} has {listing(values)} in {table.rows(bad)}. "
            f"Correct or drop these rows.{remedy}"
        )


def events(table: Table, expression: object, time: Outcome | None = None) -> Outcome:
    """1 for an event and 0 for a censored row. With no expression, only a `time` written like 976+ is censored."""
    censored = None if time is None else time.censored
    if expression is None:
        return Outcome((), np.ones(len(table)) if censored is None else np.where(censored, 0.0, 1.0))
    found = _events(table, expression)
    if time is not None and time.columns == found.columns and str(expression).strip(" `") == found.name:
        raise DataError(f"`time` and `event` name the same column, {found.name!r}. Name the column of times in `time`.")
    if censored is not None and (clash := censored & (found.values == 1)).any():
        raise DataError(
            f"A time that ends in + is censored, but event={expression!r} marks an event in {table.rows(clash)}. "
            "Correct one of them, or leave out `event`."
        )
    return found


def _events(table: Table, expression: object) -> Outcome:
    """A column that marks events, or a comparison that does: `status == 2`, `status != alive`, `status in (1, 2)`."""
    name, symbol, operand = _split_event(table, _text("event", expression))
    if symbol in ORDERINGS:
        numbers = columns.numeric(table, name)
        suspect_values.warn_of_missing_codes({Variable(name): numbers})
        bound = _to_number(operand, expression)
        happened = ORDERINGS[symbol](at_bound(numbers, bound), bound)
        return Outcome((name,), np.where(np.isnan(numbers), np.nan, happened))
    series = table[name]
    has_words = bool(table.labels(name)) or event_words.suggests_censoring(name)
    if not symbol and series.dtype.kind in "biuf" and not has_words:
        numbers = series.to_numpy(float, copy=True, na_value=np.nan)
        if ((numbers == 0) | (numbers == 1)).all():  # the usual case, and several times quicker
            return Outcome((name,), numbers)
    codes, values = columns.distinct(series)
    values = [columns.plain(value) for value in values]
    meanings = _compared(table, name, values, symbol, operand) if symbol else _understood(table, name, values, codes)
    return Outcome((name,), for_each_row(meanings, codes, np.nan, float))


def _compared(table: Table, name: str, values: list, symbol: str, operand: str) -> list:
    """Whether each of the column's values meets a comparison by ==, !=, `in` or `not in`."""
    items = LISTED.findall(operand.strip("()[]")) if symbol.endswith("in") else [operand]
    wanted = {literal: _with_single(literal) for literal in map(_literal, items) if literal}
    if not wanted:
        raise DataError(f"In `event`, a value must follow {symbol!r}. Column {name!r} has {listing(values, 12)}.")
    spellings = [set(map(columns.spelling, columns.names_for(table, name, value))) for value in values]
    present = set().union(*spellings)
    if absent := sorted(literal for literal, forms in wanted.items() if forms.isdisjoint(present)):
        raise DataError(f"Column {name!r} is never {listing(absent)}. Its values are {listing(values, 12)}.")
    every_form = set().union(*wanted.values())
    are_named = [not every_form.isdisjoint(each) for each in spellings]
    if symbol in ("=", "==", "in"):
        return are_named

    # All that was not named counts as an event, even a value that stands for "unknown".
    if table[name].dtype.kind in "iuf" and suspect_values.CODES.isdisjoint(compress(values, are_named)):
        suspect_values.warn_of_missing_codes({Variable(name): columns.numeric(table, name)})
    are_events = [not is_named for is_named in are_named]
    counted = {columns.spelling(value): value for value in compress(values, are_events)}
    if unsure := [value for word, value in counted.items() if event_words.UNKNOWN.search(word)]:
        warn(
            f"In column {name!r}, {listing(unsure)} was counted as an event. If it is not one, name the events instead."
        )
    return are_events


def _with_single(literal: str) -> set[str]:
    """A typed value's spelling and, for a fraction, its spelling in single precision too."""
    return {literal, str(in_single(float(literal)))} if FRACTION.fullmatch(literal) else {literal}


def _understood(table: Table, name: str, values: list, codes: np.ndarray) -> list:
    """What each value means in a column that is named alone: 1 for an event, and 0 for a censored row."""
    spellings = [columns.spelling(value) for value in values]
    labels = [table.labels(name).get(value) for value in values]
    if any(labels):
        meanings, spellings = _labelled(name, values, labels)
    else:
        meanings = event_words.meanings(spellings)
    if None in meanings:
        raise _not_understood(table, name, values, codes, meanings, spellings)

    yes = [value for value, spelling in zip(values, spellings, strict=True) if spelling in event_words.YES]
    if yes and event_words.suggests_censoring(name):
        no = [value for value, meaning in zip(values, meanings, strict=True) if not meaning]
        opposite = event_words.comparison(name, no) if no else f'event="{name} != {yes[0]!r}"'
        warn(
            f"In column {name!r}, {yes[0]!r} was taken to mark an event, though the name suggests the opposite. If it "
            f"marks a censored row, write {opposite}. If it marks an event, write {event_words.comparison(name, yes)}."
        )
    return meanings


def _labelled(name: str, values: list, labels: list[Label | None]) -> tuple[list, list[str]]:
    """The meanings of values that have a file's labels, and the spellings that decided them.

    Labels such as "dead" and "alive" come first. Failing them, codes of 0 and 1 count, unless the labels deny them.
    """
    codes = [label.code if label else value for label, value in zip(labels, values, strict=True)]
    words = [columns.spelling(label.text if label else code) for label, code in zip(labels, codes, strict=True)]
    by_words = event_words.meanings(words)
    if all(labels) and None not in by_words:
        return by_words, words
    if not set(codes) <= {0, 1}:
        return [None] * len(values), words
    leanings = {code: event_words.leaning(word) for code, word in zip(codes, words, strict=True)}
    support = leanings.get(1, 0) - leanings.get(0, 0)
    if support < 0:
        described = listing(f"{label.code} = {label.text}" for label in labels if label)
        raise DataError(
            f"The labels of column {name!r} ({described}) suggest that 0 marks an event. If so, write "
            f"{event_words.comparison(name, [0])}. If 1 does, write {event_words.comparison(name, [1])}."
        )
    return codes, words if support else [columns.spelling(code) for code in codes]


def _not_understood(
    table: Table, name: str, values: list, codes: np.ndarray, meanings: list, words: list[str]
) -> DataError:
    counts = tally(codes, len(values))
    commonest = [f"{values[at]!r} ({counts[at]})" for at in np.argsort(-counts, kind="stable")[:MOST_TALLIED]]
    more = f" and {len(values) - MOST_TALLIED} more" if len(values) > MOST_TALLIED else ""
    odd = for_each_row([meaning is None for meaning in meanings], codes, False)
    return DataError(
        f"Column {name!r} must mark events as 0/1, true/false, yes/no, dead/alive, failed/suspended or "
        f"event/censored, but its values, with their counts, are {', '.join(commonest)}{more} (see {table.rows(odd)}). "
        + event_words.proposal(name, values, words)
    )


def _split_event(table: Table, text: str) -> tuple[str, str, str]:
    """The column, and any symbol and operand that follow it."""
    cuts = _cuts(text, r"[=!<>]=|[<>=]|\s(?:not )?in\b")
    for left, symbol, operand in [(text, "", ""), *cuts]:
        if (name := _column(table, left)) is not None:
            return name, symbol, operand
    before_symbol = cuts[0][0] if cuts else text
    raise unknown("column", before_symbol.strip(" `"), table.names)


def _text(argument: str, expression: object) -> str:
    if not isinstance(expression, str | int):
        raise DataError(f"`{argument}` must be the name of a column, not a {type(expression).__name__}.")
    return str(expression)


def _cuts(text: str, symbols: str) -> list[tuple[str, str, str]]:
    """Each way to cut the text at a symbol, since a column's name may hold one too."""
    found = islice(re.finditer(symbols, text), MOST_CUTS)
    return [(text[: match.start()].strip(), match[0].strip(), text[match.end() :].strip()) for match in found]


def _column(table: Table, text: str) -> str | None:
    return next((name for name in (text, text.strip(" `")) if name in table), None)


def _literal(text: str) -> str:
    return re.sub(r"^(-?\d+)\.0*$", r"\1", columns.spelling(text.strip(" '\"")))


def _to_number(text: str, expression: object) -> float:
    with suppress(ValueError):
        number = float(text)
        if not np.isnan(number):
            return number
    raise DataError(f"In {expression!r}, {text!r} must be a number.")

"""The row filter behind `--where`. A condition is matched against a pattern, never run."""

import operator
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mpr.cohort.table import columns
from mpr.cohort.table.access import Table
from mpr.errors import DataError, listing, unknown, warn
from mpr.files.dates import holds_dates, to_dates
from mpr.files.positions import for_each_row
from mpr.files.precision import at_bound, in_single
from mpr.files.spelling import MISSING

QUOTED = r"""(?<!\w)(?:"[^"]*"|'[^']*'|`[^`]*`)"""
OPERATOR = r"[=!<>]=|<>|[<>=]|\s(?:not\s+)?in(?=\s*[(\[])"
ORDERINGS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
NEGATIONS = ("!=", "<>", "not in")
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.I)
FORM = 'Write comparisons such as "arm == A", "age >= 18" or "site in (1, 2)", joined by "and" or "or".'


def keep_rows(frame: pd.DataFrame, conditions: Sequence[str]) -> pd.DataFrame:
    """The rows that meet every condition, with their index labels. As usual, "and" binds more tightly than "or"."""
    table = Table(frame)
    kept = np.ones(len(frame), bool)
    for condition in conditions:
        try:
            kept &= _meets(table, condition)
        except DataError as error:
            raise DataError(f"Cannot use --where {condition!r}. {error}") from None
    if conditions and not kept.any():
        raise DataError(f"No row meets --where {' and '.join(map(repr, conditions))}.")
    return frame if kept.all() else frame[kept]


def _meets(table: Table, condition: str) -> np.ndarray:
    alternatives = [_clauses(part, r"\sand\s|&&?") for part in _clauses(condition, r"\sor\s|\|\|?")]
    return np.any([np.all([_compare(table, clause) for clause in part], axis=0) for part in alternatives], axis=0)


def _clauses(text: str, joiner: str) -> list[str]:
    """Split only where a comparison follows, so that `site == head and neck` stays whole."""
    cuts = _find(joiner, text)
    stops = [*(cut.start() for cut in cuts[1:]), len(text)]
    cuts = [cut for cut, stop in zip(cuts, stops, strict=False) if _find(OPERATOR, text[cut.end() : stop])]
    return _split(text, [cut for cut in cuts if _find(OPERATOR, text[: cut.start()])])


def _find(pattern: str, text: str) -> list[re.Match[str]]:
    """The matches that are outside quotes."""
    return [found for found in re.finditer(f"{QUOTED}|({pattern})", text, re.I) if found[1]]


def _split(text: str, cuts: list[re.Match[str]]) -> list[str]:
    edges = [0, *(edge for cut in cuts for edge in cut.span()), len(text)]
    return [text[start:stop].strip() for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def _unquote(text: str) -> str:
    return text[1:-1] if re.fullmatch(QUOTED, text) else text


def _compare(table: Table, clause: str) -> np.ndarray:
    # A column's name may hold an operator, so each is tried as the one that ends the name.
    attempts = [(*_split(clause, [found]), " ".join(found[0].lower().split())) for found in _find(OPERATOR, clause)]
    known = [(_unquote(name), value, symbol) for name, value, symbol in attempts if _unquote(name) in table]
    if not known and clause.startswith("("):
        if clause.endswith(")") and not clause.startswith("(("):  # as pandas users write them
            return _compare(table, clause[1:-1].strip())
        raise DataError('Brackets cannot group comparisons. Give --where twice to join two conditions by "and".')
    if not attempts or (known and not known[0][1]):
        raise DataError(FORM)
    if not known:
        raise unknown("column", _unquote(attempts[0][0]), table.names)
    name, value, symbol = known[0]
    if symbol in ORDERINGS:
        return _order(table, name, symbol, _unquote(value))
    if symbol.endswith("in") and value[0] + value[-1] not in ("()", "[]"):
        raise DataError(FORM)
    items = filter(None, _split(value[1:-1], _find(",", value[1:-1]))) if symbol.endswith("in") else [value]
    are_equal = _equals(table, name, [_unquote(item) for item in items])
    return ~are_equal if symbol in NEGATIONS else are_equal


def _equals(table: Table, name: str, wanted: list[str]) -> np.ndarray:
    """A value that never occurs is refused, since it is most likely misspelt."""
    codes, values = columns.distinct(table[name])
    keys = [set(map(_key, columns.names_for(table, name, value))) for value in values]
    found = np.zeros(len(codes), bool)
    for item in wanted:
        key = _key(_date(item) if table[name].dtype.kind == "M" and item not in MISSING else item)
        forms = {key, in_single(key)} if isinstance(key, float) else {key}
        matches = [not forms.isdisjoint(each) for each in keys]
        means_blank = item.strip() in MISSING and not any(matches)
        if not (any(matches) or means_blank):
            raise DataError(f"Column {name!r} is never {item!r}. Its values are {listing(values, 12)}.")
        found |= for_each_row(matches, codes, means_blank)
    return found


def _key(value: object) -> object:
    """What a cell shares with a typed value that means the same."""
    if isinstance(value, pd.Timestamp):
        return value.tz_localize(None)
    text = str(value).strip()
    if re.fullmatch(r"[-+]?\d{1,30}", text):  # a long ID has more digits than a float
        return int(text)
    return float(text) if NUMBER.fullmatch(text) else columns.spelling(value)


def _order(table: Table, name: str, symbol: str, bound: str) -> np.ndarray:
    if holds_dates(table[name]):
        values = (to_dates({name: table[name]}) or {})[name].to_numpy()
        limit = _date(bound).to_datetime64()
    elif NUMBER.fullmatch(bound):
        limit = float(bound)
        values = at_bound(columns.numeric(table, name), limit)
    else:
        raise DataError(f"After {symbol}, {bound!r} must be a number.")
    if (blank := np.isnan(values)).any():
        warn(f"{name!r} is blank in {table.rows(blank)}, and a blank does not meet {name} {symbol} {bound}.")
    return ORDERINGS[symbol](values, limit)


def _date(text: str) -> pd.Timestamp:
    if not re.match(r"\d{4}-\d\d?-\d", text) or not holds_dates(pd.Series([text])):
        raise DataError(f"{text!r} must be a date with its year first, such as 2020-04-25.")
    return (to_dates({"": pd.Series([text])}) or {})[""].iloc[0]

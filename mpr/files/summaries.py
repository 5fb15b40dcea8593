"""Rows that are not subjects: notes, totals, means and the like."""

import re
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.files.grid import Grid, Row
from mpr.files.spelling import filled, is_number, is_word

_TOTAL = "(grand |sub-?)?totals?|sum|summe|gesamt|mean|average|median"
SUMMARY = re.compile(rf"({_TOTAL})( *[:(].*)?", re.I)
#: Labels that could also be a name or a level, and so need more evidence.
STATISTIC = re.compile(
    rf"({_TOTAL}|overall|all|avg|mittelwert|moyenne|media|totale|somme|suma|n|count|s\.?[de]\.?|sem|std?\.? ?dev\w*|std"
    r"|standard (deviation|error)|var(iance)?|min(imum)?|max(imum)?|range|iqr|q[13]|missing)\.?([ :(±/].*)?"
    r"|.* (total|average|mean)",
    re.I,
)
SUBTOTAL = re.compile(r"(grand |sub-?)totals?.*|mean( *[:(].*)?|.+ (total|average|mean)|totals? *[:(].*", re.I)
SPELLINGS = [
    spell(word)
    for word in ("total", "totals", "subtotal", "grand total", "mean", "average", "median")
    for spell in (str.lower, str.upper, str.title, str.capitalize)
]
QUARTILES = ("25%", "50%", "75%")
#: A table must have this many rows above a summary for the numbers to show that it is one.
FEWEST_ROWS = 5
#: In a longer table than this, a column in which this share of the labels differ is one of IDs.
FEWEST_IDS = 12
ID_SHARE = 0.6
#: How many rows at the start and at the end may be summaries that only their numbers reveal.
MOST_AT_THE_START = 2
MOST_UNLABELLED = 6
#: How many columns, from the left, may hold the label of a subtotal.
LABEL_COLUMNS = 3
#: A label that more of the rows have is a level.
SUBTOTAL_SHARE = 1 / 3
SAMPLE_LABELS = 1000
SAMPLE_IDS = 100
#: A match is beyond coincidence if the column's spread is this many times the rounding of the value.
FINE_MATCH = 200
#: A computed statistic may be out by this much, in proportion; and one of numbers beyond `LARGEST` would overflow.
ROUNDING = 1e-9
LARGEST = 1e100


class Match(NamedTuple):
    """Whether a value is a statistic of a column, to the digits shown; and whether that can hardly be chance."""

    is_statistic: bool
    is_proof: bool = False


def count_footers(grid: Grid, rows: np.ndarray, width: int) -> int:
    """How many rows at the end are notes, or are labelled as summaries."""
    if width == 1:
        return 0
    sample = grid.sample(rows)
    count = labelled = 0
    for taken in range(1, len(rows)):
        at = len(rows) - taken
        row = grid.row(rows[at])
        label, *others = filled(row)
        column = next(column for column, cell in enumerate(row) if str(cell).strip())
        # "total" is also a kind of surgery: a label that occurs higher in its column is a level.
        if any(other[column : column + 1] == (row[column],) for other in sample[:at]):
            break
        is_note = all(map(is_word, filled(row))) and (len(row) < width or (not others and column == 0))
        if is_note:
            count = taken
        elif SUMMARY.fullmatch(label) and not any(map(is_word, others)):
            count = taken
            labelled += 1
        elif (STATISTIC.fullmatch(label) or (labelled and label in QUARTILES)) and not any(map(_has_letters, others)):
            labelled += 1
            if labelled > 1 or rows[at] > rows[at - 1] + 1 or _has_odd_blank(row, sample[:at]):
                count = taken
        else:
            break
    return count


def find_summaries(frame: pd.DataFrame) -> np.ndarray:
    """Marks the summaries that only the whole table reveals. Its index holds the rows' numbers."""
    found = np.zeros(len(frame), bool)
    for at in range(min(LABEL_COLUMNS, frame.shape[1] - 1)):
        if frame.dtypes.iloc[at].kind == "O":
            found |= _subtotals(frame, at)
    for cut in range(max(FEWEST_ROWS, len(frame) - MOST_UNLABELLED), len(frame)):
        # The first summary must prove itself. Those below it need only agree.
        below = (_summarises(frame, cut, at, proofs_needed=0) for at in range(cut + 1, len(frame)))
        if _summarises(frame, cut, cut, proofs_needed=2) and all(below):
            found[cut:] = True
            break
    return found | _labelled_anywhere(frame)


def _labelled_anywhere(frame: pd.DataFrame) -> np.ndarray:
    """Summaries at either end, whose one word is a label in any column, and whose numbers all bear it out."""
    found = np.zeros(len(frame), bool)
    is_text = np.array([dtype.kind == "O" for dtype in frame.dtypes], bool)
    if len(frame) <= FEWEST_ROWS or not is_text.any():
        return found
    positions = np.arange(len(frame))
    ends = np.union1d(positions[:MOST_AT_THE_START], positions[-MOST_UNLABELLED:])
    text = frame.iloc[:, is_text]
    for at, row in zip(ends, text.iloc[ends].to_numpy(object), strict=True):
        words = [(column, cell) for column, cell in enumerate(row) if pd.notna(cell) and is_word(cell)]
        if len(words) == 1:
            column, label = words[0]
            found[at] = bool(STATISTIC.fullmatch(label)) and (text.iloc[:, column] == label).sum() == 1
    numbers = list(frame.select_dtypes("number", "timedelta").to_numpy(float).T) if found.any() else []
    subjects = [values[~found & ~np.isnan(values)] for values in numbers]
    for at in np.flatnonzero(found):
        pairs = [(float(x[at]), rest) for x, rest in zip(numbers, subjects, strict=True) if not np.isnan(x[at])]
        found[at] = len(pairs) > 1 and all(
            _match(value, rest).is_statistic or (len(rest) > 1 and value == np.median(rest)) for value, rest in pairs
        )
    return found


def _has_letters(cell: object) -> bool:
    return is_word(cell) and any(map(str.isalpha, str(cell)))


def _has_odd_blank(row: Row, above: list[Row]) -> bool:
    blanks = (column for column, cell in enumerate(row) if not str(cell).strip())
    return any(all(filled(other[column : column + 1]) for other in above) for column in blanks)


def _subtotals(frame: pd.DataFrame, column: int) -> np.ndarray:
    """Labelled summaries among the rows. The label must be out of place, or the numbers must bear it out."""
    labels = frame.iloc[:, column]
    found = labels.isin(SPELLINGS).to_numpy(copy=True)
    start = labels.iloc[:SAMPLE_LABELS].dropna()
    among_ids = len(frame) > FEWEST_IDS and (
        start.nunique() > ID_SHARE * len(start) or _are_numbers(start.iloc[:SAMPLE_IDS])
    )
    if not among_ids or found.any():
        found |= labels.isin([label for label in labels.dropna().unique()[:SAMPLE_LABELS] if SUBTOTAL.fullmatch(label)])
    if not found.any() or found.mean() > SUBTOTAL_SHARE:
        return np.zeros(len(frame), bool)
    others = frame.iloc[:, np.arange(frame.shape[1]) != column]
    words = others.loc[found, [dtype.kind == "O" for dtype in others.dtypes]].map(_has_letters)
    lacking = (others[found].isna().all() & others[~found].notna().all()).any()
    words_allowed = 1 if lacking else 0  # a row that lacks what all subjects have may also name its group
    if (words.sum(axis=1) > words_allowed).any() or not (among_ids or _closes_a_group(others, int(found.argmax()))):
        return np.zeros(len(frame), bool)
    for at in np.flatnonzero(found):  # a standard deviation follows its mean
        while at + 1 < len(frame) and not found[at + 1] and STATISTIC.fullmatch(str(labels.iloc[at + 1])):
            if not among_ids and not others.iloc[at + 1].isna().any():
                break
            at += 1
            found[at] = True
    return found


def _closes_a_group(frame: pd.DataFrame, at: int) -> bool:
    """Whether the row's numbers are statistics of all the rows before it, one of them beyond coincidence."""
    numbers = frame.iloc[: at + 1].select_dtypes("number").to_numpy(float).T
    verdicts = [_match(float(x[-1]), x[:-1][~np.isnan(x[:-1])]) for x in numbers if not np.isnan(x[-1])]
    return all(match.is_statistic for match in verdicts) and any(match.is_proof for match in verdicts)


def _are_numbers(labels: pd.Series) -> bool:
    return 2 * sum(map(is_number, labels)) > len(labels)


def _summarises(frame: pd.DataFrame, cut: int, at: int, proofs_needed: int) -> bool:
    """Whether each number in row `at` is a statistic of the rows before `cut`, some of them beyond coincidence."""
    proofs = words = 0
    stands_apart = frame.index[cut] > frame.index[cut - 1] + 1
    for _, column in frame.items():
        value, above = column.iloc[at], column.iloc[:cut]
        if pd.isna(value):
            stands_apart |= bool(above.notna().all())
        elif column.dtype.kind in "if":
            match = _match(float(value), above.dropna().to_numpy(float))
            if not match.is_statistic:
                return False
            proofs += match.is_proof
        elif not is_number(value):
            words += 1
            is_level = (above.iloc[:SAMPLE_LABELS] == value).any()
            if words > 1 or is_level:
                return False
    if stands_apart:  # a blank row above it, or a blank where all subjects have a value
        proofs += 1
    return proofs >= proofs_needed


def _match(value: float, above: np.ndarray) -> Match:
    if len(above) < 2 or not np.abs(np.append(above, value)).max() < LARGEST:
        return Match(False)
    last_digit = 10.0 ** min(0, int(Decimal(repr(value)).normalize().as_tuple().exponent))
    tolerance = max(last_digit / 2, ROUNDING * abs(value))

    def is_among(*statistics: float) -> bool:
        return bool(np.abs(np.array(statistics) - value).min() <= tolerance)

    count = len(above)
    total = above.sum()
    mean = total / count
    spread = above.std()
    if is_among(total) and value > above.max() and np.count_nonzero(above) > 2:
        return Match(True, is_proof=True)
    if is_among(mean, spread, spread * np.sqrt(count / (count - 1))):
        fraction_among_wholes = value % 1 and not (above % 1).any()
        return Match(True, is_proof=bool(FINE_MATCH * tolerance < spread or fraction_among_wholes))
    percentage = 100 * mean
    return Match(is_among(total, count, above.min(), above.max(), percentage))

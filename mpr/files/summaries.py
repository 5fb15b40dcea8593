"""Rows that are not subjects: notes, totals, means and the like."""

import re
from decimal import Decimal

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
FEWEST_ROWS = 5
FEWEST_IDS = 12
MOST_UNLABELLED = 6
LABEL_COLUMNS = 3


def count_footers(grid: Grid, rows: np.ndarray, width: int) -> int:
    """How many rows at the end are notes, or are labelled as summaries."""
    sample, count, labelled = grid.sample(rows), 0, 0
    for taken in range(1, len(rows) if width > 1 else 0):
        at = len(rows) - taken
        row = grid.row(rows[at])
        label, *others = filled(row)
        column = next(column for column, cell in enumerate(row) if str(cell).strip())
        # "total" is also a kind of surgery: a label that occurs higher in its column is a level.
        if any(other[column : column + 1] == (row[column],) for other in sample[:at]):
            break
        is_note = all(map(is_word, filled(row))) and (len(row) < width or (not others and column == 0))
        if is_note or (SUMMARY.fullmatch(label) and not any(map(is_word, others))):
            count, labelled = taken, labelled + (not is_note)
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
        if _summarises(frame, cut, cut, 2) and all(_summarises(frame, cut, at, 0) for at in range(cut + 1, len(frame))):
            found[cut:] = True
            break
    return found | _labelled_anywhere(frame)


def _labelled_anywhere(frame: pd.DataFrame) -> np.ndarray:
    """Summaries at either end, whose one word is a label in any column, and whose numbers all bear it out."""
    found, is_text = np.zeros(len(frame), bool), np.array([dtype.kind == "O" for dtype in frame.dtypes], bool)
    if len(frame) <= FEWEST_ROWS or not is_text.any():
        return found
    ends, text = np.unique(np.r_[:2, -MOST_UNLABELLED:0] % len(frame)), frame.iloc[:, is_text]
    for at, row in zip(ends, text.iloc[ends].to_numpy(object), strict=True):
        words = [(column, cell) for column, cell in enumerate(row) if pd.notna(cell) and is_word(cell)]
        if len(words) == 1 and STATISTIC.fullmatch(label := words[0][1]):
            found[at] = (text.iloc[:, words[0][0]] == label).sum() == 1
    numbers = list(frame.select_dtypes("number", "timedelta").to_numpy(float).T) if found.any() else []
    subjects = [values[~found & ~np.isnan(values)] for values in numbers]
    for at in np.flatnonzero(found):
        pairs = [(float(x[at]), rest) for x, rest in zip(numbers, subjects, strict=True) if not np.isnan(x[at])]
        found[at] = len(pairs) > 1 and all(
            _is_statistic(value, rest)[0] or (len(rest) > 1 and value == np.median(rest)) for value, rest in pairs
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
    start = labels.iloc[:1000].dropna()
    among_ids = len(frame) > FEWEST_IDS and (start.nunique() > 0.6 * len(start) or _are_numbers(start.iloc[:100]))
    if not among_ids or found.any():
        found |= labels.isin([label for label in labels.dropna().unique()[:1000] if SUBTOTAL.fullmatch(label)])
    if not found.any() or found.mean() > 1 / 3:
        return np.zeros(len(frame), bool)
    others = frame.iloc[:, np.arange(frame.shape[1]) != column]
    words = others.loc[found, [dtype.kind == "O" for dtype in others.dtypes]].map(_has_letters)
    lacking = (others[found].isna().all() & others[~found].notna().all()).any()
    if (words.sum(axis=1) > int(lacking)).any() or not (among_ids or _closes_a_group(others, int(found.argmax()))):
        return np.zeros(len(frame), bool)
    for at in np.flatnonzero(found):  # a standard deviation follows its mean
        while at + 1 < len(frame) and not found[at + 1] and STATISTIC.fullmatch(str(labels.iloc[at + 1])):
            if not among_ids and not others.iloc[at + 1].isna().any():
                break
            found[at := at + 1] = True
    return found


def _closes_a_group(frame: pd.DataFrame, at: int) -> bool:
    """Whether the row's numbers are statistics of all the rows before it, one of them beyond coincidence."""
    numbers = frame.iloc[: at + 1].select_dtypes("number").to_numpy(float).T
    verdicts = [_is_statistic(float(x[-1]), x[:-1][~np.isnan(x[:-1])]) for x in numbers if not np.isnan(x[-1])]
    return all(matches for matches, _ in verdicts) and any(is_proof for _, is_proof in verdicts)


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
            matches, is_proof = _is_statistic(float(value), above.dropna().to_numpy(float))
            if not matches:
                return False
            proofs += is_proof
        elif not is_number(value) and ((words := words + 1) > 1 or (above.iloc[:1000] == value).any()):
            return False
    return proofs >= proofs_needed - stands_apart


def _is_statistic(value: float, above: np.ndarray) -> tuple[bool, bool]:
    """Whether the value is a statistic of those above, to the digits shown; and whether that can hardly be chance."""
    if len(above) < 2 or not np.abs(np.append(above, value)).max() < 1e100:
        return False, False
    last_digit = 10.0 ** min(0, int(Decimal(repr(value)).normalize().as_tuple().exponent))
    tolerance = max(last_digit / 2, 1e-9 * abs(value))
    total, spread = above.sum(), above.std()
    moments = np.array([total / len(above), spread, spread * np.sqrt(len(above) / (len(above) - 1))])
    if abs(total - value) <= tolerance and value > above.max() and np.count_nonzero(above) > 2:
        return True, True
    if np.abs(moments - value).min() <= tolerance:
        return True, bool(200 * tolerance < spread or (value % 1 and not (above % 1).any()))
    others = np.array([total, len(above), above.min(), above.max(), 100 * moments[0]])
    return bool(np.abs(others - value).min() <= tolerance), False

"""A file of other people, to predict for or to test the model on. The first file's options hold where they can."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

import mpr
from mpr.cli.flags import Reading
from mpr.cli.messages import in_command_terms
from mpr.cohort.table.where import keep_rows
from mpr.errors import collected_warnings, warn
from mpr.files.options import Missing, missing_from_flags
from mpr.files.reader import read_numbered
from mpr.model.result import Result

if TYPE_CHECKING:
    from mpr.model.resampling.validation import Validation

HOW_TEXT_IS_WRITTEN = ("encoding", "delimiter", "decimal")
WHERE_THE_TABLE_IS = ("sheet", "header")
#: Two files overlap if this share of the second's rows are in the first, beyond what chance would give.
OVERLAP = 0.1


class External(NamedTuple):
    """The model's test on the file of --validate-on."""

    name: str
    n: int
    n_events: int
    validation: "Validation"
    notes: list[str]
    is_doubted: bool  # a warning says that the file may be written otherwise, or that it lost rows
    overlaps: bool  # it repeats rows that were fitted


def to_predict(file: Path, reading: Reading) -> pd.DataFrame:
    """Such a file is often typed by hand, so it need not be laid out like the first."""
    return read_numbered(file, **_for_a_like_file(file, reading, HOW_TEXT_IS_WRITTEN), missing=_missing(reading))


def to_validate_on(file: Path, reading: Reading) -> pd.DataFrame:
    layout = _for_a_like_file(file, reading, HOW_TEXT_IS_WRITTEN + WHERE_THE_TABLE_IS)
    whole = read_numbered(file, **layout, dates=reading.dates, missing=_missing(reading))
    try:
        return keep_rows(whole, reading.where) if reading.where else whole
    except mpr.DataError as error:
        raise mpr.DataError(f"The file of --validate-on is read like the first. {error}") from None


def _for_a_like_file(file: Path, reading: Reading, options: tuple[str, ...]) -> dict[str, Any]:
    """These options have no meaning for a file in another format."""
    is_alike = file.suffix.lower() == reading.file.suffix.lower() or "-" in (str(file), str(reading.file))
    return {name: getattr(reading, name) for name in options} if is_alike else {}


def _missing(reading: Reading) -> Missing:
    return Missing(missing_from_flags(reading.missing), may_lack_columns=True)


def validate(result: Result, first: pd.DataFrame, second: pd.DataFrame, name: str) -> External:
    def reworded(message: object) -> str:
        return in_command_terms(message, new=name)

    try:
        with collected_warnings() as doubts:
            validation = mpr.validate(result, new=second)
    except mpr.DataError as error:
        raise mpr.DataError(
            f"Cannot test the model on {name}. {reworded(error)} The flags hold for both files, so write this one as "
            "the first is written."
        ) from None

    overlap = _overlap(first, second, name)
    notes = [*overlap, *map(reworded, validation.notes)]
    for doubt in [*overlap, *map(reworded, doubts)]:
        warn(doubt)
    n, n_events = map(int, validation.folds[["n", "n_events"]].iloc[0])
    return External(name, n, n_events, validation, notes, is_doubted=bool(doubts), overlaps=bool(overlap))


def _overlap(first: pd.DataFrame, second: pd.DataFrame, name: str) -> list[str]:
    """A sentence, if the model would be tested on rows that it was fitted to."""
    unique = (frame.loc[:, ~frame.columns.duplicated()] for frame in (first, second))
    both = pd.concat(unique, join="inner", ignore_index=True)
    rows = pd.util.hash_pandas_object(both, index=False)
    fitted, tested = rows.iloc[: len(first)], rows.iloc[len(first) :]
    # Where values are few, rows match by chance: about as often as a fitted row matches another.
    by_chance = fitted.duplicated(keep=False).mean()
    repeated = tested.isin(fitted)
    if repeated.mean() <= 2 * by_chance + OVERLAP:
        return []
    return [
        f"Of the {len(second):,} rows of {name}, {repeated.sum():,} are also in the data that the model was fitted to, "
        "so the test on that file flatters the model."
    ]

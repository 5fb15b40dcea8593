"""From a column of the user's table to numbers or a factor. Missing values stay missing."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mpr.cohort.table.access import Table
from mpr.cohort.table.variable import Variable
from mpr.errors import DataError, listing, warn
from mpr.files.positions import BLANK, for_each_row, renumbered, tally
from mpr.files.precision import quieten
from mpr.files.spelling import MISSING, UNCALCULATED

Column: TypeAlias = NDArray[np.float64] | pd.Categorical

#: Text that spells more different numbers than this is a measurement, not a set of codes.
MAX_CODES = 10
#: A number beyond this would overflow when it is squared and summed.
LARGEST = 1e100
WITH_UNIT = re.compile(r"[$€£¥] ?-?[\d.,]+|-?[\d.,]+ ?[^\d\s.,][^\d]*")


class UncalculatedError(DataError):
    """A workbook's column has no values yet. Leaving it out of a model would not be what its author meant."""


def covariates(table: Table, variables: Sequence[Variable]) -> dict[Variable, Column]:
    """Each variable's `covariate`. Plain numeric columns are taken in one block, which is many times quicker."""
    is_bare = [isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in table.dtypes]
    positions = {variable: table.position(variable.column) for variable in variables}
    bare = {variable: at for variable, at in positions.items() if is_bare[at] and not variable.as_factor}
    if all(is_bare) and 2 * len(bare) > len(is_bare):  # NumPy picks columns in a fraction of pandas' time
        block = table.frame.to_numpy(float).T[list(bare.values())]
    else:
        block = table.frame.take(list(bare.values()), axis=1).to_numpy(float, copy=True).T
    block = np.ascontiguousarray(block)
    if np.isnan(block.max(initial=0)):
        quieten(block)
    extreme = max(np.fmax.reduce(block, None, initial=0), -np.fmin.reduce(block, None, initial=0))
    ready = dict(zip(bare, block, strict=True)) if extreme <= LARGEST else {}
    if len(ready) == len(positions):
        return ready
    return {variable: ready[variable] if variable in ready else covariate(table, *variable) for variable in variables}


def covariate(table: Table, name: str, as_factor: bool) -> Column:
    """Numbers if the column holds numbers or booleans, else a factor."""
    series = table[name]
    if as_factor or isinstance(series.dtype, pd.CategoricalDtype):
        return _factor(series, name)
    if series.dtype.kind in "biufmMc":
        return numeric(table, name)
    codes, values = distinct(series)
    are_numbers = np.array([not np.isnan(_number(value)) for value in values], bool)
    if are_numbers.all():
        spelt = all(isinstance(value, str) for value in values)
        return _factor(series, name) if spelt and 0 < len(values) <= MAX_CODES else numeric(table, name)
    mostly_numbers = are_numbers[codes[codes != BLANK]].mean() > 0.5 or are_numbers.sum() > MAX_CODES
    all_with_units = len(values) > MAX_CODES and all(WITH_UNIT.fullmatch(str(value)) for value in values)
    if mostly_numbers or all_with_units:  # a measurement, which is refused with the cells that are not numbers
        return numeric(table, name, f" If its values are levels, write C({name}) in the formula.")
    return _factor(series, name)


def numeric(table: Table, name: str, advice: str = "") -> NDArray[np.float64]:
    """A column's numbers. Where it shows a file's value labels, these are their codes."""
    series = table[name]
    labels = table.labels(name)
    if labels and isinstance(series.dtype, pd.CategoricalDtype):
        positions, values = distinct(series)
        stored = [labels[value].code if value in labels else value for value in values]
        series = pd.Series(for_each_row(stored, positions, None, object), name=name)
    return numbers_in(series, table, name, advice)


def names_for(table: Table, name: str, value: object) -> list:
    """A value as the column shows it, and then as its code and its label, if the file gave it one."""
    label = table.labels(name).get(value)
    return [value] if label is None else [value, label.in_full, label.text, label.code]


def numbers_in(series: pd.Series, table: Table, name: str, advice: str = "") -> NDArray[np.float64]:
    """The numbers in a series that stands for the table's column of this name."""
    if series.dtype.kind in "mMc":
        raise DataError(f"Column {name!r} holds {series.dtype} values. Convert it to numbers, such as months or years.")
    if series.dtype.kind in "biuf":
        numbers = series.to_numpy(float, copy=True, na_value=np.nan)
    else:
        codes, values = distinct(series)
        numbers = for_each_row([_number(value) for value in values], codes, np.nan)
        if (stray := np.isnan(numbers) & (codes != BLANK)).any():
            raise DataError(
                f"Column {name!r} should hold numbers, but has {listing(values[c] for c in pd.unique(codes[stray]))} "
                f"in {table.rows(stray)}. Replace each with a plain number, or leave it blank.{advice}"
            )
    if (huge := np.abs(numbers) > LARGEST).any():
        raise DataError(
            f"Column {name!r} is infinite or beyond {LARGEST:g} in {table.rows(huge)}. Correct or drop these."
        )
    return numbers


def with_levels(table: Table, name: str, levels: pd.Index) -> pd.Categorical:
    """A column of new data, as a factor with the levels of the fit."""
    codes, values = distinct(table[name])
    position = {spelling(level): index for index, level in enumerate(levels)}

    def level_of(value: object) -> int:
        spellings = map(spelling, names_for(table, name, value))
        return next((position[each] for each in spellings if each in position), BLANK)

    recoded = for_each_row([level_of(value) for value in values], codes, BLANK)
    unseen = (recoded == BLANK) & (codes != BLANK)
    if unseen.any():
        raise DataError(
            f"Column {name!r} has {listing(values[code] for code in pd.unique(codes[unseen]))} in "
            f"{table.rows(unseen)}, which the fit did not see. Its levels are {listing(levels, 12)}."
        )
    return pd.Categorical.from_codes(recoded, levels)


def distinct(series: pd.Series) -> tuple[np.ndarray, list]:
    """A column's different values, with text trimmed, and each row's position among them: `BLANK` where missing."""
    cells = series.to_numpy() if series.dtype == object else series  # pandas 2.2 overflows on a vast integer
    try:
        codes, found = pd.factorize(cells, sort=isinstance(series.dtype, pd.CategoricalDtype))
    except (TypeError, NotImplementedError):
        raise DataError(f"Column {series.name!r} holds lists or other objects. Use numbers or text.") from None
    values = [" ".join(value.split()) if isinstance(value, str) else value for value in found.tolist()]
    if UNCALCULATED in values:
        raise UncalculatedError(
            f"Column {series.name!r} holds formulas that were never calculated. Open and save the workbook, so that "
            "they are."
        )
    blank = {""} if isinstance(series.dtype, pd.CategoricalDtype) else MISSING
    present = np.array([value not in blank for value in values], bool)
    return renumbered(codes, present), [value for value, kept in zip(values, present, strict=True) if kept]


def spelling(value: object) -> str:
    """What two values share if they are the same level."""
    text = unicodedata.normalize("NFKC", str(plain(value))).casefold()
    return re.sub(r"[\s\u200b\ufeff]|(?<=\w)\.\s*$", "", text)


def _factor(series: pd.Series, name: str) -> pd.Categorical:
    """Levels come in a categorical column's own order, and otherwise in numerical or alphabetical order."""
    codes, values = distinct(series)
    variants: dict[str, Counter] = {}
    for value, count in zip(values, tally(codes, len(values)), strict=True):
        variants.setdefault(spelling(value), Counter())[plain(value)] += count
    if len(variants) < len(values):
        merged = [key for key, count in Counter(map(spelling, values)).items() if count > 1]
        commonest = listing(variants[key].most_common(1)[0][0] for key in merged)
        warn(
            f"In column {name!r}, levels that differ only by case, spaces or a full stop were merged into {commonest}."
        )
    levels = [counts.most_common(1)[0][0] for counts in variants.values()]
    if not isinstance(series.dtype, pd.CategoricalDtype):
        levels.sort(key=lambda level: (np.nan_to_num(_number(level), nan=np.inf), str(level).casefold()))
    position = {spelling(level): index for index, level in enumerate(levels)}
    recoded = for_each_row([position[spelling(value)] for value in values], codes, BLANK)
    return pd.Categorical.from_codes(recoded, pd.Index(levels, dtype=object))


def plain(value: object) -> Hashable:
    """A level as text or a built-in number, whole if it can be: a missing value makes 2.0 of a column's 2."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real):
        whole = isinstance(value, int) or float(value).is_integer()
        return int(value) if whole else float(value)  # type: ignore[call-overload]
    return str(value)


def _number(value: object) -> float:
    try:
        return np.nan if isinstance(value, str) and "_" in value else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return np.nan

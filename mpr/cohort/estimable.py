"""Checks that a model can be estimated from the data: its size, its levels and its columns."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from mpr.cohort.cohort import Cohort
from mpr.cohort.design.matrix import Design
from mpr.cohort.table import kinds
from mpr.cohort.table.columns import LARGEST, Column
from mpr.errors import DataError, listing
from mpr.kernel.jit import Array, Mask
from mpr.limits import MAX_CELLS, MAX_COEFFICIENTS, MAX_LEVELS
from mpr.selection.observations import Observations
from mpr.selection.problem import MOST_WORKING


def check_size(coefficients: int, rows: int, at_least: bool = False) -> None:
    if coefficients > MAX_COEFFICIENTS or coefficients * rows > MAX_CELLS:
        raise DataError(
            f"The model has {'at least ' * at_least}{coefficients:,} coefficients and {rows:,} rows. The limits are "
            f"{MAX_COEFFICIENTS:,} coefficients, and {MAX_CELLS:,} for coefficients times rows. Use fewer terms or "
            "fewer levels."
        )


def check_events(observed: Observations, name: str) -> None:
    """Refuse data on which not even a model with no covariates has a maximum."""
    if not observed.failed.any():
        raise DataError(
            f"There are no events in {name!r}, so no estimate exists: the likelihood rises as the hazard falls to 0. "
            "Check how events are coded."
        )
    if observed.upper is None and observed.time[observed.failed].min() == observed.time.max():
        raise DataError(
            "Every event is at the largest time, so no estimate exists: the likelihood rises without limit as the "
            "hazard piles up there."
        )
    if observed.upper is not None and not observed.event.any() and observed.time.max() <= observed.upper.min():
        raise DataError(
            f"Every event could have been at one time, {observed.upper.min():g}, and no row is known to have lasted "
            "longer. So no estimate exists: these bounds say nothing of how the hazard changes with time."
        )


def most_levels(people: float) -> float:
    return min(MAX_LEVELS, max(10, people / 2))


def is_constant(column: Column) -> bool:
    if isinstance(column, pd.Categorical):
        return len(column.categories) == 1
    return bool(column[0] == column[-1] and column.min() == column.max())


def check_factor(name: str, column: pd.Categorical, people: float) -> None:
    if (count := len(column.categories)) > most_levels(people):
        raise DataError(
            f"Column {name!r} has {count} different values in {len(column)} rows ({listing(column.categories, 3)}), "
            "so it looks like an ID, a date, free text or numbers with units. Take it out of the formula."
        )
    if count == 1:
        raise DataError(f"Column {name!r} is constant: always {column.categories[0]!r}. Take it out of the formula.")


def check_finite(names: list[str], matrix: Array, rows: pd.Index) -> None:
    """Refuse a transformation that fails on some rows, such as the logarithm of 0."""
    for name, values in zip(names, matrix, strict=True):
        if (bad := np.flatnonzero(~(np.abs(values) <= LARGEST))).size:
            raise DataError(
                f"The term {name!r} is undefined or infinite in rows {listing(rows[bad].tolist())}. "
                "Change the transformation, or drop these rows."
            )


def check_columns(design: Design) -> None:
    """Refuse a term in which nothing varies. A penalty passes over a single combination that never occurs."""
    names, constant = design.encoding.names, design.constant
    for term in design.encoding.terms if constant.any() else ():
        if term.columns and constant[term.columns].all():
            _refuse_constant([names[column] for column in term.columns], "")
    if len(set(names)) < len(names):
        raise DataError(f"Two coefficients would both be called {Counter(names).most_common(1)[0][0]!r}. Rename one.")


def _refuse_constant(names: list[str], remedy: str) -> None:
    raise DataError(
        f"These columns are constant in the rows used: {listing(names)}. "
        f"Take them out of the formula, or merge levels so that every combination occurs.{remedy}"
    )


def check_unpenalised_size(coefficients: int, events: int, remedy: str) -> None:
    if coefficients > max(2, events):
        raise DataError(
            f"The model has {coefficients:,} coefficients but only {events} event{'s' * (events > 1)}, which is too "
            f"few to fit them without a penalty. Use fewer terms, or shape='1'.{remedy}"
        )
    if coefficients > MOST_WORKING:
        raise DataError(
            f"The model has {coefficients:,} coefficients, and the limit without a penalty is {MOST_WORKING:,}. "
            f"Use fewer terms or fewer levels.{remedy}"
        )


def check_unpenalised(cohort: Cohort, free: Mask, remedy: str) -> None:
    """Refuse to fit the `free` coefficients with no penalty, where it is plain that they have no maximum."""
    check_unpenalised_size(int(free.sum()), cohort.observed.n_events, remedy)
    parts = np.split(free, [cohort.shape_start])
    for in_shape, (design, part) in enumerate(zip(cohort.designs, parts, strict=True)):
        whole = {term.name for term in design.encoding.terms if part[term.columns].all()}
        filled = design.encoding.filled(cohort.columns)
        for variable in design.encoding.formula.main_effects:
            if variable.column in whole and not in_shape:  # in the shape, such a level shares the others'
                _check_levels(variable.column, filled[variable], cohort.observed, remedy)
        if not (in_shape and cohort.formulas[0] == cohort.formulas[1] and np.array_equal(parts[0], parts[1])):
            names = np.array(design.encoding.names, object)
            if (constant := design.constant & part).any():
                _refuse_constant(list(names[constant]), remedy)
            _check_independent(list(names[part][1:]), design.matrix[slice(None) if part.all() else part][1:], remedy)


def infinite_levels(codes: np.ndarray, count: int, observed: Observations) -> tuple[Mask, Mask]:
    """The levels with no events, and those whose events are all at their largest time."""
    first_event, last_time, failed = np.full(count, np.inf), np.zeros(count), observed.failed
    np.minimum.at(first_event, codes[failed], np.where(observed.event == 1, observed.time, -1.0)[failed])
    np.maximum.at(last_time, codes, observed.time)
    return np.isinf(first_event), first_event == last_time


def _check_levels(name: str, column: Column, observed: Observations, remedy: str) -> None:
    factor = kinds.levels_of(column)
    if not factor:
        return
    codes, levels = factor
    eventless = infinite_levels(codes, len(levels), observed)[0]
    if eventless.any():
        raise DataError(
            f"Column {name!r} has no events at level {listing(levels[at] for at in np.flatnonzero(eventless))}, so its "
            f"effect has no finite estimate. Merge that level with another, or drop its rows.{remedy}"
        )


def _check_independent(names: list[str], centred: Array, remedy: str) -> None:
    products = centred @ centred.T
    size = np.sqrt(np.diag(products))
    correlation = products / np.outer(size, size)
    if len(names) > 1 and np.linalg.eigvalsh(correlation)[0] < 1e-10:
        values, vectors = np.linalg.eigh(correlation)
        involved = np.flatnonzero(np.linalg.norm(vectors[:, values < 2e-10], axis=1) > 1e-3)
        derived = any(re.search(r":|\*\*", names[index]) for index in involved)
        centring = " In a power or a product, center(x) in place of x may be enough." * derived
        raise DataError(
            f"These columns are collinear, so their effects cannot be told apart: "
            f"{listing((names[index] for index in involved), 12)}. Drop one of them; of a factor's dummies, any one."
            f"{centring}{remedy}"
        )

"""From the user's arguments to a checked cohort: the order in which the checks run."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from mpr.errors import DataError, listing, warn
from mpr.kernel.families import FAMILIES
from mpr.model.checks import columns, estimable, formulas, options, outcome
from mpr.model.checks.table import Table
from mpr.model.cohort import Cohort, subset
from mpr.model.design import Design
from mpr.model.encoding import width
from mpr.selection.observations import Observations


def prepare(
    data: Any,
    time: object,
    event: object,
    scale: object = None,
    shape: object = None,
    family: object = "weibull",
    standardize: object = True,
) -> Cohort:
    family, standardize = options.choice("family", family, FAMILIES), options.flag("standardize", standardize)
    table = Table(data)
    times = outcome.require_positive(table, outcome.times(table, time))
    events = outcome.events(table, event, times)
    others = [name for name in table.names if name not in times.columns + events.columns]
    first = formulas.parse("scale", others if scale is None else scale, table.names, others)
    pair = (first, first if shape is None else formulas.parse("shape", shape, table.names, others))

    variables = list(dict.fromkeys(variable for formula in pair for variable in formula.variables.values()))
    if outcomes := [variable.column for variable in variables if variable.column not in others]:
        raise DataError(f"Column {outcomes[0]!r} is part of the outcome, so it cannot be a covariate.")
    estimable.check_size(len(variables), len(table), len(variables))
    values = {variable: columns.covariate(table, *variable) for variable in variables}

    used = [(part.name, part.values) for part in (times, events)]
    used += [(variable.column, column) for variable, column in values.items()]
    keep = _complete_rows(table, {name: pd.isna(column) for name, column in used}, events.values)
    if not keep.all():
        values = {variable: subset(column, keep) for variable, column in values.items()}
    observed = Observations(times.values[keep], events.values[keep])
    cohort = Cohort(family, str(time), observed, values, pair, standardize, int((~keep).sum()))
    _check_before_encoding(cohort, str(event), formulas.sweeping(scale, shape))
    _check_designs(cohort, table.frame.index[keep] if cohort.n_dropped else table.frame.index)
    return cohort


def _complete_rows(table: Table, missing: dict[str, np.ndarray], event: np.ndarray) -> np.ndarray:
    incomplete = np.logical_or.reduce(list(missing.values()))
    if not len(table):
        raise DataError("The data have no rows.")
    if incomplete.any():
        culprits = listing(sorted((name for name in missing if missing[name].any()), key=lambda n: -missing[n].sum()))
        if empty := [name for name in missing if missing[name].all()]:
            raise DataError(f"Column {empty[0]!r} has no values. Fill it in, or leave it out of the model.")
        if incomplete.all():
            raise DataError(f"Every row has a missing value, in {culprits}. Leave out the emptiest of these columns.")
        warn(
            f"Dropped {incomplete.sum()} of {len(table)} rows for missing values in {culprits}: "
            f"{table.rows(incomplete)}.{_censoring_lost(missing, event == 0)}"
        )
    return ~incomplete


def _censoring_lost(missing: dict[str, np.ndarray], censored: np.ndarray) -> str:
    """A column such as the cause of death leaves only the events, and so a fit that is badly biased."""
    for name, blank in missing.items():
        if censored.any() and blank[censored].all():
            return f" No censored row is left, as {name!r} is missing in all of them. Fill it in, or leave it out."
    return ""


def _check_before_encoding(cohort: Cohort, event_name: str, swept_in: tuple[str, str] | None) -> None:
    time, event = cohort.time, cohort.event
    estimable.check_events(time, event, event_name)
    for variable, column in cohort.columns.items():
        estimable.check_covariate(variable.column, column, time, swept_in)
    estimable.check_size(
        sum(width(formula, cohort.columns, len(time)) for formula in cohort.formulas), len(time), int(event.sum())
    )
    scale, shape = (formula.main_effects for formula in cohort.formulas)
    for variable in scale | shape:
        estimable.check_levels(variable.column, cohort.columns[variable], time, event, variable in shape)


def _check_designs(cohort: Cohort, rows: pd.Index) -> None:
    estimable.check_size(len(cohort.labels), len(cohort.time), int(cohort.event.sum()))
    for design in cohort.designs[: 1 if cohort.formulas[0] == cohort.formulas[1] else 2]:
        names = design.encoding.names
        if not np.isfinite(design.spread).all():
            estimable.check_finite(names, design.encoding.matrix(cohort.columns, len(rows)), rows)
        if design.encoding.spec is not None:
            _check_row_by_row(cohort, design)
        estimable.check_spread(names, design.centre, design.spread)
        estimable.check_independent(names[1:], design.matrix[1:])
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise DataError(f"Two coefficients would both be called {repeated[0]!r}. Rename that column.")
        if not cohort.standardize:
            estimable.warn_of_raw_units(names, design.spread)
    if not cohort.standardize and len(cohort.designs[1].spread) > 1:
        estimable.warn_of_time_unit(cohort.time.mean() ** FAMILIES[cohort.family].shape_dimension)


def _check_row_by_row(cohort: Cohort, design: Design) -> None:
    def encode(row: int) -> np.ndarray:
        return design.apply({variable: column[[row]] for variable, column in cohort.columns.items()}, 1)[:, 0]

    estimable.check_row_by_row(design.encoding.names, design.matrix, encode)

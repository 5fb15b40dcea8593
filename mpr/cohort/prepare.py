"""From the user's arguments to a checked cohort: the order in which the checks run."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from mpr import options
from mpr.cohort import estimable, missing, observed, unnamed_columns
from mpr.cohort.cohort import Cohort, subset
from mpr.cohort.design import parsing
from mpr.cohort.design.encoding import Columns, width
from mpr.cohort.design.formula import Formula, columns_named
from mpr.cohort.design.handling import NOTHING, Handling
from mpr.cohort.table import columns, suspect_values
from mpr.cohort.table.access import Table
from mpr.cohort.table.variable import Variable
from mpr.errors import DataError
from mpr.kernel.families import FAMILIES

Pair = tuple[Formula, Formula]


def prepare(
    data: Any,
    time: object,
    event: object = None,
    scale: object = None,
    shape: object = None,
    family: object = "weibull",
    standardize: object = True,
    *,
    entry: object = None,
    counts: object = None,
    weights: object = None,
    cluster: object = None,
    reference_time: object = None,
    handling: Handling = NOTHING,
    also_named: Collection[str] = (),
    check_width: Callable[[int, int], object] | None = None,
) -> Cohort:
    """`also_named` are columns that the user names outside the formulas. `check_width` runs before any is encoded."""
    family = options.choice("family", family, FAMILIES)
    standardize = options.flag("standardize", standardize)
    reference = options.reference_time(reference_time)
    table = data if isinstance(data, Table) else Table(data)
    recorded = observed.read(table, time, event, entry, counts, weights, cluster)
    if not len(table):
        raise DataError("The data have no rows.")
    keeps_incomplete = handling.incomplete == "keep"
    pair, given, swept, left_out = _covariates(table, recorded, scale, shape, also_named, keeps_incomplete)

    unnamed_columns.warn_of_left_out(left_out)
    rows = missing.rows_to_fit(table, recorded, missing.blanks(given), keeps_incomplete)
    if not rows.all():
        given = {variable: subset(column, rows) for variable, column in given.items()}
    values = missing.roughly_filled(given) if keeps_incomplete else given  # the checks below take no gaps
    seen, source = observed.settle(table, recorded, rows)
    estimable.check_events(seen, recorded.event_name)
    for variable, column in values.items():
        if isinstance(column, pd.Categorical):
            estimable.check_factor(variable.column, column, seen.copies.sum())
    unnamed_columns.warn_of_suspects(values, swept, seen)

    in_scale = width(pair[0], values, len(seen))
    in_shape = in_scale if pair[1] is pair[0] else width(pair[1], values, len(seen))
    coefficients = in_scale + in_shape
    estimable.check_size(coefficients, len(seen))
    if check_width:
        check_width(coefficients, seen.n_events)
    suspect_values.warn_of_missing_codes(given)
    if cluster is None and entry is None:  # either says that a person may have several rows
        suspect_values.warn_of_repeated_ids(table, {variable.column for variable in values} - swept)
    n_dropped = len(table) - len(seen) - source.n_weightless
    source = source._replace(left_out=tuple(left_out.items()))
    labels = table.frame.index.copy(deep=True) if rows.all() else table.frame.index[rows]
    cohort = Cohort(
        family,
        recorded.time_name,
        seen,
        given,
        pair,
        standardize,
        n_dropped,
        reference,
        source,
        handling=handling,
        row_labels=labels,
    )
    estimable.check_size(sum(len(design.centre) for design in cohort.designs), len(seen))  # with what `handling` adds
    distinct_designs = cohort.designs[:1] if pair[0] == pair[1] else cohort.designs
    for design in distinct_designs:
        if not np.isfinite(design.spread).all():
            matrix = design.encoding.matrix(values, len(seen))
            estimable.check_finite(design.encoding.names, matrix, labels)
        parsing.check_row_by_row(design.encoding, values, len(seen))
        estimable.check_columns(design)
    return cohort


def _covariates(
    table: Table,
    recorded: observed.Recorded,
    scale: object,
    shape: object,
    also_named: Collection[str],
    keeps_incomplete: bool,
) -> tuple[Pair, Columns, set[str], unnamed_columns.Reasons]:
    """The formulas, their columns, which of those the user did not name, and the columns that were left out."""
    taken = {*recorded.outcome_columns, *recorded.other_columns}
    others = [name for name in dict.fromkeys(table.names) if name not in taken]
    scale = "." if scale is None else scale
    pair, variables = _formulas(table, scale, shape, others)
    if outcomes := [variable.column for variable in variables if variable.column in recorded.outcome_columns]:
        raise DataError(f"Column {outcomes[0]!r} is part of the outcome, so it cannot be a covariate.")
    estimable.check_size(sum(1 + len(formula.variables) for formula in pair), len(table), at_least=True)

    named = {*also_named, *_named(table, scale, pair[0]), *_named(table, shape, pair[1])}
    swept = dict.fromkeys(variable.column for variable in variables if variable.column not in named)
    if not swept:
        return pair, columns.covariates(table, variables), set(), {}
    reasons = unnamed_columns.unreadable(table, swept, recorded)
    values = columns.covariates(table, [variable for variable in variables if variable.column not in reasons])
    judged: Columns = values
    if keeps_incomplete:
        reasons |= unnamed_columns.not_to_be_filled(values, swept.keys() - reasons, recorded)
        judged = missing.roughly_filled({each: column for each, column in values.items() if each.column not in reasons})
    reasons |= unnamed_columns.unusable(judged, swept.keys() - reasons, pair, recorded, bool(reasons))
    if reasons:
        pair, variables = _formulas(table, scale, shape, [name for name in others if name not in reasons])
        values = {variable: values[variable] for variable in variables}
    return pair, values, swept.keys() - reasons, {name: reasons[name] for name in swept if name in reasons}


def _formulas(table: Table, scale: object, shape: object, others: list[str]) -> tuple[Pair, list[Variable]]:
    first = parsing.parse("scale", scale, table.names, others)
    second = first if shape is None else parsing.parse("shape", shape, table.names, others)
    pair = (first, second)
    return pair, list(dict.fromkeys(variable for formula in pair for variable in formula.variables.values()))


def _named(table: Table, written: object, formula: Formula) -> list[str]:
    """The columns that the user wrote, as against those that a dot stands for."""
    if written is None or (isinstance(written, str) and written == "."):
        return []
    if isinstance(written, str):
        return columns_named(written, set(table.names))
    return [variable.column for variable in formula.variables.values()]

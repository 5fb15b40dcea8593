"""One fold of a validation: the procedure learns from some rows, and gives the others their linear predictors."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.cohort import Cohort
from mpr.cohort.design.encoding import Columns
from mpr.cohort.design.formula import Formula
from mpr.cohort.table.columns import Column
from mpr.errors import ConvergenceError, DataError, collected_warnings
from mpr.kernel.families import FAMILIES, Family
from mpr.kernel.jit import Array
from mpr.model.procedure.procedure import Procedure, Run
from mpr.model.resampling import measures, narrowing
from mpr.model.resampling.draws import Part
from mpr.selection.problem import Problem


class Fold(NamedTuple):
    """All but the first field come from the other folds' rows."""

    held: Part
    family: str
    reference_time: float
    median_event_time: float
    n_selected: int  # coefficients, less the intercepts
    eta: Array  # the scale's and the shape's predictor for each held-out row
    empty_eta: Array  # the same in the model with no covariates
    n_replaced: int  # held-out rows with a value that the fit could not take, and that the nearest thing stood in for

    def _problem(self, eta: Array) -> Problem:
        return Problem(FAMILIES[self.family], eta[:1], eta[1:], self.held.observed, self.reference_time)

    @property
    def curves(self) -> Family:
        return self._problem(self.eta).curves

    @property
    def risk(self) -> Array:
        return self.curves.log_cumulative_hazard(np.array(self.median_event_time), *self.eta)

    def survival(self, time: float, eta: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.exp(-np.exp(self.curves.log_cumulative_hazard(np.array(time), *eta)))

    def mean_loglik(self, eta: Array) -> float:
        """For each unit of the held-out rows' weight."""
        problem = self._problem(eta)
        total = problem.by_row(np.ones(2))[0] + problem.loglik_offset
        # Where it overflows, the model held some row to be impossible.
        return total / problem.observed.multiplier.sum() if np.isfinite(total) else -np.inf


def predict(shared: tuple[Procedure, Cohort], task: tuple[int, Part, Part]) -> Fold:
    (procedure, whole), (number, training, held) = shared, task
    try:
        cohort = _learn(whole, training)
        run = procedure.run(narrowing.without(cohort, narrowing.gaps(cohort))[0])
        columns, unseen = _with_known_levels(whole, held.rows, cohort)
        eta, beyond = _predictors(run, columns, len(held.rows))
        empty = Procedure("fit", run.cohort.family).run(_no_covariates(run.cohort))
    except (ConvergenceError, DataError) as error:
        raise type(error)(f"The rows outside fold {number} gave no model, so it cannot be validated. {error}") from None
    return Fold(
        held,
        run.cohort.family,
        run.cohort.reference_time,
        float(measures.event_quantiles(cohort.observed, [0.5])[0]),
        int(run.estimate.selected.sum()) - 2,
        eta,
        _linear(empty, {}, len(held.rows)),
        round(held.observed.copies @ (unseen | beyond)),
    )


def _learn(whole: Cohort, training: Part) -> Cohort:
    rows, observed = training
    if not observed.n_events:
        raise DataError("They have no events.")
    if whole.source.n_zero_times:  # what they became depends on the smallest other time, which may be held out
        zero = observed.time == whole.source.zero_time
        ends = observed.time if observed.upper is None else np.append(observed.time, observed.upper)
        if np.isfinite(smallest := ends.min(where=ends > whole.source.zero_time, initial=np.inf)):
            observed = replace(observed, time=np.where(zero, smallest / 2, observed.time))
    return whole.take(rows, observed)


def _no_covariates(cohort: Cohort) -> Cohort:
    return replace(cohort, columns={}, formulas=(Formula("1", {}), Formula("1", {})), encodings=None, standardize=True)


def _with_known_levels(whole: Cohort, rows: np.ndarray, training: Cohort) -> tuple[Columns, np.ndarray]:
    """The held-out columns, with the commonest level in place of any that training lacked, and the rows so changed."""
    columns, unseen = {}, np.zeros(len(rows), bool)
    for variable, known in training.columns.items():
        column = whole.columns[variable][rows]
        if isinstance(column, pd.Categorical) and isinstance(known, pd.Categorical):
            people = np.bincount(known.codes, training.observed.multiplier, len(known.categories))
            new = people[column.codes] == 0
            column = pd.Categorical.from_codes(np.where(new, people.argmax(), column.codes), known.categories)
            unseen |= new
        columns[variable] = column
    return columns, unseen


def _predictors(run: Run, columns: Columns, rows: int) -> tuple[Array, np.ndarray]:
    """The predictors, and the rows that the formula could not take as they were, such as one beyond a spline's ends.

    Those are found by halving. If the formula has no stand-in of its own, they take the nearest training values.
    """
    with suppress(DataError), collected_warnings() as doubts:
        if np.isfinite(eta := _linear(run, columns, rows)).all() and (rows == 1 or not doubts):
            return eta, np.full(rows, bool(doubts))
    if rows == 1:
        nearest = {variable: _nearest(column, run.cohort.columns[variable]) for variable, column in columns.items()}
        return _linear(run, nearest, 1), np.ones(1, bool)
    halves = [
        _predictors(run, {variable: column[half] for variable, column in columns.items()}, len(half))
        for half in np.array_split(np.arange(rows), 2)
    ]
    return np.hstack([eta for eta, _ in halves]), np.hstack([changed for _, changed in halves])


def _nearest(value: Column, known: Column) -> Column:
    return value if isinstance(value, pd.Categorical) else known[[np.abs(known - value).argmin()]]


def _linear(run: Run, columns: Columns, rows: int) -> Array:
    designs = run.cohort.designs
    pairs = zip(designs, np.split(run.estimate.theta, [run.cohort.shape_start]), strict=True)
    return np.stack([theta[theta != 0] @ design.apply(columns, rows)[theta != 0] for design, theta in pairs])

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
from mpr.model.predictions import quantities
from mpr.model.procedure.procedure import Procedure, Run
from mpr.model.resampling import measures, narrowing
from mpr.model.resampling.draws import Part
from mpr.selection.problem import Problem


class Fold(NamedTuple):
    """Rows that a model has not seen. All but the first field come from the rows that it learnt from."""

    held: Part
    family: str
    reference_time: float
    median_event_time: float
    n_selected: int  # coefficients, less the intercepts
    eta: Array  # the scale's and the shape's predictor for each held-out row
    empty_eta: Array  # the same in the model with no covariates
    n_replaced: int  # held-out rows with a value that the fit could not take, and that the nearest thing stood in for
    watched_from: float = 0.0  # with delayed entry, when the risk score begins to count

    def _problem(self, eta: Array) -> Problem:
        return Problem(FAMILIES[self.family], eta[:1], eta[1:], self.held.observed, self.reference_time)

    @property
    def curves(self) -> Family:
        return self._problem(self.eta).curves

    @property
    def risk(self) -> Array:
        """The logarithm of the hazard gathered by the median event time, less any from before rows were watched."""
        end, start = np.array(self.median_event_time), np.array(self.watched_from)
        with np.errstate(all="ignore"):
            return quantities.log_cumulative_hazard(self.curves, end, self.eta[0], self.eta[1], start)

    def log_hazard(self, time: float) -> Array:
        with np.errstate(all="ignore"):
            return self.curves.log_hazard(np.array(time), *self.eta)

    def log_cumulative_hazard(self, time: float, eta: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.curves.log_cumulative_hazard(np.array(time), *eta)

    def hazard_between(self, start: Array, end: Array, eta: Array) -> Array:
        """For each row, the number of events that the model expects between its two times."""
        with np.errstate(all="ignore"):
            return np.exp(quantities.log_cumulative_hazard(self.curves, end, eta[0], eta[1], start))

    def mean_loglik(self, eta: Array) -> float:
        """For each unit of the held-out rows' weight."""
        problem = self._problem(eta)
        total = problem.by_row(np.ones(2))[0] + problem.loglik_offset
        # Where it overflows, the model held some row to be impossible.
        return total / problem.observed.multiplier.sum() if np.isfinite(total) else -np.inf


def predict(shared: tuple[Procedure, Cohort], task: tuple[int, Part, Part]) -> Fold:
    procedure, whole = shared
    number, training, held = task
    try:
        cohort = _learn(whole, training)
        narrowed, _ = narrowing.without(cohort, narrowing.gaps(cohort))
        run = procedure.run(narrowed)
        columns, unseen = _with_known_levels(whole, held.rows, cohort)
        eta, beyond = _predictors(run, columns, len(held.rows))
        return scored(run, held, eta, n_replaced=round(held.observed.copies @ (unseen | beyond)))
    except (ConvergenceError, DataError) as error:
        raise type(error)(f"The rows outside fold {number} gave no model, so it cannot be validated. {error}") from None


def scored(run: Run, held: Part, eta: Array, n_replaced: int = 0) -> Fold:
    """The rows to which `run` gave these predictors, with the yardsticks that its own rows set."""
    cohort = run.cohort
    empty = Procedure("fit", cohort.family).run(_no_covariates(cohort))
    median = measures.median_event_time(cohort.observed)
    return Fold(
        held=held,
        family=cohort.family,
        reference_time=cohort.reference_time,
        median_event_time=median,
        n_selected=int((run.estimate.selected & cohort.problem.is_slope).sum()),
        eta=eta,
        empty_eta=_linear(empty, {}, len(held.rows)),
        n_replaced=n_replaced,
        watched_from=measures.watched_from(cohort.observed, median),
    )


def _learn(whole: Cohort, training: Part) -> Cohort:
    rows, observed = training
    if not observed.n_events:
        raise DataError("They have no events.")
    if whole.source.n_zero_times:  # what they became depends on the smallest other time, which may be held out
        zero = observed.time == whole.source.zero_time
        ends = observed.time if observed.upper is None else np.append(observed.time, observed.upper)
        smallest = ends.min(where=ends > whole.source.zero_time, initial=np.inf)
        if np.isfinite(smallest):
            observed = replace(observed, time=np.where(zero, smallest / 2, observed.time))
    return whole.take(rows, observed)


def _no_covariates(cohort: Cohort) -> Cohort:
    return replace(cohort, columns={}, formulas=(Formula("1", {}), Formula("1", {})), encodings=None, standardize=True)


def _with_known_levels(whole: Cohort, rows: np.ndarray, training: Cohort) -> tuple[Columns, np.ndarray]:
    """The held-out columns, with the commonest level in place of any that training lacked, and the rows so changed."""
    columns = {}
    unseen = np.zeros(len(rows), bool)
    for variable, known in training.columns.items():
        column = whole.columns[variable][rows]
        if isinstance(column, pd.Categorical) and isinstance(known, pd.Categorical):
            given = known.codes >= 0
            people = np.bincount(known.codes[given], training.observed.multiplier[given], len(known.categories))
            new = (column.codes >= 0) & (people[column.codes] == 0)
            column = pd.Categorical.from_codes(np.where(new, people.argmax(), column.codes), known.categories)
            unseen |= new
        columns[variable] = column
    return columns, unseen


def _predictors(run: Run, columns: Columns, rows: int) -> tuple[Array, np.ndarray]:
    """The predictors, and the rows that the formula could not take as they were, such as one beyond a spline's ends.

    Those are found by halving. If the formula has no stand-in of its own, they take the nearest training values.
    """
    with suppress(DataError), collected_warnings() as doubts:
        eta = _linear(run, columns, rows)
        if np.isfinite(eta).all() and (rows == 1 or not doubts):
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
    if isinstance(value, pd.Categorical) or np.isnan(value).all():
        return value
    return known[[np.nanargmin(np.abs(known - value))]]


def _linear(run: Run, columns: Columns, rows: int) -> Array:
    designs = run.cohort.designs
    pairs = zip(designs, np.split(run.estimate.theta, [run.cohort.shape_start]), strict=True)
    return np.stack([theta[theta != 0] @ design.apply(columns, rows)[theta != 0] for design, theta in pairs])

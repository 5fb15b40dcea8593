"""What if everyone had had one value of a covariate, and not another? Each person's prediction, averaged."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr import options
from mpr.cohort.cohort import Cohort
from mpr.cohort.table import columns
from mpr.cohort.table.access import Table
from mpr.errors import DataError, collected_warnings, listing, warn
from mpr.kernel.families import Family
from mpr.kernel.jit import Array, Mask
from mpr.limits import MAX_PREDICTIONS
from mpr.model.inference import fitted_rows, separation
from mpr.model.inference.wald import critical_value
from mpr.model.predictions import covariate_values, quantities
from mpr.model.predictions.new_rows import design_rows
from mpr.model.predictions.predictor import Predictor

MEASURES = ("survival", "restricted_mean", "survival_difference", "restricted_mean_difference")
#: The people averaged at once are this many over the number of times, which bounds the memory.
CELLS = 20_000
#: With delayed entry, a warning comes if this share of the follow-up passed before anyone was watched.
UNWATCHED = 0.1


@dataclass(frozen=True)
class Comparison:
    """The question, whatever coefficients answer it. Arrays of answers are values x measures x times."""

    covariate: str
    values: list
    times: Array
    given: float
    people: pd.DataFrame
    shares: Array  # how much each of them counts. They add up to 1
    are_fitted_rows: bool = False

    def everyone_at(self, value: Any) -> Table:
        people = self.people.copy(deep=False)
        people[self.covariate] = value
        return Table(people)

    @contextmanager
    def warning_once(self) -> Iterator[None]:
        """Each value repeats the warnings about the other columns. The gaps in the fitted rows are no news at all."""
        with collected_warnings() as messages:
            yield
        if not self.are_fitted_rows:
            for message in dict.fromkeys(messages):
                warn(message)

    def averages(self, curves: Family, scale: Array, shape: Array) -> Array:
        """Fits x (survival, restricted mean) x times, from linear predictors that are fits x people."""
        total = np.zeros((len(scale), 2, len(self.times)))
        for rows in self.batches(len(scale)):
            total += self.for_each(curves, scale[:, rows], shape[:, rows]) @ self.shares[rows]
        return total

    def batches(self, fits: int = 1) -> list[slice]:
        size = max(1, CELLS // (fits * len(self.times)))
        return [slice(start, start + size) for start in range(0, len(self.shares), size)]

    def for_each(self, curves: Family, scale: Array, shape: Array) -> Array:
        """Fits x (survival, restricted mean) x times x people.

        Everyone shares the points of the quadrature, and each time carries on from the one before. That is many times
        quicker than a mean for each person and time.
        """
        from scipy.integrate import quad_vec

        given = np.array(self.given)

        def survival(time: float) -> Array:
            return np.exp(-np.exp(quantities.log_cumulative_hazard(curves, np.array(time), scale, shape, given)))

        def stretched(x: float, start: float, length: float) -> Array:
            """The fourth power smooths the corner that a curve can have at time 0."""
            return 4 * length * x**3 * survival(start + length * x**4)

        found = np.empty((len(scale), 2, len(self.times), scale.shape[1]))
        start, lived = self.given, np.full(scale.shape, self.given)
        with np.errstate(all="ignore"):
            for place in self.times.argsort():
                time = self.times[place]
                if time > start:
                    lived += quad_vec(stretched, 0, 1, args=(start, time - start), norm="max", epsrel=1e-7)[0]
                    start = time
                found[:, 0, place], found[:, 1, place] = survival(time), lived
        return found

    def table(self, estimate: Array, lower: Array | None = None, upper: Array | None = None) -> pd.DataFrame:
        """The first value has no rows for differences, since they are taken against it."""
        parts = {"estimate": estimate, "lower": lower, "upper": upper}
        measure, value, time = np.indices((len(MEASURES), len(self.values), len(self.times))).reshape(3, -1)
        table = pd.DataFrame(
            {"value": pd.Series(self.values).to_numpy()[value], "time": self.times[time]}
            | {"measure": np.array(MEASURES)[measure]}
            | {name: part[value, measure, time] for name, part in parts.items() if part is not None}
        )
        return table[(value > 0) | (measure < 2)].reset_index(drop=True)


def with_differences(averages: Array) -> Array:
    """Values x 2 x times x anything, with each value's differences from the first as two more measures."""
    return np.concatenate([averages, averages - averages[0]], axis=1)


def question(
    cohort: Cohort, needed: np.ndarray, covariate: object, times: ArrayLike, data: Any, values: Any, given: object
) -> Comparison:
    """The checked arguments of `compare`. `needed` marks the coefficients whose columns `data` must have."""
    name = covariate_values.checked_name(cohort, covariate)
    values = covariate_values.usual(cohort, name) if values is None else covariate_values.checked(cohort, name, values)
    points = options.numbers("times", times)
    start = _start(cohort, given, points)
    if len(values) * len(points) * len(cohort.labels) > 10 * MAX_PREDICTIONS:
        raise DataError("That is too many comparisons at once. Ask for fewer values or times.")
    if data is None:
        # A person with several rows counts once, with the covariates that they began with.
        first = cohort.observed.previous < 0
        people, mass = fitted_rows.covariates(cohort)[first], cohort.observed.multiplier[first]
    else:
        people, mass = _other_people(cohort, needed, Table(data), name, values[0])
    return Comparison(name, values, points, start, people, mass / mass.sum(), data is None)


def _start(cohort: Cohort, given: object, times: Array) -> float:
    start = np.zeros(1) if given is None else options.numbers("given", given)
    if len(start) > 1 or times.min() < start[0]:
        raise DataError("`given` must be one time, and no later than any of `times`, which count from the origin too.")
    observed = cohort.observed
    first_entry = 0.0 if observed.entry is None else observed.entry.min()
    if first_entry - start[0] > UNWATCHED * (observed.last_seen.max() - start[0]) > 0:
        warn(
            f"Nobody was watched before time {first_entry:.4g}, so survival until then rests on the model alone. To "
            "compare those who have lived that long, pass such a time as `given`."
        )
    return float(start[0])


def _other_people(
    cohort: Cohort, needed: np.ndarray, table: Table, name: str, value: Any
) -> tuple[pd.DataFrame, Array]:
    """The usable rows of the user's table, with the fit's columns of counts and weights if it has them."""
    mass = np.ones(len(table))
    for column in (cohort.source.counts, cohort.source.weights):
        if column is not None and column in table:
            amounts = columns.numeric(table, column)
            if (amounts < 0).any():
                raise DataError(f"Column {column!r} is negative in {table.rows(amounts < 0)}. Correct or drop these.")
            mass *= amounts
    people = table.frame.set_axis(table.names, axis=1)
    people[name] = value
    with collected_warnings():  # they come again when the rows are used
        rows = design_rows(cohort, Table(people), np.flatnonzero(needed), needed)
    incomplete = np.isnan(rows[:, 0]) | np.isnan(mass)
    usable = ~incomplete & (mass > 0)
    if not usable.any():
        raise DataError("`data` has no complete row to average over.")
    if incomplete.any():
        warn(
            f"Left {incomplete.sum()} of {len(table)} rows out of the average for missing values: "
            f"{table.rows(incomplete)}."
        )
    return people[usable], mass[usable]


def values_without_events(cohort: Cohort, covariate: str) -> list[object]:
    return [level for name, level in separation.levels_without_events(cohort) if name == covariate]


def compare(predictor: Predictor, asked: Comparison) -> pd.DataFrame:
    """One fit's answer, with intervals by the delta method."""
    if asked.covariate not in covariate_values.kept(predictor.cohort, predictor.estimate.selected):
        advice = "Name it in `keep`, or compare with the bootstrap."
        if barren := values_without_events(predictor.cohort, asked.covariate):
            advice = f"There are no events where it is {listing(barren)}, so the hazard there may be much lower."
        warn(
            f"The selection dropped {asked.covariate!r}, so its differences are 0 and have no intervals. That does not "
            f"show that it has no effect. {advice}"
        )
    with asked.warning_once():
        linearised = [_linearised(predictor, asked, value) for value in asked.values]
    estimate = with_differences(np.array([each.average for each in linearised]))
    if predictor.level is None:
        return asked.table(estimate)
    gradient = with_differences(np.array([each.gradient for each in linearised]))
    variance = ((gradient @ predictor.covariance) * gradient).sum(axis=-1)
    margin = critical_value(predictor.level) * np.sqrt(np.maximum(variance, 0))
    lower, upper = _limits(asked, estimate, margin)
    withheld = _withheld(predictor, np.array([each.centre for each in linearised]))
    lower[withheld] = upper[withheld] = np.nan
    return asked.table(estimate, lower, upper)


class _AtOneValue(NamedTuple):
    average: Array  # (survival, restricted mean) x times
    gradient: Array  # the same, by coefficients
    centre: Array  # the mean row of the design


def _withheld(predictor: Predictor, centres: Array) -> Mask:
    """Values x measures: those that get no limits."""
    changes = centres - centres[0]
    is_change = np.repeat([False, True], len(centres))
    of_averages, of_changes = predictor.withheld(np.vstack([centres, changes]), is_change).reshape(2, -1)
    # A value that the selection left equal to the first has no interval, just as a dropped coefficient has none.
    of_changes |= ~changes[:, predictor.estimate.selected[predictor.held]].any(axis=1)
    return np.column_stack([of_averages, of_averages, of_changes, of_changes])


def _linearised(predictor: Predictor, asked: Comparison, value: Any) -> _AtOneValue:
    curves, directions = predictor.cohort.problem.curves, predictor.directions(asked.everyone_at(value))
    scale, shape = (eta.T for eta in predictor.linear_predictors(directions))
    centre = asked.shares @ directions[0] + asked.shares @ directions[1]
    gradient = np.zeros((2, len(asked.times), len(centre)))
    if predictor.level is None:
        return _AtOneValue(asked.averages(curves, scale, shape)[0], gradient, centre)
    # Central differences: each person as fitted, then with the scale moved up and down, and then with the shape.
    steps = [predictor.step(direction)[:, 0] for direction in directions]
    scale = scale + np.outer([0, 1, -1, 0, 0], steps[0])
    shape = shape + np.outer([0, 0, 0, 1, -1], steps[1])
    average = np.zeros((2, len(asked.times)))
    for rows in asked.batches():
        fitted, *moved = asked.for_each(curves, scale[:, rows], shape[:, rows]) * asked.shares[rows]
        average += fitted.sum(axis=-1)
        for up, down, step, direction in zip(moved[::2], moved[1::2], steps, directions, strict=True):
            gradient += (up - down) / (2 * step[rows]) @ direction[rows]
    return _AtOneValue(average, gradient, centre)


def _limits(asked: Comparison, estimate: Array, margin: Array) -> tuple[Array, Array]:
    """Survival and the mean have the log scales of one person's predictions. Differences have the plain scale."""
    lower, upper = estimate - margin, estimate + margin
    with np.errstate(all="ignore"):
        survival = np.minimum(estimate[:, 0], 1)
        power = np.exp(np.nan_to_num(margin[:, 0] / np.abs(survival * np.log(survival)), posinf=0))
        lower[:, 0], upper[:, 0] = survival**power, survival ** (1 / power)

        remaining = estimate[:, 1] - asked.given
        factor = np.exp(np.nan_to_num(margin[:, 1] / remaining))
        lower[:, 1] = asked.given + remaining / factor
        upper[:, 1] = np.minimum(asked.given + remaining * factor, asked.times)
    return lower, upper

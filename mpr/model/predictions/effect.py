"""One covariate's hazard ratios, with no new data to build: what to compare, when, and where the others stand."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr.cohort.cohort import Cohort
from mpr.errors import DataError
from mpr.kernel.jit import Array
from mpr.model.inference.fitted_rows import quantiles
from mpr.model.predictions import covariate_values

POINTS = 200  # along a curve
#: A curve covers the event times, or a number's values, between these quantiles.
TIME_SPAN, VALUE_SPAN = [0.025, 0.975], [0.01, 0.99]


class Effect(NamedTuple):
    """The hazard at each of `values` of a covariate, over that at `reference`."""

    covariate: str
    values: list
    reference: Any
    others: dict[str, Any]  # the value at which each of the other covariates stands

    def ratios(self, hazard_ratio: Callable[..., pd.DataFrame], times: ArrayLike) -> pd.DataFrame:
        """``value``, ``time``, ``estimate``, ``lower`` and ``upper``, by a result's method or a bootstrap's."""
        rows = pd.DataFrame(self.others | {self.covariate: [self.reference, *self.values]})
        table = hazard_ratio(rows[1:], rows[:1], times)
        table.insert(0, "value", rows[self.covariate].to_numpy()[table.pop("row")])
        return table

    def label(self, value: Any) -> str:
        """Such as "celltype: large, against adeno"."""
        return f"{self.covariate}: {in_words(value)}, against {in_words(self.reference)}"


def in_words(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def between_values(cohort: Cohort, needed: np.ndarray, covariate: object, values: Any = None, at: Any = None) -> Effect:
    """Each level against the reference, or a number's upper quartile against its lower one.

    `values` replaces these, with the reference first. `needed` marks the coefficients whose covariates get a value.
    """
    name = covariate_values.checked_name(cohort, covariate)
    if values is not None:
        chosen = covariate_values.checked(cohort, name, values)
    elif (levels := covariate_values.levels(cohort, name)) is not None:
        chosen = levels
    else:
        low, *_, high = covariate_values.usual(cohort, name)
        chosen = [_rounded(cohort, name, value, high - low) for value in (low, high)]
    if len(chosen) < 2:
        raise DataError(f"A ratio needs two or more `values` of {name!r}. The first is the reference.")
    return Effect(name, chosen[1:], chosen[0], _others(cohort, needed, name, at))


def along_values(cohort: Cohort, needed: np.ndarray, covariate: object, values: Any = None, at: Any = None) -> Effect:
    """A number's whole range against its median. For levels, or given `values`, the reference is among the values."""
    name = covariate_values.checked_name(cohort, covariate)
    if values is not None or covariate_values.levels(cohort, name) is not None:
        effect = between_values(cohort, needed, name, values, at)
        return effect._replace(values=[effect.reference, *effect.values])
    least, greatest = covariate_values.number_quantiles(cohort, name, VALUE_SPAN)
    if least == greatest:
        least, greatest = covariate_values.usual(cohort, name)
    median = _typical(cohort, name)
    grid = np.union1d(np.linspace(least, greatest, POINTS), [median])
    return Effect(name, grid.tolist(), median, _others(cohort, needed, name, at))


def event_times(cohort: Cohort, shares: list[float]) -> Array:
    """Quantiles of the times of the events. That of an interval is its middle."""
    observed = cohort.observed
    failed = observed.failed
    weights = observed.relative_weights[failed]
    mass = observed.copies[failed] * weights / np.average(weights, weights=observed.copies[failed])
    return quantiles(observed.last_seen[failed], mass, shares)


def time_grid(cohort: Cohort) -> Array:
    """The middle 95% of the event times, more closely spaced early on, where a ratio changes fastest."""
    first, last = event_times(cohort, TIME_SPAN)
    return np.geomspace(first, last, POINTS)


def _others(cohort: Cohort, needed: np.ndarray, name: str, at: Any) -> dict[str, Any]:
    """Those that the user has fixed come first."""
    if not isinstance(at, Mapping | None):
        raise DataError("`at` must be a dict from other covariates to their values, such as {'age': 60}.")
    found = {}
    for key, value in (at or {}).items():
        other = covariate_values.checked_name(cohort, key)
        if other == name:
            raise DataError(f"`at` is for the other covariates. Choose those of {name!r} with `values`.")
        (found[other],) = covariate_values.checked(cohort, other, [value], "at")
    rest = [other for other in covariate_values.kept(cohort, needed) if other != name and other not in found]
    return found | {other: _typical(cohort, other) for other in rest}


def _typical(cohort: Cohort, name: str) -> Any:
    value = covariate_values.typical(cohort, name)
    if covariate_values.levels(cohort, name) is not None:
        return value
    usual = covariate_values.usual(cohort, name)
    return _rounded(cohort, name, value, usual[-1] - usual[0])


def _rounded(cohort: Cohort, name: str, value: float, spread: float) -> float:
    """To the spread's third digit, so that a short label is exact. It stays within the values observed."""
    values = np.asarray(covariate_values.column(cohort, name), float)
    decimals = 2 - int(np.floor(np.log10(spread)))
    rounded = round(value, decimals) + 0.0  # no minus zero
    return rounded if np.nanmin(values) <= rounded <= np.nanmax(values) else value

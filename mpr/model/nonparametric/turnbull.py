"""Turnbull's estimator: the survival curve of greatest likelihood, where events are known only to lie in intervals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from mpr.errors import ConvergenceError
from mpr.kernel.jit import Array
from mpr.model.nonparametric.kaplan_meier import kaplan_meier, total_over

MAX_STEPS = 5000
#: The curve has converged when each stretch's `pull` is this near to what it is at the maximum.
TOLERANCE = 1e-6
MAX_HALVINGS = 30  # of a step that would lower the likelihood
ROUNDING = 1e-14  # the share by which the likelihood may seem to fall in a step that does no harm
LEAST_CURVATURE = 1e-6  # as a share of the lightest row's mass, so that a Newton step stays finite


def turnbull(
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    cluster: ArrayLike | None = None,
) -> pd.DataFrame:
    """Survival after each stretch (``start``, ``time``] in which it falls. The data do not say where in it.

    An event lies in (lower, upper]: equal bounds are an exact time, and an infinite upper one is right-censoring. If no
    event could lie in two stretches, this is Kaplan-Meier's curve, with its 95% limits. Otherwise the limits are NaN.
    """
    lower, upper = np.asarray(lower, float), np.asarray(upper, float)
    failed = np.isfinite(upper)
    after = np.where(lower == upper, np.nextafter(lower, -np.inf), lower)  # an exact time is the shortest of intervals
    watched = np.full(len(lower), -np.inf) if entry is None else np.minimum(np.asarray(entry, float), after)
    starts, ends = _stretches(after, upper[failed], watched)

    # A row is seen to survive the stretches entered:first, and its event lies in first:stop.
    entered = ends.searchsorted(watched, "right")
    first = ends.searchsorted(after, "right")
    stop = ends.searchsorted(upper[failed], "right")
    if (stop - first[failed] == 1).all():
        time = lower.copy()
        time[failed] = ends[stop - 1]
        table = kaplan_meier(time, failed, entry=entry, counts=counts, weights=weights, cluster=cluster)
    else:
        factors = [np.asarray(given, float) for given in (counts, weights) if given is not None]
        mass = np.prod([np.ones(len(lower)), *factors], axis=0)
        hazard = _maximise(total_over(entered, first, mass, len(ends)), first[failed], stop, mass[failed])
        table = pd.DataFrame({"time": ends, "estimate": np.exp(-hazard.cumsum()), "lower": np.nan, "upper": np.nan})
        table = table[hazard > 0].reset_index(drop=True)

    start = starts[ends.searchsorted(table["time"])]
    is_exact = np.nextafter(start, np.inf) == table["time"]
    table.insert(0, "start", np.where(is_exact, table["time"], start))
    return table


def _stretches(after: Array, upper: Array, entry: Array) -> tuple[Array, Array]:
    """Where the curve can fall: from a lower bound to an upper bound or an entry, with no other of these between."""
    opens, closes = np.unique(after), np.unique(np.append(upper, entry))
    closes = closes[closes > opens[0]]
    starts, firsts = np.unique(opens[opens.searchsorted(closes) - 1], return_index=True)
    return starts, closes[firsts]


@dataclass(frozen=True)
class _Likelihood:
    """A concave function of the cumulative hazard that each stretch adds."""

    survivors: Array  # the rows seen to survive each stretch
    first: np.ndarray  # each event lies in the stretches first:stop
    stop: np.ndarray
    mass: Array

    def _spanned(self, hazard: Array) -> Array:
        H = np.append(0, hazard.cumsum())
        return H[self.stop] - H[self.first]

    def value(self, hazard: Array) -> float:
        return float(self.mass @ np.log(-np.expm1(-self._spanned(hazard))) - self.survivors @ hazard)

    def pull(self, hazard: Array) -> Array:
        """The events' part of the gradient, over the survivors'. At the maximum it is 1, or less with no hazard."""
        slopes = self.mass / np.expm1(self._spanned(hazard))
        return total_over(self.first, self.stop, slopes, len(hazard)) / self.survivors

    def rescaled(self, hazard: Array) -> Array:
        """Each stretch's odds times its pull, which for exact times gives Kaplan-Meier in one step."""
        return np.log1p(np.expm1(hazard) * self.pull(hazard))

    def projected(self, hazard: Array) -> Array:
        """A Newton step in the cumulative hazard with a diagonal Hessian, made monotone. It finds the zeros."""
        odds = 1 / np.expm1(self._spanned(hazard))
        of_events = self.mass * odds * (1 + odds)
        size = len(hazard) + 1  # the first place is the cumulative hazard before any stretch, which stays 0
        at_either_end = np.bincount(self.first, of_events, size) + np.bincount(self.stop, of_events, size)
        curvature = np.maximum(at_either_end[1:], LEAST_CURVATURE * self.mass.min())
        gradient = -np.diff((self.pull(hazard) - 1) * self.survivors, append=0)
        H = isotonic_regression(hazard.cumsum() + gradient / curvature, weights=curvature).x
        return np.diff(np.maximum(H, 0), prepend=0)

    def towards(self, target: Array, hazard: Array) -> Array:
        """As far from `hazard` as the likelihood does not fall, by halving."""
        now = self.value(hazard)
        for halvings in range(MAX_HALVINGS):
            step = hazard + (target - hazard) / 2**halvings
            if self.value(step) >= now - ROUNDING * abs(now):
                return step
        return hazard


def _maximise(survivors: Array, first: np.ndarray, stop: np.ndarray, mass: Array) -> Array:
    """The cumulative hazard that each stretch adds."""
    possible = total_over(first, stop, mass, len(survivors)) > 0
    fatal = possible & (survivors == 0)  # nobody is seen to survive it, so it explains every event that it could
    free = possible & ~fatal
    added = np.where(fatal, np.inf, 0.0)
    fatal_before = np.append(0, fatal.cumsum())
    unexplained = fatal_before[stop] == fatal_before[first]
    if not unexplained.any():
        return added

    place = np.append(0, free.cumsum())  # of each stretch among the free ones
    likelihood = _Likelihood(survivors[free], place[first[unexplained]], place[stop[unexplained]], mass[unexplained])
    hazard = np.full(free.sum(), 1 / free.sum())
    with np.errstate(all="ignore"):
        for _ in range(MAX_STEPS):
            hazard = likelihood.towards(likelihood.rescaled(hazard), hazard)
            hazard = likelihood.towards(likelihood.projected(hazard), hazard)
            excess = likelihood.pull(hazard) - 1
            if excess.max() < TOLERANCE and hazard @ np.abs(excess) < TOLERANCE:
                added[free] = hazard
                return added
    raise ConvergenceError("Turnbull's curve did not converge. Round the bounds, so that fewer of them differ.")

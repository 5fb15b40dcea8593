"""The calibration slope: a Cox model whose one covariate is the predicted log hazard.

A fixed score would not do. Where hazards are not proportional, even the true model has a slope other than 1 on it.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpr.kernel.jit import Array
from mpr.model.resampling.measures import TIE
from mpr.selection.observations import Observations

#: The event times are parted into this many runs, and the hazards are taken at the middle of each. The cost is then in
#: proportion to the rows. Under proportional hazards nothing is lost.
RUNS = 50
MOST_STEPS = 30  # Newton's method needs about five. Where the slope is infinite, it never settles
SETTLED = 1e-7  # a step this short, as a share of the slope or of 1


class Stratum(NamedTuple):
    observed: Observations  # with no intervals
    weight: Array
    log_hazard: Callable[[float], Array]  # of each row, at a time


def cox_coefficient(strata: Sequence[Stratum]) -> float | None:
    """None if the covariate does not vary among those at risk, or if the partial likelihood has no maximum."""

    def evaluate(slope: float) -> Array:
        with np.errstate(all="ignore"):
            return sum((terms for stratum in strata for terms in _by_run(stratum, slope)), np.zeros(3))

    slope = 0.0
    loglik, score, information = evaluate(slope)
    events = sum(stratum.weight @ stratum.observed.event for stratum in strata)
    if not information > TIE**2 * events:
        return None
    step = score / information
    for _ in range(MOST_STEPS):
        if abs(step) < SETTLED * max(1, abs(slope)):
            return float(slope + step)
        tried, score, information = evaluate(slope + step)
        if tried >= loglik - TIE * events and information > 0:  # the margin is for rounding
            slope += step
            loglik = tried
            step = score / information
        else:
            step /= 2
    return None


def _by_run(stratum: Stratum, slope: float) -> Iterator[Array]:
    """The partial log-likelihood, the score and the information of each run of event times."""
    seen = stratum.observed
    event_times = np.unique(seen.time[seen.event == 1])
    if not len(event_times):
        return
    entry = np.zeros(len(seen)) if seen.entry is None else seen.entry
    for times in np.array_split(event_times, min(RUNS, len(event_times))):
        rows = np.flatnonzero((entry < times[-1]) & (seen.time >= times[0]))
        x = stratum.log_hazard(times[len(times) // 2])[rows]
        x -= x[np.argmax(slope * x)]  # so that nothing overflows
        weight = stratum.weight[rows]
        # A row is at risk at times[first:stop].
        first = times.searchsorted(entry[rows], "right")
        stop = times.searchsorted(seen.time[rows], "right")
        died = (seen.event[rows] == 1) & (seen.time[rows] <= times[-1])
        deaths = np.bincount(stop[died] - 1, weight[died], len(times))
        relative = weight * np.exp(slope * x)
        total, moment, square = (_among_at_risk(relative * x**power, first, stop, len(times)) for power in range(3))
        mean = moment / total
        of_dead = weight[died] @ x[died]
        yield np.array(
            [slope * of_dead - deaths @ np.log(total), of_dead - deaths @ mean, deaths @ (square / total - mean**2)]
        )


def _among_at_risk(values: Array, first: np.ndarray, stop: np.ndarray, size: int) -> Array:
    """Summed from the last time backwards, so that the large values of early failures do not swamp the later sums."""
    changes = np.bincount(stop, values, size + 1) - np.bincount(first, values, size + 1)
    return np.cumsum(changes[:0:-1])[::-1]

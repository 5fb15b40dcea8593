"""How well predictions agree with what was observed. Each measure takes O(n log n) steps, and honours weights."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpr.kernel.jit import Array
from mpr.selection.observations import Observations

#: Risk scores closer than this are tied: two copies of a row may differ by rounding.
TIE = 1e-8


def concordant_pairs(observed: Observations, weight: Array, risk: Array) -> tuple[float, float]:
    """Harrell's counts: the pairs in which the higher risk failed first, with ties as a half, and all the pairs.

    A pair is an event and a row that was still at risk after it, or was censored at the same time.
    """
    rank = _ranks(risk)
    died = observed.event == 1
    when = observed.time[died]

    def among_later_than_each_event(times: Array) -> Array:
        latest_first = np.argsort(-times)
        ends = np.searchsorted(-times[latest_first], -when)
        lower, equal = _weight_below(rank[latest_first], weight[latest_first], ends, rank[died])
        return np.stack([lower + equal / 2, _running(weight[latest_first])[ends]])

    pairs = among_later_than_each_event(np.where(died, observed.time, np.nextafter(observed.time, np.inf)))
    if observed.entry is not None:  # those who had yet to enter were not at risk
        pairs -= among_later_than_each_event(np.nextafter(observed.entry, np.inf))
    concordant, comparable = pairs @ weight[died]
    return float(concordant), float(comparable)


def ordered_pairs(cases: Array, controls: Array, risk: Array) -> tuple[float, float]:
    """The weight of the pairs in which the case has the higher risk, with ties as a half, and that of all the pairs.

    `cases` and `controls` hold each row's weight as one, which may be 0.
    """
    rank = _ranks(risk)
    tied = np.bincount(rank, controls)
    below = np.cumsum(tied) - tied
    return float(cases @ (below + tied / 2)[rank]), float(cases.sum() * controls.sum())


def _ranks(risk: Array) -> np.ndarray:
    """From 0, with no gaps. Tied rows share a rank."""
    order = np.argsort(risk)
    is_higher = risk[order][1:] > risk[order][:-1] + TIE
    rank = np.empty(len(risk), int)
    rank[order] = _running(is_higher)
    return rank


def watched_from(observed: Observations, time: float) -> float:
    """The start of the stretch before `time` in which at least half as many rows were at risk as were at `time`.

    It is 0 without delayed entry. Splitting a row does not move it, and nor do a few early entries.
    """
    if observed.entry is None:
        return 0.0
    moments = np.append(np.unique(observed.entry[observed.entry < time]), time)
    entered = _weight_before(moments, observed.entry, observed.multiplier)
    at_risk = entered - _weight_before(moments, observed.last_seen, observed.multiplier)
    too_few = at_risk < (0.5 - TIE) * at_risk[-1]
    return float(moments[too_few].max(initial=0.0))


def _weight_before(moments: Array, times: Array, weight: Array) -> Array:
    order = np.argsort(times)
    return _running(weight[order])[times[order].searchsorted(moments)]


def _weight_below(rank: np.ndarray, weight: Array, ends: np.ndarray, limits: np.ndarray) -> tuple[Array, Array]:
    """For each end and limit, the weight of `rank[:end]` that is below the limit, and that is equal to it.

    The ranks are sorted one bit at a time, from the highest, while each question follows the stretch of them that
    agrees with its limit so far.
    """
    below = np.zeros(len(ends))
    stretch = np.stack([np.zeros_like(ends), ends])
    for bit in reversed(range(int(rank.max()).bit_length())):
        clear = (rank >> bit) & 1 == 0
        limit_is_set = (limits >> bit) & 1 == 1
        below += limit_is_set * np.diff(_running(weight * clear)[stretch], axis=0)[0]
        clear_before = _running(clear)[stretch]
        stretch = np.where(limit_is_set, clear.sum() + stretch - clear_before, clear_before)
        order = np.append(np.flatnonzero(clear), np.flatnonzero(~clear))
        rank, weight = rank[order], weight[order]
    return below, np.diff(_running(weight)[stretch], axis=0)[0]


def _running(values: np.ndarray) -> np.ndarray:
    """The sum of the first 0, 1, 2, ... values."""
    return np.append(0, np.cumsum(values))


class Steps(NamedTuple):
    """A curve that starts at 1, and takes each of its `values` from the matching time on."""

    times: Array
    values: Array

    def at(self, times: Array | float) -> Array:
        return np.append(1.0, self.values)[np.searchsorted(self.times, times, "right")]

    def before(self, times: Array) -> Array:
        return np.append(1.0, self.values)[np.searchsorted(self.times, times, "left")]


def uncensored(observed: Observations, weight: Array) -> Steps:
    """Kaplan-Meier's chance of not yet being censored. At a tied time, the events come first."""
    times, position = np.unique(observed.time, return_inverse=True)
    leaving = np.bincount(position, weight)
    censored = np.bincount(position, weight * (observed.event == 0))
    staying = np.append(np.cumsum(leaving[::-1])[-2::-1], 0.0)
    return Steps(times, np.cumprod(np.divide(staying, staying + censored, out=np.ones(len(times)), where=censored > 0)))


class Brier:
    """The mean squared error of predicted survival. Rows with a known outcome stand in for the censored ones."""

    def __init__(self, observed: Observations, weight: Array) -> None:
        self.time = observed.time
        self.share = weight / weight.sum()
        self.uncensored = uncensored(observed, weight)
        self.share_once_failed = observed.event * self.share / self.uncensored.before(observed.time)

    def at(self, time: float, survival: Array) -> float:
        """`time` must come before the end of follow-up."""
        alive = self.time > time
        error_in_living = self.share[alive] @ (1 - survival[alive]) ** 2 / self.uncensored.at(time)
        return float(error_in_living + self.share_once_failed[~alive] @ survival[~alive] ** 2)


def area_under_curve(
    observed: Observations, fold: np.ndarray, times: Array, risk_at: Callable[[float], Array]
) -> float | None:
    """Uno's AUC of those who failed by each time against those who outlived it, from the pairs within each fold.

    The times are averaged with the share who failed since the last as the weight. None if no time has a pair.
    """
    weight = observed.multiplier
    as_case = observed.event * weight / uncensored(observed, weight).before(observed.time)
    members = [np.flatnonzero(fold == number) for number in np.unique(fold)]
    areas, failed = [], []
    for time in times:
        alive = observed.time > time
        cases, controls = as_case * ~alive, weight * alive
        risk = risk_at(time)
        ordered, pairs = np.sum([ordered_pairs(cases[rows], controls[rows], risk[rows]) for rows in members], axis=0)
        if pairs > 0:
            areas.append(ordered / pairs)
            failed.append(cases.sum())
    return float(np.average(areas, weights=np.diff(failed, prepend=0))) if areas else None


def time_average(times: Array, values: Array) -> float:
    """By the trapezoid rule, between the first time and the last."""
    return float(np.trapezoid(values, times) / np.ptp(times) if len(times) > 1 else values[0])


def event_quantiles(observed: Observations, shares: list[float]) -> Array:
    """The times by which these shares of the observed events had happened."""
    failed = observed.failed
    return np.quantile(observed.last_seen[failed], shares, weights=observed.multiplier[failed], method="inverted_cdf")


def median_event_time(observed: Observations) -> float:
    return float(event_quantiles(observed, [0.5])[0])

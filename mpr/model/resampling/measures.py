"""How well predictions agree with what was observed. Each measure takes O(n log n) steps, and honours weights."""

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
    order = np.argsort(risk)
    rank = np.empty(len(risk), int)
    rank[order] = np.append(0, np.cumsum(risk[order][1:] > risk[order][:-1] + TIE))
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


def _weight_below(rank: np.ndarray, weight: Array, ends: np.ndarray, limits: np.ndarray) -> tuple[Array, Array]:
    """For each end and limit, the weight of `rank[:end]` that is below the limit, and that is equal to it.

    The ranks are sorted one bit at a time, from the highest, while each question follows the stretch of them that
    agrees with its limit so far.
    """
    below, stretch = np.zeros(len(ends)), np.stack([np.zeros_like(ends), ends])
    for bit in reversed(range(int(rank.max()).bit_length())):
        clear, limit_is_set = (rank >> bit) & 1 == 0, (limits >> bit) & 1 == 1
        below += limit_is_set * np.diff(_running(weight * clear)[stretch], axis=0)[0]
        clear_before = _running(clear)[stretch]
        stretch = np.where(limit_is_set, clear.sum() + stretch - clear_before, clear_before)
        order = np.append(np.flatnonzero(clear), np.flatnonzero(~clear))
        rank, weight = rank[order], weight[order]
    return below, np.diff(_running(weight)[stretch], axis=0)[0]


def _running(values: np.ndarray) -> np.ndarray:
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
    leaving, censored = np.bincount(position, weight), np.bincount(position, weight * (observed.event == 0))
    staying = np.append(np.cumsum(leaving[::-1])[-2::-1], 0.0)
    return Steps(times, np.cumprod(np.divide(staying, staying + censored, out=np.ones(len(times)), where=censored > 0)))


class Brier:
    """The mean squared error of predicted survival. Rows with a known outcome stand in for the censored ones."""

    def __init__(self, observed: Observations, weight: Array) -> None:
        self.time, self.share, self.uncensored = observed.time, weight / weight.sum(), uncensored(observed, weight)
        self.share_once_failed = observed.event * self.share / self.uncensored.before(observed.time)

    def at(self, time: float, survival: Array) -> float:
        """`time` must come before the end of follow-up."""
        alive = self.time > time
        error_in_living = self.share[alive] @ (1 - survival[alive]) ** 2 / self.uncensored.at(time)
        return float(error_in_living + self.share_once_failed[~alive] @ survival[~alive] ** 2)


def time_average(times: Array, values: Array) -> float:
    """By the trapezoid rule, between the first time and the last."""
    return float(np.trapezoid(values, times) / np.ptp(times) if len(times) > 1 else values[0])


def event_quantiles(observed: Observations, shares: list[float]) -> Array:
    """The times by which these shares of the observed events had happened."""
    failed = observed.failed
    return np.quantile(observed.last_seen[failed], shares, weights=observed.multiplier[failed], method="inverted_cdf")

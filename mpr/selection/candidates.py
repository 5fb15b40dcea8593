"""Rough fits for a search to compare. They start from their neighbours, and stop once they are too large to win."""

import numpy as np

from mpr.kernel.jit import Array, Mask
from mpr.kernel.state import TOO_LARGE, Fits, Precision
from mpr.selection.fits import put, take, with_capacity
from mpr.selection.penalised import Penalised

#: Fits made only to be compared need less precision. The winner is fitted again.
ROUGH = Precision(tolerance=2e-3, steps=200, drift=0.15)
#: That drift suits this many events. The quadratic model's error falls with more, so it may then go further.
DRIFT_EVENTS = 75
#: No fit is abandoned before it keeps this many coefficients, nor `HEADROOM` times as many as the best so far.
ALWAYS_FITTED = 20
HEADROOM = 2
#: When the best outgrows that, the limit becomes this many times its size, so that it seldom has to be raised again.
RAISED_HEADROOM = 3
#: With up to this many coefficients, SCAD from the MLE is quicker with all of them working than with a working set.
SMALL_FOR_SCAD = 30
#: The last this many fits are kept as starts for their neighbours: six generations.
REMEMBERED = 192
#: A best fit that has this share of the cap may have lost larger rivals to it.
NEAR_CAP = 0.8


class Candidates:
    """One search's rough fits. It remembers the best so far, which decides how large and how exact the next are."""

    def __init__(self, penalised: Penalised) -> None:
        self.penalised = penalised
        self.problem = penalised.problem
        self.n_failed = 0
        self.best_value = penalised.values(penalised.empty)[0]
        self.best_size = 0
        self._allow(max(ALWAYS_FITTED, HEADROOM * self._significant()))

    def __call__(self, lam: Array, log_lam: Array) -> tuple[Array, Mask]:
        """The criterion at each pair, and the penalised coefficients kept. `log_lam` has a column for each."""
        values = np.full(len(lam), np.inf)
        kept = np.zeros((len(lam), self.problem.k), bool)
        waiting = np.arange(len(lam))
        while len(waiting):
            too_large = self._fill_in(values, kept, lam, log_lam, waiting)
            best = values.argmin()
            if values[best] < self.best_value:
                self.best_value = values[best]
                self.best_size = int(kept[best].sum())
            if not self._is_cramped:
                break
            self._allow(RAISED_HEADROOM * self.best_size)
            waiting = np.flatnonzero(too_large & np.isinf(values))
        return values, kept

    @property
    def cap_binds(self) -> bool:
        """Whether the best fit is so near the cap that a larger one may have been better."""
        return len(self._too_weak) > 0 and self.best_size >= NEAR_CAP * self.penalised.cap

    @property
    def _is_cramped(self) -> bool:
        """Whether fits were abandoned at a size that the best has since made worth trying."""
        return len(self._too_weak) > 0 and self.most < min(HEADROOM * self.best_size, self.penalised.cap)

    def _significant(self) -> int:
        """How many coefficients look worth their price in the MLE."""
        problem, mle = self.problem, self.penalised.mle
        if not mle or problem.is_slope.sum() <= ALWAYS_FITTED:
            return 0
        squares = problem.group_sum(mle.theta[0] ** 2)
        variances = problem.group_sum(mle.variance[0])
        return int(np.count_nonzero(squares > self.penalised.price * variances))

    def _allow(self, most: int) -> None:
        """Start afresh, with room for fits that keep this many. Neighbours and abandoned lambdas are forgotten."""
        penalised, problem = self.penalised, self.problem
        self.most = min(most, penalised.cap)
        self._too_weak = np.empty((0, 2))  # pairs of lambdas that kept too many

        scad_from_mle = penalised.mle is not None and not penalised.penalty.convex
        self._capacity = problem.k if scad_from_mle else penalised.capacity(self.most)
        self._precision = ROUGH._replace(
            drift=ROUGH.drift * max(1, problem.observed.n_events / DRIFT_EVENTS) ** 0.25,
            price=penalised.price,
            hold=0.0 if scad_from_mle and problem.k <= SMALL_FOR_SCAD else penalised.hold,
            most=self.most,
        )
        # What the criterion adds to the kernel's reckoning of it, at the least.
        self._offset = penalised.price * np.count_nonzero(~problem.is_penalised) - 2 * problem.loglik_offset
        # SCAD's maximum depends on its start, so it has no use for neighbours.
        self._neighbours = _Neighbours(penalised, self._capacity) if penalised.penalty.convex else None

    def _fill_in(self, values: Array, kept: Mask, lam: Array, log_lam: Array, waiting: np.ndarray) -> Mask:
        """Fit the `waiting` pairs into `values` and `kept`. Gives those that were too large, or were not fitted."""
        too_large = np.ones(len(lam), bool)
        if len(self._too_weak):  # a still weaker penalty would keep still more
            weaker = np.all(lam[waiting, None] <= self._too_weak, axis=2)
            waiting = waiting[~weaker.any(axis=1)]
        for batch in self.problem.batches(waiting, self._capacity):
            fits = self._fit(lam[batch], log_lam[:, batch])
            found = self.penalised.values(fits)
            if self._neighbours:
                self._neighbours.remember(fits, np.where(found < np.inf, log_lam[:, batch], np.inf))
            abandoned = fits.status == TOO_LARGE
            if abandoned.any():
                self._too_weak = np.concatenate([self._too_weak, lam[batch[abandoned]]])
            self.n_failed += int(np.count_nonzero(np.isinf(found) & ~abandoned))
            values[batch] = found
            kept[batch] = self.problem.survivors(fits.theta)
            too_large[batch] = abandoned
        return too_large

    def _fit(self, lam: Array, log_lam: Array) -> Fits:
        penalised = self.penalised
        precision = self._precision._replace(best=self.best_value - self._offset)
        if self._neighbours is None:
            return penalised.fit(lam, precision)
        return self.problem.solve(self._neighbours.nearest(log_lam), penalised.penalty, penalised.each(lam), precision)


class _Neighbours:
    """Recent fits, with the log lambdas at which each was made. Slot 0 stays, as a start of last resort."""

    def __init__(self, penalised: Penalised, capacity: int) -> None:
        problem = penalised.problem
        last_resort = penalised.mle if penalised.mle and capacity == problem.k else penalised.empty
        slots = 1 + min(REMEMBERED, problem.batch_size(capacity))
        self.fits = take(with_capacity(last_resort, capacity), np.zeros(slots, int))
        self.made_at = np.full((2, slots), np.inf)
        self.next_slot = 1

    def nearest(self, log_lam: Array) -> Fits:
        distance = np.abs(log_lam[0, :, None] - self.made_at[0]) + np.abs(log_lam[1, :, None] - self.made_at[1])
        return take(self.fits, distance.argmin(axis=1))

    def remember(self, fits: Fits, log_lam: Array) -> None:
        count = len(fits.theta)
        if self.next_slot + count > len(self.fits.theta):
            self.next_slot = 1
        slots = slice(self.next_slot, self.next_slot + count)
        put(self.fits, slots, fits)
        self.made_at[:, slots] = log_lam
        self.next_slot += count

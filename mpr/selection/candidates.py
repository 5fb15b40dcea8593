"""Rough fits for a search to compare. They start from their neighbours, and stop once they are too large to win."""

import numpy as np

from mpr.kernel.jit import Array, Mask
from mpr.kernel.penalties import ZERO
from mpr.kernel.state import TOO_LARGE, Fits, Precision
from mpr.selection.fits import put, take, with_capacity
from mpr.selection.penalised import Penalised

#: Fits made only to be compared need less precision. The winner is fitted again.
ROUGH = Precision(tolerance=2e-3, steps=200, drift=0.15)
#: No fit is abandoned before it keeps this many coefficients, nor twice as many as the best so far.
ALWAYS_FITTED = 20
REMEMBERED = 192


class Candidates:
    def __init__(self, penalised: Penalised) -> None:
        self.penalised, self.problem = penalised, penalised.problem
        self.n_failed, self.best_value, self.best_size = 0, penalised.values(penalised.empty)[0], 0
        self._allow(max(ALWAYS_FITTED, 2 * self._significant()))

    def _significant(self) -> int:
        """How many coefficients look worth their price in the MLE."""
        if not (mle := self.penalised.mle) or self.problem.k <= ALWAYS_FITTED + 2:
            return 0
        problem, price = self.problem, self.penalised.price
        return int(np.count_nonzero(problem.group_sum(mle.theta[0] ** 2) > price * problem.group_sum(mle.variance[0])))

    def _allow(self, most: int) -> None:
        """Start afresh, with room for fits that keep this many."""
        penalised, problem = self.penalised, self.problem
        self.most = min(most, penalised.cap)
        # The quadratic model's error falls as the events grow in number.
        drift = ROUGH.drift * max(1, problem.observed.n_events / 75) ** 0.25
        hold = penalised.hold if penalised.penalty.convex or problem.k > 30 or not penalised.mle else 0.0
        self._precision = ROUGH._replace(drift=drift, price=penalised.price, hold=hold, most=self.most)
        # What the criterion adds to the kernel's reckoning of it, at the least.
        self._offset = penalised.price * np.count_nonzero(~problem.is_penalised) - 2 * problem.loglik_offset
        self._too_small = np.empty((0, 2))  # pairs of lambdas that kept too many
        self._capacity = penalised.capacity(self.most) if penalised.penalty.convex or not penalised.mle else problem.k
        if penalised.penalty.convex:  # SCAD's maximum depends on its start, so it has no use for neighbours
            first = penalised.mle if penalised.mle and self._capacity == problem.k else penalised.empty
            # The first stays, as a start of last resort.
            count = 1 + min(REMEMBERED, problem.batch_size(self._capacity))
            self._solved = take(with_capacity(first, self._capacity), np.zeros(count, int))
            self._solved_at, self._next = np.full((2, count), np.inf), 1

    def __call__(self, lam: Array, log_lam: Array) -> tuple[Array, Mask]:
        """The criterion at each pair, and the penalised coefficients kept. `log_lam` has a column for each."""
        values, kept = np.full(len(lam), np.inf), np.zeros((len(lam), self.problem.k), bool)
        waiting = np.arange(len(lam))
        while len(waiting):
            too_large = np.ones(len(lam), bool)
            if len(self._too_small):
                waiting = waiting[~np.any(np.all(lam[waiting, None] <= self._too_small, axis=2), axis=1)]
            for batch in self.problem.batches(waiting, self._capacity):
                fits = self._fit(lam[batch], log_lam[:, batch])
                values[batch], kept[batch] = self._remember(fits, log_lam[:, batch])
                if (large := fits.status == TOO_LARGE).any():
                    self._too_small = np.concatenate([self._too_small, lam[batch[large]]])
                self.n_failed += int(np.count_nonzero(np.isinf(values[batch]) & ~large))
                too_large[batch] = large
            if values[best := values.argmin()] < self.best_value:
                self.best_value, self.best_size = values[best], int(kept[best].sum())
            if not (len(self._too_small) and self.most < min(2 * self.best_size, self.penalised.cap)):
                break
            self._allow(3 * self.best_size)
            waiting = np.flatnonzero(too_large & np.isinf(values))
        return values, kept

    @property
    def cap_binds(self) -> bool:
        """Whether the best fit is so near the cap that a larger one may have been better."""
        return bool(len(self._too_small)) and self.best_size >= 0.8 * self.penalised.cap

    def _fit(self, lam: Array, log_lam: Array) -> Fits:
        penalised, precision = self.penalised, self._precision._replace(best=self.best_value - self._offset)
        if not penalised.penalty.convex:
            return penalised.fit(lam, precision)
        distance = np.abs(log_lam[0, :, None] - self._solved_at[0]) + np.abs(log_lam[1, :, None] - self._solved_at[1])
        starts = take(self._solved, distance.argmin(axis=1))
        return self.problem.solve(starts, penalised.penalty, penalised.each(lam), precision)

    def _remember(self, fits: Fits, log_lam: Array) -> tuple[Array, Mask]:
        values, problem = self.penalised.values(fits), self.problem
        if self.penalised.penalty.convex:
            first = self._next if self._next + len(values) <= len(self._solved.theta) else 1
            slots, self._next = slice(first, first + len(values)), first + len(values)
            put(self._solved, slots, fits)
            self._solved_at[:, slots] = np.where(values < np.inf, log_lam, np.inf)
        return values, (problem.group_norm(fits.theta) >= ZERO) & problem.is_penalised

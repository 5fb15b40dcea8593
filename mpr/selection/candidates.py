"""Rough fits for a search to compare. They start from their neighbours, and stop once they are too large to win."""

import numpy as np

from mpr.kernel.jit import Array, Mask
from mpr.kernel.penalties import ZERO
from mpr.kernel.state import TOO_LARGE, Fits, Precision
from mpr.selection import criteria
from mpr.selection.fits import take, with_capacity
from mpr.selection.penalised import Penalised

#: Fits made only to be compared need less precision. The winner is fitted again.
ROUGH = Precision(tolerance=2e-3, steps=200, drift=0.15)
#: No fit is abandoned before it keeps this many coefficients, nor twice as many as the best so far.
ALWAYS_FITTED = 30
REMEMBERED = 192
HOLD_SMALL = True


class Candidates:
    def __init__(self, penalised: Penalised) -> None:
        self.penalised, self.problem = penalised, penalised.problem
        self.n_failed, self.best_value, self.best_size = 0, np.inf, 0
        self._allow(max(ALWAYS_FITTED, 2 * self._significant()))

    def _significant(self) -> int:
        """How many coefficients look worth their price in the MLE."""
        if not (mle := self.penalised.mle) or self.problem.k <= ALWAYS_FITTED:
            return 0
        price = criteria.cost("aic" if self.penalised.criterion == "aic" else "bic", self.problem, 1)
        problem = self.problem
        return int(np.count_nonzero(problem.group_sum(mle.theta[0] ** 2) > price * problem.group_sum(mle.variance[0])))

    def _allow(self, most: int) -> None:
        """Start afresh, with room for fits that keep this many."""
        penalised, problem = self.penalised, self.problem
        self.most = min(most, penalised.cap)
        self._precision = ROUGH._replace(hold=penalised.hold if HOLD_SMALL or problem.k > 30 else 0.0, most=self.most)
        self._too_small = np.empty((0, 2))  # pairs of lambdas that kept too many
        self._capacity = penalised.capacity(self.most) if penalised.penalty.convex or not penalised.mle else problem.k
        if penalised.penalty.convex:  # SCAD's maximum depends on its start, so it has no use for neighbours
            first = penalised.mle if penalised.mle and self._capacity == problem.k else penalised.empty
            count = min(REMEMBERED, problem.batch_size(self._capacity))
            self._solved = take(with_capacity(first, self._capacity), np.zeros(count, int))
            self._solved_at, self._next = np.full((2, count), np.inf), 0

    def __call__(self, lam: Array, log_lam: Array) -> tuple[Array, Mask]:
        """The criterion at each pair, and the coefficients kept. `log_lam` has a column for each."""
        values, kept = np.full(len(lam), np.inf), np.zeros((len(lam), self.problem.k), bool)
        waiting = np.arange(len(lam))
        while len(waiting):
            too_large = np.ones(len(lam), bool)
            if len(self._too_small):
                waiting = waiting[~(lam[waiting, None] <= self._too_small).all(axis=2).any(axis=1)]
            for batch in self.problem.batches(waiting, self._capacity):
                fits = self._fit(lam[batch], log_lam[:, batch])
                values[batch], kept[batch] = self._remember(fits, log_lam[:, batch])
                if (large := fits.status == TOO_LARGE).any():
                    self._too_small = np.concatenate([self._too_small, lam[batch[large]]])
                self.n_failed += int(np.count_nonzero(np.isinf(values[batch]) & ~large))
                too_large[batch] = large
            if values[best := values.argmin()] < self.best_value:
                self.best_value, self.best_size = values[best], np.count_nonzero(kept[best] & self.problem.is_penalised)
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
        penalised = self.penalised
        if not penalised.penalty.convex:
            return penalised.fit(lam, self._precision)
        distance = np.abs(log_lam[0, :, None] - self._solved_at[0]) + np.abs(log_lam[1, :, None] - self._solved_at[1])
        starts = take(self._solved, distance.argmin(axis=1))
        return self.problem.solve(starts, penalised.penalty, penalised.each(lam), self._precision)

    def _remember(self, fits: Fits, log_lam: Array) -> tuple[Array, Mask]:
        values, problem = self.penalised.values(fits), self.problem
        if self.penalised.penalty.convex and (good := np.flatnonzero(values < np.inf)).size:
            slots = (self._next + np.arange(len(good))) % self._solved_at.shape[1]
            for stored, new in zip(self._solved, fits if len(good) == len(values) else take(fits, good), strict=True):
                stored[slots] = new
            self._solved_at[:, slots], self._next = log_lam[:, good], self._next + len(good)
        sizes = np.abs(fits.theta) if problem.term is None else np.array([*map(problem.group_norm, fits.theta)])
        return values, sizes >= ZERO

"""Penalised fits as a function of the two tuning parameters."""

from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from mpr.errors import ConvergenceError
from mpr.kernel.jit import Array, Mask
from mpr.kernel.penalties import PENALTIES
from mpr.kernel.state import CONVERGED, TOO_LARGE, Fits, Precision, unevaluated
from mpr.selection import criteria, ridge
from mpr.selection.estimate import Estimate, kept_by, summarise
from mpr.selection.fits import take, with_capacity
from mpr.selection.problem import MOST_WORKING, Problem
from mpr.selection.unpenalised import MANY, NEGLIGIBLE, NoMaximumError, maximum_likelihood

FINAL = Precision(steps=200)
#: The lambda that stands for the empty model, in which every penalised coefficient is exactly zero.
EMPTY = 1e6
#: Without an MLE, the tuner keeps at most one penalised coefficient for this many events. `steady` has its own limit.
EVENTS_PER_COEFFICIENT = 4
#: Nor more than this share of the largest working set, which must also hold the terms that are near the edge.
SHARE_OF_WORKING = 0.4
#: A dropped term joins the working set once its score is this share of its penalty. Among thousands of columns many
#: lie near that edge by chance, so wide data admit only the nearest.
HOLD = 0.8
HOLD_IF_WIDE = 0.95
#: A working set has room for this many more, since it admits several terms at a time.
SPARE_ROOM = 16
#: Where I_0 is indefinite, a maximum that is about to vanish has degrees of freedom falling without limit.
LEAST_DF = -0.5
#: A standardised coefficient with a variance above this is running away.
RUNAWAY_VARIANCE = 100


def size_cap(problem: Problem) -> int:
    """The most penalised coefficients that a search may keep, where the whole model cannot be fitted."""
    supported = problem.observed.n_events // EVENTS_PER_COEFFICIENT
    return int(np.clip(supported, 1, SHARE_OF_WORKING * MOST_WORKING))


class Penalised:
    """A problem, a penalty and a criterion. `lam` is always an array of (scale, shape) pairs."""

    def __init__(self, problem: Problem, penalty: str, criterion: str = "bic", seek_mle: bool = True) -> None:
        self.problem = problem
        self.penalty = PENALTIES[penalty]
        self.criterion = criterion
        self.price = criteria.least_price(criterion, problem)
        self.mle: Fits | None = None
        if seek_mle and not problem.is_wide:
            with suppress(NoMaximumError):
                self.mle = maximum_likelihood(problem)
        self.weights = self._weights()
        self.hold = HOLD_IF_WIDE if problem.is_wide else HOLD
        self.cap = problem.k if self.mle else size_cap(problem)

    def _weights(self) -> Array:
        """What each coefficient's lambda is multiplied by."""
        problem = self.problem
        # A group of d columns gets sqrt(d) times the penalty, so that noise is about as hard to keep in any term.
        root = np.sqrt(problem.group_size)
        weights = np.where(problem.is_penalised, root, 0.0)
        if not self.penalty.adaptive:
            return weights
        if self.mle:
            pilot = self.mle.theta[0]
        else:
            pilot = ridge.climb_by_scores(problem, self.empty.theta[0], ridge.strength(problem))
        return weights / np.maximum(problem.group_norm(pilot) / root, 1e-12)

    @cached_property
    def empty(self) -> Fits:
        """The fit of the coefficients that are never penalised, with the scores of all."""
        problem = self.problem
        fit = maximum_likelihood(problem, ~problem.is_penalised)
        U_beta, U_alpha = problem.by_row(fit.theta[0])[1]
        # Unlike a matrix product, `einsum` sums in one order whatever the threads.
        fit.score[0] = np.append(np.einsum("ji,i->j", problem.X, U_beta), np.einsum("ji,i->j", problem.Z, U_alpha))
        return fit

    @cached_property
    def information(self) -> Array:
        """Roughly, the diagonal of the information in the empty model: each intercept's, scaled to the column."""
        problem, mean_square = self.problem, self.problem.data.mean_square
        is_intercept = ~problem.is_slope
        of_intercepts = np.diag(self.empty.I0[0])[is_intercept[~problem.is_penalised]]
        return (of_intercepts / mean_square[is_intercept])[problem.component] * mean_square

    def capacity(self, most: int) -> int:
        """Room for `most` penalised coefficients, as many near the edge beside them, and the unpenalised ones."""
        problem = self.problem
        unpenalised = int(np.count_nonzero(~problem.is_penalised))
        return min(problem.k, 2 * most + SPARE_ROOM + int(problem.group_size.max()) + unpenalised)

    def each(self, lam: Array) -> Array:
        """Each coefficient's lambda, for each pair."""
        return lam.take(self.problem.component, axis=1) * self.weights

    def fit(self, lam: Array, precision: Precision = FINAL) -> Fits:
        """One fit for each pair, started from the MLE as in the paper, or else from the empty model."""
        each = self.each(lam)
        if not self.mle:
            return self._fit_without_mle(each, precision)
        if self.penalty.convex and self.problem.k > MANY:
            return self._fit_sparse_first(self.mle, each, precision)
        starts = take(self.mle, np.zeros(len(lam), int))
        return self.problem.solve(starts, self.penalty, each, precision)

    def _empty_starts(self, count: int, most: int) -> Fits:
        return take(with_capacity(self.empty, self.capacity(most)), np.zeros(count, int))

    def _fit_sparse_first(self, mle: Fits, each: Array, precision: Precision) -> Fits:
        """Among many coefficients, most of the way is cheaper from the empty model, with a working set."""
        most = MANY // 2
        sparse = self._empty_starts(len(each), most)
        self.problem.solve(sparse, self.penalty, each, precision._replace(hold=self.hold, most=most))
        converged = sparse.status == CONVERGED
        whole = unevaluated(np.where(converged[:, None], sparse.theta, mle.theta))
        return self.problem.solve(whole, self.penalty, each, precision._replace(drift=NEGLIGIBLE))

    def _fit_without_mle(self, each: Array, precision: Precision) -> Fits:
        """From the empty model, with a working set. It may write over `each`."""
        problem = self.problem
        most = min(precision.most, problem.observed.n_events, MOST_WORKING)
        holding = precision._replace(hold=self.hold, most=most)
        fits = problem.solve(self._empty_starts(len(each), most), PENALTIES["lasso"], each, holding)

        if not self.penalty.convex:  # SCAD starts from the LASSO's fit
            too_large = fits.status == TOO_LARGE
            each[too_large] = EMPTY * self.weights  # these are given up, and this ends them quickly
            problem.solve(fits, self.penalty, each, holding)
            fits.status[too_large] = TOO_LARGE
        if precision.hold or problem.is_wide:
            return fits

        # An exact fit of narrow data ends with every coefficient working, as the paper's does.
        converged = fits.status == CONVERGED
        whole = unevaluated(np.where(converged[:, None], fits.theta, np.nan))
        problem.solve(whole, self.penalty, each, precision)
        whole.status[fits.status == TOO_LARGE] = TOO_LARGE
        return whole

    def values(self, fits: Fits) -> Array:
        """The criterion of each fit, and infinity for one that failed, so that it never wins."""
        problem = self.problem
        loglik = fits.loglik + problem.loglik_offset
        df = fits.df
        if problem.is_wide:  # what smoothing leaves of thousands of dropped coefficients would swamp the rest
            df = df * fits.working
        else:
            loglik += fits.held_gain

        usable = (fits.status == CONVERGED) & (problem.group_sum(df).min(axis=1) > LEAST_DF)
        if not (self.mle or self.penalty.convex):  # beyond SCAD's reach, nothing stops a coefficient running away
            variances = fits.variance * problem.data.mean_square * fits.working
            usable &= variances.max(axis=1) < RUNAWAY_VARIANCE
        if problem.needs is not None:  # `estimate` will bring these back, so they are paid for
            kept = problem.survivors(fits.theta) | ~problem.is_penalised
            df = np.where(problem.missing_parts(kept), 1.0, df)
        return np.where(usable, criteria.cost(self.criterion, problem, df.sum(axis=1)) - 2 * loglik, np.inf)

    def scan(self, lam: Array) -> tuple[Array, Array]:
        """The criterion and the smoothed coefficients at any number of pairs. Failed fits give infinity and NaN."""
        capacity = self.capacity(self.cap) if self.problem.is_wide else self.problem.k
        values, thetas = [], []
        for batch in self.problem.batches(lam, capacity):
            fits = self.fit(batch, FINAL._replace(most=self.cap))
            values.append(self.values(fits))
            thetas.append(np.where((fits.status == CONVERGED)[:, None], fits.theta, np.nan))
        return np.concatenate(values), np.concatenate(thetas)

    def estimate(self, lam: tuple[float, float]) -> Estimate:
        """The fit at one pair. A main effect that it drops from under an interaction is fitted again, unpenalised."""
        fit = self.empty if self._empties(lam) else self.fit(np.array([lam]))
        if fit.status[0] == TOO_LARGE:
            raise ConvergenceError(
                f"The {self.penalty.title} fit at lam={lam} keeps more coefficients than these data can support. "
                "Try a larger value of lam."
            )
        if not np.isfinite(self.values(fit)[0]):
            advice = "Try a nearby value of lam." if self.mle else "There is no MLE, so try a larger value of lam."
            raise ConvergenceError(f"The {self.penalty.title} fit at lam={lam} did not reach a maximum. {advice}")

        kept = kept_by(self.problem, fit.theta[0], lam)
        missing = self.problem.missing_parts(kept)
        if missing.any():
            return self._freeing(missing).estimate(lam)
        estimate = summarise(self.problem, fit, kept, lam)
        return estimate if self.mle else replace(estimate, from_mle=False)

    def _freeing(self, coefficients: Mask) -> "Penalised":
        """The same, with no penalty on these. Were they held at zero, they would only echo the interaction."""
        freed = copy(self)
        already_free = self.problem.is_slope & ~self.problem.is_penalised
        freed.problem = replace(self.problem, kept=coefficients | already_free)
        freed.weights = np.where(coefficients, 0.0, self.weights)
        for derived in ("empty", "information"):  # every cached property, since they describe the old problem
            vars(freed).pop(derived, None)
        return freed

    def _empties(self, lam: tuple[float, float]) -> bool:
        """Whether the penalty outweighs every score a thousand times, so that the empty model is the fit."""
        if max(lam) < EMPTY:
            return False
        problem = self.problem
        pull = problem.group_norm(self.empty.score[0])
        penalty = problem.n * self.each(np.array([lam]))[0]
        return bool((pull < 1e-3 * penalty)[problem.is_penalised].all())

"""Penalised fits as a function of the two tuning parameters."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from mpr.errors import ConvergenceError
from mpr.kernel.jit import Array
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
#: Without an MLE, a selection keeps at most one penalised coefficient for this many events.
EVENTS_PER_COEFFICIENT = 4


def size_cap(problem: Problem) -> int:
    return int(np.clip(problem.observed.n_events // EVENTS_PER_COEFFICIENT, 1, 0.4 * MOST_WORKING))


class Penalised:
    """A problem, a penalty and a criterion. `lam` is always an array of (scale, shape) pairs."""

    def __init__(self, problem: Problem, penalty: str, criterion: str = "bic") -> None:
        self.problem, self.penalty, self.criterion = problem, PENALTIES[penalty], criterion
        #: The least that a coefficient adds to the criterion.
        self.price = float(criteria.cost("aic" if criterion == "aic" else "bic", problem, 1))
        self.mle: Fits | None = None
        if not problem.is_wide:
            with suppress(NoMaximumError):
                self.mle = maximum_likelihood(problem)
        # A group of d columns gets sqrt(d) times the penalty, so that noise is about as hard to keep in any term.
        root = np.sqrt(problem.group_sum(np.ones(problem.k)))
        self.weights: Array = np.where(problem.is_penalised, root, 0.0)
        if self.penalty.adaptive:
            pilot = (
                self.mle.theta[0]
                if self.mle
                else ridge.climb_by_scores(problem, self.empty.theta[0], ridge.strength(problem))
            )
            self.weights /= np.maximum(problem.group_norm(pilot) / root, 1e-12)
        # Among thousands of columns, many lie near the edge by chance, so wide data admit only the nearest.
        self.hold = 0.95 if problem.is_wide else 0.8
        self.cap = problem.k if self.mle else size_cap(problem)

    @cached_property
    def empty(self) -> Fits:
        """The fit of the coefficients that are never penalised, with the scores of all."""
        problem = self.problem
        fit = maximum_likelihood(problem, ~problem.is_penalised)
        U = problem.by_row(fit.theta[0])[1]  # Unlike a matrix product, `einsum` sums in one order whatever the threads.
        fit.score[0] = np.append(np.einsum("ji,i->j", problem.X, U[0]), np.einsum("ji,i->j", problem.Z, U[1]))
        return fit

    @cached_property
    def information(self) -> Array:
        """Roughly, the diagonal of the information in the empty model."""
        problem = self.problem
        per_unit = np.diag(self.empty.I0[0])[~problem.is_slope[~problem.is_penalised]]
        return (per_unit / problem.data.mean_square[~problem.is_slope])[problem.component] * problem.data.mean_square

    def capacity(self, most: int) -> int:
        """Room for `most` penalised coefficients, the terms near the edge beside them, and the unpenalised ones."""
        problem = self.problem
        largest_group = 1 if problem.term is None else int(np.bincount(problem.group).max())
        return min(problem.k, 2 * most + 16 + largest_group + int(np.count_nonzero(~problem.is_penalised)))

    def each(self, lam: Array) -> Array:
        """Each coefficient's lambda, for each pair."""
        return lam.take(self.problem.component, axis=1) * self.weights

    def fit(self, lam: Array, precision: Precision = FINAL) -> Fits:
        """One fit for each pair, started from the MLE as in the paper, or else from the empty model."""
        problem, each, everyone = self.problem, self.each(lam), np.zeros(len(lam), int)
        if self.mle and self.penalty.convex and problem.k > MANY:
            return self._fit_sparse_first(self.mle, each, precision)
        if self.mle:
            return problem.solve(take(self.mle, everyone), self.penalty, each, precision)
        holding = precision._replace(hold=self.hold, most=min(precision.most, problem.observed.n_events, MOST_WORKING))
        fits = take(with_capacity(self.empty, self.capacity(holding.most)), everyone)
        problem.solve(fits, PENALTIES["lasso"], each, holding)
        if not self.penalty.convex:  # SCAD starts from the LASSO's fit
            too_large = fits.status == TOO_LARGE
            each[too_large] = EMPTY * self.weights
            problem.solve(fits, self.penalty, each, holding).status[too_large] = TOO_LARGE
        if precision.hold or problem.is_wide:
            return fits
        status, whole = fits.status, unevaluated(np.where((fits.status == CONVERGED)[:, None], fits.theta, np.nan))
        problem.solve(whole, self.penalty, each, precision).status[status == TOO_LARGE] = TOO_LARGE
        return whole

    def _fit_sparse_first(self, mle: Fits, each: Array, precision: Precision) -> Fits:
        """Among many coefficients, most of the way is cheaper from the empty model, with a working set."""
        starts = take(with_capacity(self.empty, self.capacity(MANY // 2)), np.zeros(len(each), int))
        sparse = self.problem.solve(starts, self.penalty, each, precision._replace(hold=self.hold, most=MANY // 2))
        whole = unevaluated(np.where((sparse.status == CONVERGED)[:, None], sparse.theta, mle.theta))
        return self.problem.solve(whole, self.penalty, each, precision._replace(drift=NEGLIGIBLE))

    def values(self, fits: Fits) -> Array:
        """The criterion of each fit, and infinity for one that failed, so that it never wins."""
        problem, loglik, df = self.problem, fits.loglik + self.problem.loglik_offset, fits.df
        if problem.is_wide:  # what smoothing leaves of thousands of dropped coefficients would swamp the rest
            df = df * fits.working
        else:
            loglik += fits.held_gain
        # Where I_0 is indefinite, a maximum that is about to vanish has degrees of freedom falling without limit.
        usable = (fits.status == CONVERGED) & (problem.group_sum(df).min(axis=1) > -0.5)
        if not (self.mle or self.penalty.convex):  # beyond SCAD's reach, nothing stops a coefficient running away
            usable &= (fits.variance * problem.data.mean_square * fits.working).max(axis=1) < 100
        return np.where(usable, criteria.cost(self.criterion, problem, df.sum(axis=1)) - 2 * loglik, np.inf)

    def scan(self, lam: Array) -> tuple[Array, Array]:
        """The criterion and the smoothed coefficients at any number of pairs. Failed fits give infinity and NaN."""
        values, thetas = [], []
        for batch in self.problem.batches(lam, self.capacity(self.cap) if self.problem.is_wide else self.problem.k):
            fits = self.fit(batch, FINAL._replace(most=self.cap))
            values.append(self.values(fits))
            thetas.append(np.where((fits.status == CONVERGED)[:, None], fits.theta, np.nan))
        return np.concatenate(values), np.concatenate(thetas)

    def estimate(self, lam: tuple[float, float]) -> Estimate:
        """The fit at one pair."""
        fit = self.empty if self._empties(lam) else self.fit(np.array([lam]))
        if fit.status[0] == TOO_LARGE:
            raise ConvergenceError(
                f"The {self.penalty.title} fit at lam={lam} keeps more coefficients than these data can support. "
                "Try a larger value of lam."
            )
        if not np.isfinite(self.values(fit)[0]):
            advice = "Try a nearby value of lam." if self.mle else "There is no MLE, so try a larger value of lam."
            raise ConvergenceError(f"The {self.penalty.title} fit at lam={lam} did not reach a maximum. {advice}")
        estimate = summarise(self.problem, fit, kept_by(self.problem, fit.theta[0], lam), lam)
        return estimate if self.mle else replace(estimate, from_mle=False)

    def _empties(self, lam: tuple[float, float]) -> bool:
        problem = self.problem
        if max(lam) < EMPTY:
            return False
        pull, penalty = problem.group_norm(self.empty.score[0]), problem.n * self.each(np.array([lam]))[0]
        return bool((pull < 1e-3 * penalty)[problem.is_penalised].all())

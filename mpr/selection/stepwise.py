"""The search among unpenalised fits, one move at a time. `stepwise` and `best_subset` differ in starts and moves."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpr.kernel.jit import Array, Mask
from mpr.kernel.state import CONVERGED, Precision, unevaluated
from mpr.selection.design_effects import misfit
from mpr.selection.estimate import Estimate
from mpr.selection.penalised import size_cap
from mpr.selection.terms import NONE, Moves, Terms
from mpr.selection.unpenalised import NoMaximumError, maximum_likelihood, surely_at_rest, unpenalised_estimate

#: Fits made only to be compared need less precision. The winner is fitted again.
SEARCH = Precision(tolerance=1e-4, steps=200)
#: A move must lower the criterion by more than rounding can.
LEAST_GAIN = 1e-6
#: Beyond this many terms, a search by the adjusted BIC begins to allow for misfit. The largest of so many null
#: statistics lies far out in their tail, where a small inflation multiplies the chance of keeping noise.
MANY_TERMS = 100


class Model(NamedTuple):
    value: float  # of the criterion
    coefficients: Mask
    theta: Array
    is_sure: bool = True  # False for a rough fit that may have come to rest where there is no maximum


#: It gives the moves to try from a model, in rounds. A later round is tried only if the earlier ones do not help.
Rounds = Callable[["Descent", Model], Iterable[Moves]]


def stepwise(terms: Terms) -> Estimate:
    """Add or drop the one term that lowers the criterion most, until none does.

    Gives the better end, from all terms and from none. A model that has no MLE is passed over.
    """
    descent = Descent(terms, every_single_move)
    empty = descent.fitted(terms.smallest)
    full = descent.full_model()
    starts = [empty] if full is None else [full, empty]
    return descent.best_end(starts, from_mle=full is not None)


def every_single_move(descent: "Descent", model: Model) -> Iterator[Moves]:
    droppable, addable = descent.terms.movable(model.coefficients)
    drop = np.append(droppable, np.full(len(addable), NONE))
    add = np.append(np.full(len(droppable), NONE), addable)
    moves = Moves(drop, add)
    yield moves.take(descent.within_cap(model, moves))


class Descent:
    """It takes the best move until none helps, and counts the fits that it makes."""

    def __init__(self, terms: Terms, rounds: Rounds) -> None:
        self.terms = terms
        self.problem = terms.problem
        self.rounds = rounds
        self.cap = size_cap(self.problem) if self.problem.is_wide else self.problem.k
        self.n_tried = 0
        self.n_failed = 0
        self._visited: set[bytes] = set()

    def best_end(self, starts: Iterable[Model], from_mle: bool) -> Estimate:
        end = min(map(self._descend, starts), key=lambda model: model.value)
        if self.terms.criterion == "abic" and self.terms.optional.sum() > MANY_TERMS:
            end = self._without_misfits(end)
        estimate = unpenalised_estimate(self.problem, end.coefficients, end.theta)
        abic = self.terms.cost(end.coefficients) - 2 * estimate.loglik
        return replace(
            estimate,
            n_tried=max(self.n_tried, 1),
            n_failed=self.n_failed,
            from_mle=from_mle,
            cap=self.cap if self._size(end.coefficients) >= self.cap else None,
            abic=float(abic) if self.terms.criterion == "abic" else None,
        )

    def fitted(self, coefficients: Mask, start: Array | None = None) -> Model:
        fit = maximum_likelihood(self.problem, coefficients, start)
        return Model(self.terms.cost(coefficients) - 2 * fit.loglik[0], coefficients, fit.theta[0])

    def full_model(self) -> Model | None:
        if not self.problem.is_wide:
            with suppress(NoMaximumError):
                return self.fitted(np.ones(self.problem.k, bool))
        return None

    def within_cap(self, model: Model, moves: Moves) -> Mask:
        growth = self.terms.growth(moves)
        return (growth <= 0) | (self._size(model.coefficients) + growth <= self.cap)

    def roughly_fitted(self, models: Mask, starts: Array, below: float = np.inf) -> list[Model]:
        """Those of the models whose fits converge with a criterion `below` this."""
        capacity = int(models.sum(axis=1).max())
        fits = self.problem.solve(unevaluated(starts * models, models, capacity), precision=SEARCH)
        values = np.where(fits.status == CONVERGED, self.terms.cost(models) - 2 * fits.loglik, np.inf)
        self.n_tried += len(models)
        self.n_failed += int(np.isinf(values).sum())
        good = np.flatnonzero(values < below)
        sure = surely_at_rest(fits)
        return [Model(values[row], models[row].copy(), fits.theta[row].copy(), sure[row]) for row in good]

    def confirmed(self, rough: Iterable[Model]) -> Iterator[Model]:
        """The best first. One that is not sure is fitted again in full, and passed over if it has no maximum."""
        for model in sorted(rough, key=lambda model: model.value):
            try:
                yield model if model.is_sure else self.fitted(model.coefficients, model.theta)
            except NoMaximumError:
                self.n_failed += 1

    def _without_misfits(self, model: Model) -> Model:
        """Drop, weakest first, the terms that are not worth their price once misfit is allowed for."""
        weight = 1 - MANY_TERMS / self.terms.optional.sum()
        while True:
            droppable = self.terms.movable(model.coefficients)[0]
            moves = Moves(droppable, np.full(len(droppable), NONE))
            margins = []
            for term, smaller in zip(droppable, self.terms.after(model.coefficients, moves), strict=True):
                with suppress(NoMaximumError):
                    fit = maximum_likelihood(self.problem, smaller, model.theta)
                    without = Model(self.terms.cost(smaller) - 2 * fit.loglik[0], smaller, fit.theta[0])
                    price = self.terms.cost(model.coefficients) - self.terms.cost(smaller)
                    excess = misfit(self.problem, fit)[self.problem.component[self.terms.first[term]]]
                    margins.append((without.value - model.value - weight * excess * price, without))
            margin, without = min(margins, key=lambda pair: pair[0], default=(0.0, model))
            if margin >= 0:
                return model
            model = without

    def _size(self, coefficients: Mask) -> int:
        return int(np.count_nonzero(coefficients & self.problem.is_penalised))

    def _descend(self, model: Model) -> Model:
        """It stops early at a model that an earlier descent passed through, since the rest is known."""
        while model.coefficients.tobytes() not in self._visited:
            self._visited.add(model.coefficients.tobytes())
            model = self._step(model) or model
        return model

    def _step(self, model: Model) -> Model | None:
        for moves in self.rounds(self, model):
            for better in self.confirmed(self._better_neighbours(model, moves)):
                return better
        return None

    def _better_neighbours(self, model: Model, moves: Moves) -> Iterator[Model]:
        largest = int(model.coefficients.sum() + self.terms.size.max(initial=0))
        for batch in self.problem.batches(np.arange(len(moves.add)), min(self.problem.k, largest)):
            neighbours = self.terms.after(model.coefficients, moves.take(batch))
            yield from self.roughly_fitted(neighbours, model.theta, below=model.value - LEAST_GAIN)

"""The search among unpenalised fits, one move at a time. `stepwise` and `best_subset` differ in starts and moves."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpr.kernel.jit import Array, Mask
from mpr.kernel.state import CONVERGED, Precision, unevaluated
from mpr.selection.estimate import Estimate
from mpr.selection.penalised import size_cap
from mpr.selection.terms import NONE, Moves, Terms
from mpr.selection.unpenalised import NoMaximumError, maximum_likelihood, unpenalised_estimate

#: Fits made only to be compared need less precision. Each one that is moved to is fitted again.
SEARCH = Precision(tolerance=1e-4, steps=200)
#: A move must lower the criterion by more than rounding can.
LEAST_GAIN = 1e-6


class Model(NamedTuple):
    value: float  # of the criterion
    coefficients: Mask
    theta: Array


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

    def full_model(self, start: Array | None = None) -> Model | None:
        if not self.problem.is_wide:
            with suppress(NoMaximumError):
                return self.fitted(np.ones(self.problem.k, bool), start)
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
        return [Model(values[row], models[row].copy(), fits.theta[row].copy()) for row in good]

    def confirmed(self, rough: Iterable[Model]) -> Iterator[Model]:
        """The best first, each fitted again in full. A rough fit can come to rest where there is no maximum."""
        for model in sorted(rough, key=lambda model: model.value):
            try:
                yield self.fitted(model.coefficients, model.theta)
            except NoMaximumError:
                self.n_failed += 1

    def _size(self, coefficients: Mask) -> int:
        return np.count_nonzero(coefficients & self.problem.is_penalised)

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

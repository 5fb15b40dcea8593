"""Stepwise selection by BIC, or another criterion, over whole terms."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpr.kernel.jit import Array, Mask
from mpr.kernel.state import CONVERGED, Precision, unevaluated
from mpr.selection import criteria
from mpr.selection.estimate import Estimate
from mpr.selection.penalised import size_cap
from mpr.selection.problem import Problem
from mpr.selection.unpenalised import NoMaximumError, maximum_likelihood, unpenalised_estimate

SEARCH = Precision(tolerance=1e-4, steps=200)


class _Model(NamedTuple):
    value: float
    coefficients: Mask
    theta: Array


def stepwise(
    problem: Problem, terms: Sequence[Sequence[int]], contains: Sequence[Sequence[int]], criterion: str = "bic"
) -> Estimate:
    """Add or drop the one term that lowers the criterion most, until none does.

    Gives the better end, from all terms and from none. `terms` lists each term's coefficients, and `contains` the
    terms without which it may not be in a model. A model that has no MLE is passed over.
    """
    search = _Search(problem, terms, contains, criterion)
    starts = [search.fitted(~problem.is_penalised)]
    if not problem.is_wide:
        with suppress(NoMaximumError):
            starts.insert(0, search.fitted(np.ones(problem.k, bool)))
    end = min(map(search.descend, starts), key=lambda model: model.value)
    estimate = unpenalised_estimate(problem, end.coefficients, end.theta)
    cap = search.cap if np.count_nonzero(end.coefficients & problem.is_penalised) >= search.cap else None
    return replace(estimate, n_tried=search.n_tried, n_failed=search.n_failed, from_mle=len(starts) > 1, cap=cap)


class _Search:
    def __init__(
        self, problem: Problem, terms: Sequence[Sequence[int]], contains: Sequence[Sequence[int]], criterion: str
    ) -> None:
        self.problem, self.terms, self.criterion = problem, [np.array(term) for term in terms], criterion
        self.needs = [(term, part) for term, parts in enumerate(contains) for part in parts]
        self.cap = size_cap(problem) if problem.is_wide else problem.k
        self.n_tried = self.n_failed = 0

    def fitted(self, coefficients: Mask, start: Array | None = None) -> _Model:
        fit = maximum_likelihood(self.problem, coefficients, start)
        return _Model(self._value(fit.loglik[0], coefficients.sum()), coefficients, fit.theta[0])

    def _value(self, loglik: Array, size: Array) -> float:
        return criteria.cost(self.criterion, self.problem, size) - 2 * loglik

    def descend(self, model: _Model) -> _Model:
        while True:
            for step in sorted(self._better_neighbours(model), key=lambda neighbour: neighbour.value):
                try:
                    model = self.fitted(step.coefficients, step.theta)
                    break
                except NoMaximumError:
                    self.n_failed += 1
            else:
                return model

    def _better_neighbours(self, model: _Model) -> Iterator[_Model]:
        problem, inside = self.problem, [model.coefficients[term[0]] for term in self.terms]
        blocked = {part if inside[term] else term for term, part in self.needs if inside[term] == inside[part]}
        room = self.cap - np.count_nonzero(model.coefficients & problem.is_penalised)
        movable = [
            index
            for index, term in enumerate(self.terms)
            if index not in blocked and problem.is_penalised[term[0]] and (inside[index] or len(term) <= room)
        ]
        capacity = min(problem.k, int(model.coefficients.sum()) + max(map(len, self.terms), default=0))
        for batch in problem.batches(np.array(movable), capacity):
            keep = np.tile(model.coefficients, (len(batch), 1))
            for row, index in zip(keep, batch, strict=True):
                row[self.terms[index]] = not inside[index]
            fits = problem.solve(unevaluated(model.theta * keep, keep, capacity), precision=SEARCH)
            values = np.where(fits.status == CONVERGED, self._value(fits.loglik, keep.sum(axis=1)), np.inf)
            self.n_tried += len(batch)
            self.n_failed += int(np.isinf(values).sum())
            for row in np.flatnonzero(values < model.value - 1e-6):
                yield _Model(values[row], keep[row].copy(), fits.theta[row].copy())

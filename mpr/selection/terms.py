"""The terms that a search adds and drops whole, the moves open to it, and what each model's size costs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mpr.kernel.jit import Array, Indices, Mask
from mpr.selection import criteria
from mpr.selection.problem import Problem

#: In a move, this stands for no term. As an index it reads the 0 or False that `padded` appends.
NONE = -1
INTERCEPTS = 2


def padded(by_term: np.ndarray) -> np.ndarray:
    """The values with a 0 after them, which is what `NONE` reads."""
    return np.append(by_term, by_term.dtype.type(0))


class Moves(NamedTuple):
    """Each move drops one term, adds one, or does both."""

    drop: Indices
    add: Indices

    def take(self, rows: Any) -> "Moves":
        return Moves(self.drop[rows], self.add[rows])


@dataclass(frozen=True, eq=False)
class Terms:
    """A model is a mask over the problem's coefficients that holds each term whole or not at all."""

    problem: Problem
    of: Indices  # each coefficient's term, or NONE for an intercept. A term's coefficients are neighbours
    needs: Indices  # in each row, a term and a part without which it may not be in a model
    criterion: str = "bic"
    design_effects: Array | None = None  # of each term, for the adjusted BIC

    @cached_property
    def first(self) -> Indices:
        """Where each term begins."""
        return np.flatnonzero((np.diff(self.of, prepend=NONE) != 0) & (self.of != NONE))

    @cached_property
    def size(self) -> Indices:
        return np.bincount(self.of[self.of != NONE])

    @cached_property
    def optional(self) -> Mask:
        return self.problem.is_penalised[self.first]

    @cached_property
    def smallest(self) -> Mask:
        return self.completed(~self.problem.is_penalised)

    def completed(self, coefficients: Mask) -> Mask:
        """The least model that holds these coefficients."""
        inside = np.zeros(len(self.first), bool)
        inside[self.of[coefficients & (self.of != NONE)]] = True
        term, part = self.needs.T
        inside[part[inside[term]]] = True
        return padded(inside)[self.of] | ~self.problem.is_penalised

    def movable(self, model: Mask) -> tuple[Indices, Indices]:
        """The terms that may be dropped, and those that may be added."""
        inside = model[self.first]
        droppable = inside & self.optional
        addable = ~inside
        term, part = self.needs.T
        droppable[part[inside[term]]] = False
        addable[term[~inside[part]]] = False
        return np.flatnonzero(droppable), np.flatnonzero(addable)

    def after(self, model: Mask, moves: Moves) -> Mask:
        """The model that each move leads to."""
        toggled = (self.of == moves.drop[:, None]) | (self.of == moves.add[:, None])
        return model ^ (toggled & (self.of != NONE))

    def growth(self, moves: Moves) -> Indices:
        """How many coefficients each move adds."""
        size = padded(self.size)
        return size[moves.add] - size[moves.drop]

    def cost(self, models: Mask) -> Any:
        """What the criterion charges for a model, or for each row of models."""
        return self._cost(models[..., self.first] @ self._measures[:NONE])

    def cost_after(self, model: Mask, moves: Moves) -> Array:
        """The same for the models that moves lead to, without forming them."""
        now = model[self.first] @ self._measures[:NONE]
        return self._cost(now + self._measures[moves.add] - self._measures[moves.drop])

    @cached_property
    def effects(self) -> Array:
        return np.ones(len(self.first)) if self.design_effects is None else self.design_effects

    @cached_property
    def _measures(self) -> Array:
        """What each term adds to the three totals that `_cost` reads. A last row, of zeros, is for `NONE`."""
        by_term = np.column_stack([self.size * self.effects, self.optional, self.optional * self.effects])
        return np.vstack([by_term, np.zeros(3)])

    @cached_property
    def _choice_cost(self) -> Array:
        return criteria.adjusted_choice_cost(int(self.optional.sum()))

    def _cost(self, totals: Array) -> Any:
        slopes_df, chosen, sum_of_effects = totals.T
        df = slopes_df + INTERCEPTS
        if self.criterion != "abic":
            return criteria.cost(self.criterion, self.problem, df)
        mean_effect = sum_of_effects / np.maximum(chosen, 1)
        return criteria.cost("bic", self.problem, df) + mean_effect * self._choice_cost[chosen.astype(int)]

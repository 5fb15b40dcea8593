"""How much weights and clusters inflate each term's likelihood-ratio statistic when the term has no effect.

That factor is the term's design effect: the variance of its score under the design, over the variance that the
likelihood takes it to have.
"""

from contextlib import suppress

import numpy as np

from mpr.kernel.jit import Array, Indices
from mpr.kernel.state import Fits
from mpr.selection.problem import BATCH_ELEMENTS, Problem
from mpr.selection.unpenalised import NoMaximumError, maximum_likelihood

#: A term that varies in few clusters says little of its own design effect. So a prior guess counts as this many more.
PRIOR_UNITS = 3
#: In a model that is right, the misfit of the shape has a standard error of about this over the root of the events.
CHANCE_MISFIT = 3


def design_effects(problem: Problem, term: Indices) -> Array:
    """One for each term, and at least 1. `term` gives each coefficient's term, or -1 for an intercept."""
    slopes = term >= 0
    size = np.bincount(term[slopes])
    if not problem.observed.needs_robust_covariance:
        return np.ones(len(size))
    U = problem.by_row(_pilot(problem))[1]
    effects = np.append(_component(problem, problem.X, U[0]), _component(problem, problem.Z, U[1]))
    return np.maximum(np.bincount(term[slopes], effects[slopes]) / size, 1.0)


def misfit(problem: Problem, fit: Fits) -> Array:
    """For each component, the share by which the scores vary more than the fit says, beyond chance.

    Where the family's tails are too light for the data, this inflates every statistic as a design effect does.
    """
    U = problem.by_row(fit.theta[0])[1]
    members = np.flatnonzero(fit.working[0])
    intercepts = ~problem.is_slope[members]
    expected = fit.I0[0].diagonal()[: len(members)][intercepts] / problem.data.mean_square[~problem.is_slope]
    actual = (U**2 / problem.observed.multiplier).sum(axis=1)
    chance = CHANCE_MISFIT / np.sqrt(problem.observed.n_events)
    return np.maximum(actual / expected - 1 - chance, 0)


def _pilot(problem: Problem) -> Array:
    """The fit at which scores are taken: the full model's if there is one, since it leaves no effect in them."""
    if not problem.is_wide:
        with suppress(NoMaximumError):
            return maximum_likelihood(problem).theta[0]
    return maximum_likelihood(problem, ~problem.is_penalised).theta[0]


def _component(problem: Problem, columns: Array, U: Array) -> Array:
    """The design effect of each of one component's columns, of which the first is the intercept."""
    step = max(1, BATCH_ELEMENTS // len(U))
    pieces = [_measure(problem, columns[first : first + step], U) for first in range(0, len(columns), step)]
    own, from_weights, units = np.hstack(pieces)
    prior = own[0] * from_weights / from_weights[0]
    return (units * own + PRIOR_UNITS * prior) / (units + PRIOR_UNITS)


def _measure(problem: Problem, columns: Array, U: Array) -> Array:
    """For each column: its design effect, what the weights alone would give, and how many units that rests on."""
    seen = problem.observed
    scores = columns * U
    assumed = (scores**2 / seen.multiplier).sum(axis=1)
    share = columns**2 * seen.multiplier
    share /= share.sum(axis=1, keepdims=True)
    from_weights = share @ seen.relative_weights

    # The independent units are the clusters, or else each row's copies.
    copies: Array | float = seen.copies
    if seen.cluster is not None:
        scores = np.array([np.bincount(seen.cluster, row) for row in scores])
        share = np.array([np.bincount(seen.cluster, row) for row in share])
        copies = 1.0
    # A term that the pilot left out shifts every unit's score. That is its effect, and no part of the variance.
    scores -= share * scores.sum(axis=1, keepdims=True)
    actual = (scores**2 / copies).sum(axis=1)
    units = 1 / (share**2 / copies).sum(axis=1) - 1
    return np.array([actual / np.maximum(assumed, np.finfo(float).tiny), from_weights, units])

"""The search (8) for the tuning parameters with the least BIC, or other criterion, by differential evolution."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mpr.errors import ConvergenceError
from mpr.kernel.jit import Array
from mpr.selection import criteria
from mpr.selection.estimate import Estimate
from mpr.selection.penalised import EMPTY, Penalised
from mpr.selection.search import Search, dimension

POPULATION = 32
#: For one and for two tuning parameters, how many generations are spent on each stage.
SURVEY = {1: 2, 2: 3}
CLOSER_LOOK = {1: 2, 2: 6}
EVOLUTION = {1: 6, 2: 12}  # at most
MODELS_LOOKED_AT = 8
CROSSOVER = 0.7
#: Evolution ends once a quarter of the population is within this of the best value.
SETTLED = 0.1
#: A rough fit's criterion is taken to be within this of the exact one, for each 20 coefficients.
ROUGH_ERROR = 0.02


def planned_fits(penalised: Penalised, separate: bool) -> int:
    """The total that `tune` reports to `on_fits`."""
    stages = (SURVEY, CLOSER_LOOK, EVOLUTION) if penalised.problem.is_penalised.any() else ()
    return POPULATION * sum(stage[dimension(penalised, separate)] for stage in stages)


def has_variances(estimate: Estimate) -> bool:
    variances = np.diag(estimate.covariance)
    return bool((variances if estimate.support is not None else variances[estimate.selected]).min() > 0)


def tune(
    penalised: Penalised,
    separate: bool,
    seed: int,
    on_fits: Callable[[int], object],
    usable: Callable[[Estimate], bool] = has_variances,
) -> Estimate:
    """The `usable` fit with the least criterion that was found. It is exactly `penalised.estimate` at its `lam`.

    `on_fits` is told the size of each generation as it ends.
    """
    if not penalised.problem.is_penalised.any():
        return penalised.estimate((0.0, 0.0))
    search, rng = Search(penalised, separate, on_fits), np.random.default_rng(seed)
    _explore(search, rng)
    _evolve(search, rng)
    on_fits(planned_fits(penalised, separate) - sum(map(len, search.points)))  # those that an early end spared
    return _confirm(penalised, search, usable)


def _explore(search: Search, rng: np.random.Generator) -> None:
    """Find a first population. Left to itself, evolution settles in a wide tooth of BIC and misses a narrow one."""
    shape = (POPULATION, search.dimension)
    survey = _lattice(SURVEY[search.dimension] * POPULATION, search.dimension, rng)
    # The middle comes first. It is seldom far from the best, and so shows which of the others need little care.
    survey = survey[np.abs(survey - 0.5).sum(axis=1).argsort()]
    for points in np.split(survey, [2, POPULATION]):
        search(points)
    generations = CLOSER_LOOK[search.dimension]
    for reach in 0.08 * (0.015 / 0.08) ** (np.arange(generations) / (generations - 1)):
        # A model's BIC is least at its lowest lambda, where it shrinks least, so the draws lean that way.
        best = search.best_models(MODELS_LOOKED_AT)
        search((best[np.arange(POPULATION) % len(best)] + reach * rng.normal(-0.5, 1, shape)).clip(0, 1))


def _lattice(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """A golden-ratio lattice in the unit interval or square, shifted at random."""
    index = np.arange(count)
    points = np.column_stack([index / count, index * (np.sqrt(5) - 1) / 2])[:, :dimension]
    return (points + rng.random(dimension)) % 1


def _evolve(search: Search, rng: np.random.Generator) -> None:
    """Storn and Price's scheme, current-to-best/1/bin. SciPy's takes longer over a generation than its fits do."""
    members, values = search.best_points(POPULATION)
    for _ in range(EVOLUTION[search.dimension]):
        order, shift = rng.permutation(POPULATION), rng.integers(1, POPULATION)
        difference = members[order] - members[order[np.arange(POPULATION) - shift]]
        mutants = members + rng.uniform(0.5, 1) * (members[values.argmin()] - members + difference)
        draws = rng.random(members.shape)
        crossed = (draws < CROSSOVER) | (draws == draws.min(axis=1, keepdims=True))
        trials = np.where(crossed, mutants, members).clip(0, 1)
        trial_values = search(trials)
        better = trial_values <= values
        members[better], values[better] = trials[better], trial_values[better]
        if np.count_nonzero(values < values.min() + SETTLED) >= POPULATION // 4:
            break


def _confirm(penalised: Penalised, search: Search, usable: Callable[[Estimate], bool]) -> Estimate:
    """Fit the best candidates again in full precision, until none that is left could beat them or the empty model."""
    problem, failed = penalised.problem, search.candidates.n_failed
    lams, values = np.concatenate(search.lams), np.concatenate(search.values)
    error = ROUGH_ERROR * (1 if problem.is_wide else max(1, problem.k // 20))
    best, best_value = None, penalised.values(penalised.empty)[0]
    for index in np.argsort(values, kind="stable"):
        if values[index] > best_value + (-error if best else error):
            break
        estimate = None
        with suppress(ConvergenceError):
            estimate = penalised.estimate((float(lams[index, 0]), float(lams[index, 1])))
        if estimate is None or not usable(estimate):
            failed += 1
        elif not (estimate.selected & problem.is_penalised).any():
            break
        elif (value := criteria.value(penalised.criterion, problem, estimate)) < best_value:
            best, best_value = estimate, value
    best = best or penalised.estimate(tuple((EMPTY * search.acts).tolist()))
    cap = penalised.cap if search.candidates.cap_binds else None
    return replace(best, n_tried=len(values), n_failed=failed, cap=cap)

"""The search (8) for the tuning parameters with the least BIC, or other criterion, by differential evolution.

As a function of lambda the criterion is a saw, with a tooth for each model. Left to itself, evolution settles in a wide
tooth and misses a narrow one. So a survey and a closer look first find it a good population.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mpr.errors import ConvergenceError
from mpr.kernel.jit import Array
from mpr.selection import criteria
from mpr.selection.estimate import Estimate
from mpr.selection.penalised import EMPTY, Penalised
from mpr.selection.search import Search, dimension

#: The fits in a generation, which the kernel makes in one call.
POPULATION = 32
#: For one and for two tuning parameters, how many generations are spent on each stage.
SURVEY = {1: 2, 2: 3}
CLOSER_LOOK = {1: 2, 2: 6}
EVOLUTION = {1: 6, 2: 12}  # at most

#: The survey fits this many points alone. The best so far then shows which of the others need little care.
SCOUTS = 2
#: The closer look draws points round this many of the best models.
MODELS_LOOKED_AT = 8
#: Their spread, in the unit square, narrows from about the survey's spacing to about a narrow tooth's width.
FIRST_REACH = 0.08
LAST_REACH = 0.015
#: A model's criterion is least at its lowest lambda, where it shrinks least. So draws lean down by this many spreads.
LEAN = 0.5

#: The chance that a trial takes a coordinate from its mutant.
CROSSOVER = 0.7
#: The length of a mutation is drawn from this range in each generation.
MUTATION = (0.5, 1)
#: Evolution ends once a quarter of the population is within this of the best value.
SETTLED = 0.1

#: A rough fit's criterion is taken to be within this of the exact one, for each `ROUGH_SIZE` coefficients.
ROUGH_ERROR = 0.02
ROUGH_SIZE = 20


def planned_fits(penalised: Penalised, separate: bool) -> int:
    """The total that `tune` reports to `on_fits`."""
    if not penalised.problem.is_penalised.any():
        return 0
    tuned = dimension(penalised, separate)
    return POPULATION * (SURVEY[tuned] + CLOSER_LOOK[tuned] + EVOLUTION[tuned])


def has_variances(estimate: Estimate) -> bool:
    """The default test of a winner, for a caller that has only arrays. A procedure gives a test of its own."""
    variances = np.diag(estimate.covariance)
    if estimate.support is None:
        variances = variances[estimate.selected]
    return bool(variances.min() > 0)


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
    search = Search(penalised, separate, on_fits)
    rng = np.random.default_rng(seed)

    survey(search, rng)
    _look_closer(search, rng)
    _evolve(search, rng)

    spared = planned_fits(penalised, separate) - sum(map(len, search.points))
    on_fits(spared)
    return _confirm(penalised, search, usable)


def survey(search: Search, rng: np.random.Generator) -> None:
    """Fit points spread evenly over the whole range, from the middle outwards: it is seldom far from the best."""
    points = _lattice(SURVEY[search.dimension] * POPULATION, search.dimension, rng)
    from_middle = np.abs(points - 0.5).sum(axis=1)
    for batch in np.split(points[from_middle.argsort()], [SCOUTS, POPULATION]):
        search(batch)


def _lattice(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """A golden-ratio lattice in the unit interval or square, shifted at random."""
    index = np.arange(count)
    points = np.column_stack([index / count, index * (np.sqrt(5) - 1) / 2])[:, :dimension]
    return (points + rng.random(dimension)) % 1


def _look_closer(search: Search, rng: np.random.Generator) -> None:
    """Fit points ever nearer to the best few models."""
    generations = CLOSER_LOOK[search.dimension]
    progress = np.arange(generations) / (generations - 1)
    for reach in FIRST_REACH * (LAST_REACH / FIRST_REACH) ** progress:
        best = search.points_of_best_models(MODELS_LOOKED_AT)
        centres = best[np.arange(POPULATION) % len(best)]
        points = centres + reach * rng.normal(-LEAN, 1, centres.shape)
        search(points.clip(0, 1))


def _evolve(search: Search, rng: np.random.Generator) -> None:
    """Storn and Price's scheme, current-to-best/1/bin. SciPy's takes longer over a generation than its fits do."""
    members, values = search.best_points(POPULATION)
    for _ in range(EVOLUTION[search.dimension]):
        # Mutate: move each member towards the best, and by the difference between two others.
        first = rng.permutation(POPULATION)
        second = first[np.arange(POPULATION) - rng.integers(1, POPULATION)]
        difference = members[first] - members[second]
        best = members[values.argmin()]
        mutants = members + rng.uniform(*MUTATION) * (best - members + difference)

        # Cross: take each coordinate from the mutant by chance, and always at least one.
        draws = rng.random(members.shape)
        crossed = (draws < CROSSOVER) | (draws == draws.min(axis=1, keepdims=True))
        trials = np.where(crossed, mutants, members).clip(0, 1)

        # Select: a trial replaces its member unless it is worse.
        trial_values = search(trials)
        better = trial_values <= values
        members[better] = trials[better]
        values[better] = trial_values[better]
        if np.count_nonzero(values < values.min() + SETTLED) >= POPULATION // 4:
            break


def _confirm(penalised: Penalised, search: Search, usable: Callable[[Estimate], bool]) -> Estimate:
    """Fit the best candidates again in full precision, until none that is left could beat them or the empty model."""
    problem = penalised.problem
    lams = np.concatenate(search.lams)
    values = np.concatenate(search.values)
    error = ROUGH_ERROR * (1 if problem.is_wide else max(1, problem.k // ROUGH_SIZE))

    best = None
    best_value = penalised.values(penalised.empty)[0]
    failed = search.candidates.n_failed
    for index in np.argsort(values, kind="stable"):
        # Any candidate that might beat the empty model is worth a fit. After that, only one that surely does better.
        worth_a_fit = best_value + error if best is None else best_value - error
        if values[index] > worth_a_fit:
            break
        estimate = _exact(penalised, lams[index])
        if estimate is None or not usable(estimate):
            failed += 1
            continue
        if not (estimate.selected & problem.is_penalised).any():
            break
        value = criteria.value(penalised.criterion, problem, estimate)
        if value < best_value:
            best = estimate
            best_value = value

    if best is None:
        best = penalised.estimate(tuple((EMPTY * search.acts).tolist()))
    cap = penalised.cap if search.candidates.cap_binds else None
    return replace(best, n_tried=len(values), n_failed=failed, cap=cap)


def _exact(penalised: Penalised, lam: Array) -> Estimate | None:
    try:
        return penalised.estimate((float(lam[0]), float(lam[1])))
    except ConvergenceError:
        return None

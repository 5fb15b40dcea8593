"""The finite-difference procedure itself, under the paper's search. Nothing in it is fitted to the paper's tables.

The paper names DEoptim but gives no settings, so these are that program's defaults, and lambda lies in [0, 1].
"""

from collections.abc import Iterator

import numpy as np

from mpr.paper.methods import TUNINGS
from mpr.paper.notch import curvature
from mpr.paper.notch.replicates import analyse, outcome
from mpr.paper.running.cache import Arrays
from mpr.paper.simulation.replicates import Batch, Outcomes
from mpr.selection.candidates import ROUGH
from mpr.selection.fits import Fits, take
from mpr.selection.penalised import Penalised

MEMBERS_PER_LAMBDA = 10
WEIGHT = 0.8  # of the differences that are added to a member
CROSSOVER = 0.5
GENERATIONS = 200
#: The generations after which the best member is recorded.
STOPS = (10, 20, 30, 50, 100, GENERATIONS)
METHODS = tuple((tuning, stop) for tuning in TUNINGS for stop in STOPS)
#: To save time, a fit starts from a member's if their lambdas differ by less than this share. Others start at the MLE.
NEAR = 0.05
#: Members that are this close together, a fraction of a notch's width, can find nothing more.
COLLAPSED = 1e-5
PRECISION = ROUGH._replace(tolerance=1e-3)


def run_batch(batch: Batch) -> Arrays:
    # The searches have random numbers of their own, apart from those of every data set.
    return analyse(
        batch, lambda scad, replicate: searches(scad, batch.scenario.generator(batch.seed, replicate).spawn(1)[0])
    )


def searches(scad: Penalised, rng: np.random.Generator) -> dict[tuple[str, int], Outcomes]:
    return {
        (tuning, generation): outcome(scad, fit, n_sigma)
        for dimension, tuning in enumerate(TUNINGS, 1)
        for generation, fit, n_sigma in evolve(scad, dimension, rng)
    }


def evolve(scad: Penalised, dimension: int, rng: np.random.Generator) -> Iterator[tuple[int, Fits, np.ndarray]]:
    """At each of the STOPS, the fit with the least BIC so far, and its curvature."""
    assert scad.mle
    count = MEMBERS_PER_LAMBDA * dimension
    members = rng.random((count, dimension))
    values = np.full(count, np.inf)
    n_sigma = np.zeros((count, scad.problem.k))
    fits = take(scad.mle, np.zeros(count + 1, int))  # the members', and last the MLE
    for generation in range(GENERATIONS + 1):
        if np.ptp(members, axis=0).max() > COLLAPSED:
            trials = _offspring(members, values.argmin(), rng) if generation else members
            distance = np.abs(np.log(trials[:, None] / members)).max(axis=2)
            starts = take(fits, np.where(distance.min(axis=1) < NEAR, distance.argmin(axis=1), count))
            lam = trials[:, [0, -1]]
            tried = scad.problem.solve(starts, scad.penalty, scad.each(lam), PRECISION)
            bend = curvature.finite_difference(scad, tried, lam)
            bic = curvature.bic(scad, tried, bend)
            better = np.flatnonzero((bic <= values) & np.isfinite(bic))
            for kept, new in zip((members, values, n_sigma, *fits), (trials, bic, bend, *tried), strict=True):
                kept[better] = new[better]
        if generation in STOPS and np.isfinite(values.min()):
            best = [values.argmin()]
            yield generation, take(fits, best), n_sigma[best]


def _offspring(members: np.ndarray, best: np.intp, rng: np.random.Generator) -> np.ndarray:
    """The scheme local-to-best. A lambda that leaves the range is drawn afresh."""
    count, dimension = members.shape
    first, second = (rng.random((count, count)) + np.eye(count)).argsort(axis=1).T[:2]  # two other members
    mutants = members + WEIGHT * (members[best] - members + members[first] - members[second])
    crossed = (np.arange(dimension) == rng.integers(dimension, size=(count, 1))) | (rng.random((count, 1)) < CROSSOVER)
    trials = np.where(crossed, mutants, members)
    return np.where((trials > 0) & (trials < 1), trials, rng.random(trials.shape))

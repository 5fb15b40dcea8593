"""Notches put into the correct fits: what a search would choose if it did, or did not, find them along each lambda."""

from typing import NamedTuple

import numpy as np

from mpr.paper.notch import curvature
from mpr.paper.notch.replicates import analyse, outcome
from mpr.paper.running.cache import Arrays
from mpr.paper.simulation.replicates import Batch, Outcomes
from mpr.selection.candidates import ROUGH
from mpr.selection.fits import Fits, take
from mpr.selection.penalised import Penalised

#: For each lambda, whether the search finds the notches along it.
Found = tuple[bool, ...]
METHODS: tuple[Found, ...] = ((False,), (True,), (False, False), (False, True), (True, False), (True, True))
#: Notches are looked for between these multiples of the lambda that the correct search chose.
GRID = np.geomspace(1 / 4, 4, 21)
#: A coefficient whose size is within this share of a knot counts as at it. One that leaps over a knot makes no notch.
AT_THE_KNOT = 0.05


class Choice(NamedTuple):
    lam: np.ndarray
    fit: Fits
    notches: np.ndarray  # for each coefficient, the curvature that a notch adds
    bic: float


class Task(NamedTuple):
    batch: Batch
    chosen: list  # for each replicate, the lambdas of the correct searches: with one tuning parameter, and with two


def run_task(task: Task) -> Arrays:
    chosen = dict(zip(task.batch.replicates, np.array(task.chosen), strict=True))
    return analyse(task.batch, lambda scad, replicate: searches(scad, chosen[replicate]))


def searches(scad: Penalised, chosen: np.ndarray) -> dict[Found, Outcomes]:
    one, two = (_correct(scad, lam) for lam in chosen)
    if not np.isfinite([one.bic, two.bic]).all():
        return {}
    both, scale, shape = np.array([[True, True], [True, False], [False, True]])
    in_scale = deepest(scad, two, scale)
    choices = (one, deepest(scad, one, both), two, deepest(scad, two, shape), in_scale, deepest(scad, in_scale, shape))
    return {
        found: outcome(scad, choice.fit, curvature.analytic(choice.fit) + choice.notches)
        for found, choice in zip(METHODS, choices, strict=True)
    }


def _correct(scad: Penalised, lam: np.ndarray) -> Choice:
    fit = scad.fit(lam[None])
    return Choice(lam, fit, np.zeros(scad.problem.k), scad.values(fit)[0])


def deepest(scad: Penalised, start: Choice, moving: np.ndarray) -> Choice:
    """The notch with the least BIC as the `moving` components' lambda varies, or `start` if none beats it."""
    grid = start.lam * np.where(moving, GRID[:, None], 1)
    fits = scad.fit(grid, ROUGH)
    # How far each coefficient lies beyond each knot, by grid point, coefficient and knot.
    beyond = np.abs(fits.theta)[:, :, None] - np.multiply.outer(scad.each(grid), curvature.KNOTS)
    crosses = (beyond[:-1] > 0) != (beyond[1:] > 0)
    point, coefficient, knot = np.nonzero(crosses & (moving[scad.problem.component] & scad.problem.is_slope)[:, None])
    if not len(point):
        return start

    before, after = beyond[point, coefficient, knot], beyond[point + 1, coefficient, knot]
    lam = grid[point] + (before / (before - after))[:, None] * (grid[point + 1] - grid[point])
    fits = scad.fit(lam, ROUGH)
    own = np.arange(len(lam)), coefficient  # in each fit, the coefficient that crosses
    place = curvature.KNOTS[knot] * scad.each(lam)[own]
    notches = np.tile(start.notches, (len(lam), 1))
    notches[own] = scad.problem.n * curvature.jump(place) / curvature.STEP**2
    bic = curvature.bic(scad, fits, curvature.analytic(fits) + notches)
    bic[~np.isclose(np.abs(fits.theta[own]), place, rtol=AT_THE_KNOT)] = np.inf
    best = bic.argmin()
    return Choice(lam[best], take(fits, [best]), notches[best], bic[best]) if bic[best] < start.bic else start

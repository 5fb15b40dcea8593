"""A choice of lambda for prediction, which stays near a usual value unless the data clearly ask for another.

A criterion estimates the best lambda poorly. With a few dozen coefficients it is nearly flat, and its least value is
mostly chance, so a search that finds it predicts worse than a sensible constant. Here the criterion is added to a
prior's cost. The evidence about lambda grows with the number of coefficients, so wide data soon outweigh the prior.

Lambda is measured in standard errors: at z, the LASSO shrinks a lone coefficient by about z of them, and drops it if it
is smaller.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpr.errors import ConvergenceError
from mpr.kernel.jit import Array
from mpr.kernel.state import TOO_LARGE, Fits
from mpr.selection.candidates import ROUGH
from mpr.selection.design_effects import design_effects
from mpr.selection.estimate import Estimate
from mpr.selection.fits import take, with_capacity
from mpr.selection.penalised import EMPTY, SHARE_OF_WORKING, Penalised
from mpr.selection.problem import MOST_WORKING, Problem

#: The values of z that are tried, from 8 down to a quarter.
LADDER = 2 ** (np.arange(9, -7, -1) / 3)
#: Until its own turn comes, a component is left at this z, which next to no covariate reaches.
ASIDE = 100.0
#: The prior's centre for the scale. Beyond `FEW` coefficients a smaller share of them is real, so it rises slowly.
USUAL_IN_SCALE = 0.7
FEW = 20
#: And its least for the shape, where true effects are rarer and a false one does more harm.
USUAL_IN_SHAPE = 2.0
#: The prior's standard deviation, in log z.
SPREAD = 0.2
#: The descent ends once a fit is this far behind the best, since weaker penalties only make larger and slower fits.
#: That applies only below twice the usual z, since until then the prior's cost is still falling fast.
HOPELESS = 15
#: A fit may keep one penalised coefficient for this many events.
EVENTS_PER_COEFFICIENT = 2


class _Point(NamedTuple):
    cost: float  # the criterion and the prior together
    z: Array  # for the scale and the shape
    fit: Fits


def planned_fits(penalised: Penalised) -> int:
    """The total that `tune` reports to `on_fits`."""
    return len(LADDER) * len(_tuned_components(penalised))


def tune(penalised: Penalised, on_fits: Callable[[int], object], usable: Callable[[Estimate], bool]) -> Estimate:
    """The best `usable` fit, which is exactly `penalised.estimate` at its `lam`. Nothing is random.

    The scale's lambda is chosen first, with a constant shape, and then the shape's.
    """
    if not penalised.problem.is_penalised.any():
        return penalised.estimate((0.0, 0.0))
    search = _Search(penalised)
    for component in _tuned_components(penalised):
        search.descend(component, on_fits)

    estimate = search.confirm(usable)
    return replace(estimate, n_tried=search.n_tried, n_failed=search.n_failed)


def _tuned_components(penalised: Penalised) -> list[int]:
    problem = penalised.problem
    return np.unique(problem.component[problem.is_penalised]).tolist()


def _usual(problem: Problem) -> Array:
    """The prior's centre. The shape's is about the largest z that its coefficients would reach if all were noise."""
    in_scale, in_shape = np.bincount(problem.component, problem.is_penalised)
    scale = USUAL_IN_SCALE * max(1, in_scale / FEW) ** 0.25
    shape = max(USUAL_IN_SHAPE, np.sqrt(2 * np.log(max(1, in_shape))))
    return np.array([scale, shape])


class _Search:
    def __init__(self, penalised: Penalised) -> None:
        problem = penalised.problem
        self.penalised = penalised
        self.acts = np.isin([0, 1], _tuned_components(penalised))  # a lambda with nothing to penalise is 0
        self.usual = _usual(problem)
        self.n_tried = 0
        self.n_failed = 0
        # Weights and clusters widen the standard errors, and make the log-likelihood overstate the evidence.
        self.design_effect = float(design_effects(problem, np.where(problem.is_slope, 0, -1))[0])

        most = int(np.clip(problem.observed.n_events // EVENTS_PER_COEFFICIENT, 1, SHARE_OF_WORKING * MOST_WORKING))
        self.precision = ROUGH._replace(hold=penalised.hold, most=most)
        empty = with_capacity(penalised.empty, penalised.capacity(most))
        self.points = [self._point(np.full(2, ASIDE), empty)]

    def lam(self, z: Array) -> tuple[float, float]:
        penalised, problem = self.penalised, self.penalised.problem
        z = z * np.sqrt(self.design_effect)
        # An adaptive penalty is divided by the estimate itself, so it acts on the square of z.
        pull = z**2 if penalised.penalty.adaptive else z * np.sqrt(penalised.information[~problem.is_slope])
        scale, shape = (self.acts * pull / problem.n).tolist()
        return scale, shape

    def descend(self, component: int, on_fits: Callable[[int], object]) -> None:
        """From the best point so far, weaken one component's penalty rung by rung. Each fit starts from the last."""
        best = previous = min(self.points, key=lambda point: point.cost)
        untried = len(LADDER)
        for rung in LADDER:
            z = previous.z.copy()
            z[component] = rung
            point = self._point(z, self._rough_fit(z, previous.fit))
            self.n_tried += 1
            untried -= 1
            on_fits(1)
            if point.fit.status[0] == TOO_LARGE:
                break
            if not np.isfinite(point.cost):
                self.n_failed += 1
                continue
            self.points.append(point)
            previous = point
            if point.cost < best.cost:
                best = point
            elif point.cost > best.cost + HOPELESS and rung < 2 * self.usual[component]:
                break
        on_fits(untried)

    def confirm(self, usable: Callable[[Estimate], bool]) -> Estimate:
        """Fit the points again in full precision, the best first, until one can be used or keeps nothing."""
        penalised = self.penalised
        for point in sorted(self.points, key=lambda point: point.cost):
            try:
                estimate = penalised.estimate(self.lam(point.z))
            except ConvergenceError:
                estimate = None
            if estimate is None or not usable(estimate):
                self.n_failed += 1
            elif (estimate.selected & penalised.problem.is_penalised).any():
                return estimate
            else:
                break
        scale, shape = (EMPTY * self.acts).tolist()
        return penalised.estimate((scale, shape))

    def _rough_fit(self, z: Array, neighbour: Fits) -> Fits:
        penalised, lam = self.penalised, np.array([self.lam(z)])
        if not penalised.penalty.convex:  # SCAD's maximum depends on its start, so it must be the usual one
            return penalised.fit(lam, self.precision)
        start = take(neighbour, np.zeros(1, int))
        return penalised.problem.solve(start, penalised.penalty, penalised.each(lam), self.precision)

    def _point(self, z: Array, fit: Fits) -> _Point:
        # Taking this off divides the criterion's log-likelihood by the design effect.
        overstated = -2 * fit.loglik[0] * (1 - 1 / self.design_effect)
        distance = np.log(z / self.usual) / SPREAD
        return _Point(float(self.penalised.values(fit)[0] - overstated + distance @ distance), z, fit)

"""The range of lambda that is worth searching, for each component."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mpr.kernel.jit import Array
from mpr.selection import ridge
from mpr.selection.penalised import Penalised

#: At this share of the lambda that drops a typical noise coefficient, a fit is all but unpenalised.
SLIGHT = 0.03
#: A term's pull changes as others leave the model, so the greatest lambda is this many times the greatest pull.
MARGIN = 2
#: And it is at least this many times that of noise, so that a range is left to search when nothing has an effect.
LEAST_RANGE = 5
#: The lambda of noise is the one at which about this many noise coefficients would be kept.
NOISE_KEPT = 3


class Span(NamedTuple):
    """Each holds the scale's lambda and the shape's."""

    least: Array  # almost no penalty
    noise: Array  # would keep only a few coefficients, if all were noise
    greatest: Array  # no covariates left


def span(penalised: Penalised) -> Span:
    problem = penalised.problem
    noise, pull = _noise_and_pull(penalised)
    limits = []
    for component in (0, 1):
        own = problem.is_penalised & (problem.component == component)
        if not own.any():  # it borrows the other component's, so that its limits exist
            own = problem.is_penalised
        limits.append(_limits(penalised, np.sort(noise[own]), np.sort(pull[own])))
    return Span(*(np.array(limits).T / problem.n))


def _noise_and_pull(penalised: Penalised) -> tuple[Array, Array]:
    """For each coefficient, the n lambda that would just drop it if its z were 1, and the one that does drop it.

    A term stays at zero once its penalty outweighs its score: in the empty model, or beside the others.
    """
    problem, mle, penalty = penalised.problem, penalised.mle, penalised.penalty
    pull = problem.group_norm(penalised.empty.score[0])
    if mle:
        theta = problem.group_norm(mle.theta[0])
        variance = problem.group_sum(mle.variance[0]) / problem.group_size
        noise = np.ones(problem.k) if penalty.adaptive else variance**-0.5
        pull = np.fmax(pull, theta / variance)
        if not penalty.convex:  # SCAD leaves alone whatever starts beyond its reach
            pull = np.maximum(pull, problem.n * theta / 2)
    elif penalty.adaptive:
        noise = penalised.information / (penalised.information + ridge.strength(problem))
    else:
        noise = np.sqrt(penalised.information)
    return noise, pull / np.where(problem.is_penalised, penalised.weights, 1.0)


def _limits(penalised: Penalised, noise: Array, pulls: Array) -> tuple[float, float, float]:
    """One component's span, times n, from its coefficients' sorted values."""
    count = len(noise)
    typical = (noise[count // 2] + noise[(count - 1) // 2]) / 2  # the median
    if count > penalised.cap:  # below this, the strongest of the noise would fill the cap
        typical = max(typical, pulls[-penalised.cap] / MARGIN)
    least = SLIGHT * typical
    if penalised.mle:
        power = 2 if penalised.penalty.adaptive else 1  # an adaptive weight falls as z rises
        typical *= _height_of_noise(count, penalised.price) ** power
    return least, typical, max(MARGIN * pulls[-1], LEAST_RANGE * typical)


def _height_of_noise(count: int, price: float) -> float:
    """The z that `NOISE_KEPT` of `count` normal values exceed in size: at least 1, and well short of being kept."""
    one_tail = min(0.5, NOISE_KEPT / 2 / count)
    worth_half_its_price = (price / 2) ** 0.5
    return max(1.0, min(-NormalDist().inv_cdf(one_tail), worth_half_its_price))

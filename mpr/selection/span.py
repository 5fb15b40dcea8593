"""The range of lambda that is worth searching, for each component."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mpr.kernel.jit import Array
from mpr.selection import ridge
from mpr.selection.penalised import Penalised


class Span(NamedTuple):
    least: Array  # almost no penalty
    noise: Array  # would keep only about three coefficients, if all were noise
    greatest: Array  # no covariates left


def span(penalised: Penalised) -> Span:
    problem, mle, adaptive = penalised.problem, penalised.mle, penalised.penalty.adaptive
    size = problem.group_sum(np.ones(problem.k))
    # A term stays at zero once its penalty outweighs its score: in the empty model, or beside the others.
    pull = problem.group_norm(penalised.empty.score[0])
    if mle:
        theta, variance = problem.group_norm(mle.theta[0]), problem.group_sum(mle.variance[0]) / size
        noise, pull = np.ones(problem.k) if adaptive else variance**-0.5, np.fmax(pull, theta / variance)
        if not penalised.penalty.convex:  # SCAD leaves alone whatever starts beyond its reach
            pull = np.maximum(pull, problem.n * theta / 2)
    else:
        information = penalised.information
        noise = information / (information + ridge.strength(problem)) if adaptive else np.sqrt(information)
    pull = pull / np.where(problem.is_penalised, penalised.weights, 1.0)

    least, typical, greatest = np.empty((3, 2))
    for component in (0, 1):  # one that has nothing to penalise borrows the other's, so that its limits exist
        own = problem.is_penalised & (problem.component == component)
        slopes = own if own.any() else problem.is_penalised
        levels, pulls = np.sort(noise[slopes]), np.sort(pull[slopes])
        typical[component] = (levels[len(levels) // 2] + levels[(len(levels) - 1) // 2]) / 2
        if len(pulls) > penalised.cap:  # below this, the strongest of the noise would fill the cap
            typical[component] = max(typical[component], pulls[-penalised.cap] / 2)
        least[component] = 0.03 * typical[component]
        if mle:
            typical[component] *= _height_of_noise(len(levels), penalised.price) ** (2 if adaptive else 1)
        greatest[component] = max(2 * pulls[-1], 5 * typical[component])
    return Span(least / problem.n, typical / problem.n, greatest / problem.n)


def _height_of_noise(count: int, price: float) -> float:
    """The z that about three of `count` normal values exceed in size: at least 1, and well short of being kept."""
    return max(1.0, min(-NormalDist().inv_cdf(min(0.5, 1.5 / count)), (price / 2) ** 0.5))

"""What the book needs in order to show the method at work. No fit or selection depends on it."""

import numpy as np

from mpr.kernel.jit import Array
from mpr.kernel.penalties import EPSILON, PENALTIES
from mpr.kernel.state import Precision
from mpr.selection.penalised import Penalised
from mpr.selection.problem import Problem
from mpr.selection.unpenalised import maximum_likelihood


def penalty_value(name: str, size: Array, lam: float) -> Array:
    """J at each size of a coefficient, from the kernel's own function."""
    J = np.empty((3, len(size)))
    PENALTIES[name].derivatives(size, np.full(len(size), lam), J)
    return J[0]


def smoothed_absolute(x: Array) -> Array:
    return np.hypot(x, EPSILON) - EPSILON


def iterates(problem: Problem, lam: float, steps: int, as_printed: bool) -> tuple[Array, Array]:
    """The coefficients after each step of a LASSO fit from the MLE, and the largest element of the score (4) there.

    The steps are either those of (5) exactly, or the kernel's.
    """
    lasso = Penalised(problem, "lasso")
    each = lam * lasso.weights
    theta = maximum_likelihood(problem).theta[0]
    thetas, scores = [], []
    for step in range(1, steps + 2):
        here = problem.evaluate(theta[None])
        root = np.hypot(theta, EPSILON)
        score = here.score[0] - problem.n * each * theta / root
        thetas.append(theta)
        scores.append(np.abs(score).max())
        if as_printed:
            theta = theta + np.linalg.solve(here.I0[0] + np.diag(problem.n * each * EPSILON**2 / root**3), score)
        else:
            theta = lasso.fit(np.array([[lam, lam]]), Precision(steps=step)).theta[0]
    return np.array(thetas), np.array(scores)

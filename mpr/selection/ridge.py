"""Climbing with scores alone: to a ridge fit, which gives adaptive weights where there is no MLE, or towards an MLE."""

from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from mpr.kernel.jit import Array
from mpr.selection.problem import Problem


def strength(problem: Problem) -> Array:
    """Each coefficient's prior precision. A component's covariates together get a prior variance of 1."""
    offered = np.bincount(problem.component, problem.is_penalised)
    return problem.is_penalised * offered[problem.component] * problem.data.mean_square


def climb_by_scores(problem: Problem, start: Array, precision: Array, steps: int = 1000) -> Array:
    """Maximise the log-likelihood less the sum of precision theta^2 / 2, by L-BFGS, which forms no information.

    `precision` is each coefficient's prior precision, as from `strength`.
    """
    from scipy.optimize import minimize

    # A rough diagonal of the information puts the coefficients on one scale.
    unit = (problem.observed.n_events * problem.data.mean_square + precision) ** -0.5
    X, Z = problem.X, problem.Z
    worst = problem.by_row(start)[0] - 100 * problem.n  # far below the start, but finite

    def cost(x: Array) -> tuple[float, Array]:
        theta = start + unit * x
        loglik, U = problem.at_predictors(np.stack([theta[: len(X)] @ X, theta[len(X) :] @ Z]))
        if not (loglik > worst and np.isfinite(U).all()):  # a step too far, from which the line search backs off
            return -worst, np.zeros_like(x)
        gradient = precision * theta - np.append(X @ U[0], Z @ U[1])
        return float(precision @ theta**2 / 2 - loglik), unit * gradient

    options = {"maxiter": steps, "ftol": 1e-14, "gtol": 1e-6}
    with _libraries().limit(limits=1):  # threads would reorder the sums, and so change the last digits
        found = minimize(cost, np.zeros(problem.k), jac=True, method="L-BFGS-B", options=options)
    return start + unit * found.x


_libraries = cache(ThreadpoolController)  # finding them takes longer than a small fit

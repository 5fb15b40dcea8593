"""A ridge fit, which gives the adaptive LASSO its weights where there is no MLE."""

import numpy as np

from mpr.kernel.jit import Array
from mpr.selection.problem import Problem


def strength(problem: Problem) -> Array:
    """Each coefficient's prior precision. A component's covariates together get a prior variance of 1."""
    offered = np.bincount(problem.component, problem.is_penalised)
    return problem.is_penalised * offered[problem.component] * problem.data.mean_square


def ridge_estimate(problem: Problem, start: Array, information: Array) -> Array:
    """By L-BFGS, which needs only scores. `information` is a rough diagonal, to put the coefficients on one scale."""
    from scipy.optimize import minimize
    from threadpoolctl import threadpool_limits

    precision = strength(problem)
    unit = (information + precision) ** -0.5

    def cost(x: Array) -> tuple[float, Array]:
        theta = start + unit * x
        loglik, U = problem.by_row(theta)
        if not (loglik > worst and np.isfinite(U).all()):  # a step too far, from which the line search backs off
            return -worst, np.zeros_like(x)
        score = np.concatenate([problem.X @ U[0], problem.Z @ U[1]])
        return precision @ theta**2 / 2 - loglik, unit * (precision * theta - score)

    worst = problem.by_row(start)[0] - 100 * problem.n
    options = {"maxiter": 1000, "ftol": 1e-14, "gtol": 1e-6}
    with threadpool_limits(1):  # threads would reorder the sums, and so change the last digits
        return start + unit * minimize(cost, np.zeros(problem.k), jac=True, method="L-BFGS-B", options=options).x

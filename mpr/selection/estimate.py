"""What is read off a converged fit: the coefficients kept, degrees of freedom, BIC (7) and the covariance (6)."""

from dataclasses import dataclass

import numpy as np

from mpr.kernel.jit import Array, Indices, Mask
from mpr.kernel.penalties import ZERO
from mpr.kernel.state import Fits
from mpr.selection.problem import Problem

#: With more coefficients than this, the covariance is worked out only for those that are kept.
WHOLE_COVARIANCE = 200


@dataclass(frozen=True)
class Estimate:
    """A converged fit. All but `theta` is taken at the smoothed optimum, before small coefficients are set to zero."""

    theta: Array
    selected: Mask
    covariance: Array
    loglik: float
    edf: tuple[float, float]  # scale, shape
    bic: float
    lam: tuple[float, float] = (0.0, 0.0)
    n_tried: int = 1  # fits made in choosing this one
    n_failed: int = 0
    support: Indices | None = None  # the coefficients that `covariance` is about, if not all of them
    from_mle: bool = True
    cap: int | None = None  # on the number of penalised coefficients kept, if it bound the search


def summarise(problem: Problem, fit: Fits, selected: Mask, lam: tuple[float, float] = (0.0, 0.0)) -> Estimate:
    """The estimate from one converged fit, with the coefficients that are not `selected` set to zero."""
    members = np.flatnonzero(fit.working[0])
    df = np.bincount(problem.component[members], fit.df[0, members]).tolist()
    loglik = float(fit.loglik[0] + problem.loglik_offset)
    shown = members if problem.k <= WHOLE_COVARIANCE and not problem.is_wide else np.flatnonzero(selected)
    covariance, support = sandwich(problem, fit, members, shown), shown if problem.is_wide else None
    if support is None and len(shown) < problem.k:
        covariance, among_shown = np.zeros((problem.k, problem.k)), covariance
        covariance[np.ix_(shown, shown)] = among_shown
    bic = float(-2 * loglik + sum(df) * np.log(problem.n))
    return Estimate(
        np.where(selected, fit.theta[0], 0.0), selected, covariance, loglik, tuple(df), bic, lam, support=support
    )


def kept_by(problem: Problem, theta: Array, lam: tuple[float, float]) -> Mask:
    """The coefficients that a penalised fit keeps. A group stays or goes as a whole."""
    penalised = problem.is_penalised & (np.array(lam) > 0)[problem.component]
    return ~penalised | (problem.group_norm(theta) >= ZERO)


def sandwich(problem: Problem, fit: Fits, members: Indices, shown: Indices) -> Array:
    """Equation (6) over the working `members`, for those of them that are `shown`."""
    information, theta, group = fit.I0[0, : len(members), : len(members)], fit.theta[0, members], problem.group[members]
    n_sigma = np.outer(fit.n_outer[0, members] * theta, theta) * (group[:, None] == group)
    penalised = information + (n_sigma + np.diag(fit.n_sigma[0, members]))
    scale = np.diag(penalised)[:, None] ** -0.5  # to a unit diagonal, since n Sigma spans many orders of magnitude
    bread = scale * np.linalg.solve(scale * penalised * scale.T, scale * (members[:, None] == shown))
    meat = _score_variance(problem, fit.theta[0], members) if problem.observed.needs_robust_covariance else information
    covariance = bread.T @ meat @ bread
    return (covariance + covariance.T) / 2


def _score_variance(problem: Problem, theta: Array, members: Indices) -> Array:
    """The sum of the squared scores of the independent units, which are the clusters, or else each row's copies."""
    seen, U, data = problem.observed, problem.by_row(theta)[1], problem.data
    by_row = (data.columns[data.column[j], : len(seen)] * U[problem.component[j]] for j in members)
    if seen.cluster is None:
        scores = np.array(list(by_row)) / np.sqrt(seen.copies)
    else:
        scores = np.array([np.bincount(seen.cluster, values) for values in by_row])
    return scores @ scores.T

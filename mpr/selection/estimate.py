"""What is read off a converged fit: the coefficients kept, degrees of freedom, BIC (7) and the covariance (6)."""

from dataclasses import dataclass

import numpy as np

from mpr.kernel.jit import Array, Indices, Mask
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
    abic: float | None = None  # the adjusted BIC, if that chose this fit. It depends on all the terms that were offered


def summarise(problem: Problem, fit: Fits, selected: Mask, lam: tuple[float, float] = (0.0, 0.0)) -> Estimate:
    """The estimate from one converged fit, with the coefficients that are not `selected` set to zero."""
    members = np.flatnonzero(fit.working[0])
    edf = np.bincount(problem.component[members], fit.df[0, members]).tolist()
    loglik = float(fit.loglik[0] + problem.loglik_offset)
    covariance, support = _covariance(problem, fit, members, selected)
    return Estimate(
        theta=np.where(selected, fit.theta[0], 0.0),
        selected=selected,
        covariance=covariance,
        loglik=loglik,
        edf=tuple(edf),
        bic=float(-2 * loglik + sum(edf) * np.log(problem.n)),
        lam=lam,
        support=support,
    )


def kept_by(problem: Problem, theta: Array, lam: tuple[float, float]) -> Mask:
    """The coefficients that a penalised fit keeps."""
    penalised = problem.is_penalised & (np.array(lam) > 0)[problem.component]
    return ~penalised | problem.survivors(theta)


def _covariance(problem: Problem, fit: Fits, members: Indices, selected: Mask) -> tuple[Array, Indices | None]:
    """The covariance, and the coefficients that it is about if those are not all."""
    if problem.is_wide:
        support = np.flatnonzero(selected)
        return sandwich(problem, fit, members, support), support
    shown = members if problem.k <= WHOLE_COVARIANCE else np.flatnonzero(selected)
    among_shown = sandwich(problem, fit, members, shown)
    if len(shown) == problem.k:
        return among_shown, None
    covariance = np.zeros((problem.k, problem.k))
    covariance[np.ix_(shown, shown)] = among_shown
    return covariance, None


def sandwich(problem: Problem, fit: Fits, members: Indices, shown: Indices) -> Array:
    """Equation (6) over the working `members`, for those of them that are `shown`."""
    I0 = fit.I0[0, : len(members), : len(members)]
    theta = fit.theta[0, members]
    group = problem.group[members]
    within_groups = np.outer(fit.n_outer[0, members] * theta, theta) * (group[:, None] == group)
    n_sigma = within_groups + np.diag(fit.n_sigma[0, members])
    I_lambda = I0 + n_sigma

    # n Sigma spans many orders of magnitude, so I_lambda is inverted with a unit diagonal.
    scale = np.diag(I_lambda)[:, None] ** -0.5
    bread = scale * np.linalg.solve(scale * I_lambda * scale.T, scale * (members[:, None] == shown))
    meat = _score_variance(problem, fit.theta[0], members) if problem.observed.needs_robust_covariance else I0
    covariance = bread.T @ meat @ bread
    return (covariance + covariance.T) / 2


def _score_variance(problem: Problem, theta: Array, members: Indices) -> Array:
    """The sum of the squared scores of the independent units, which are the clusters, or else each row's copies."""
    seen = problem.observed
    U = problem.by_row(theta)[1]
    by_row = (problem.column(j) * U[problem.component[j]] for j in members)
    if seen.cluster is None:
        scores = np.array(list(by_row)) / np.sqrt(seen.copies)
    else:
        scores = np.array([np.bincount(seen.cluster, values) for values in by_row])
    return scores @ scores.T

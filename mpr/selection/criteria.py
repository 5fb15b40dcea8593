"""The criteria by which fits are compared: BIC (7), AIC and the extended BIC."""

from typing import Any

import numpy as np
import scipy  # its special functions load on first use

from mpr.kernel.penalties import ZERO
from mpr.selection.estimate import Estimate
from mpr.selection.problem import Problem

__all__ = ["CRITERIA", "ZERO", "cost", "value"]

CRITERIA = {"bic": "BIC", "aic": "AIC", "ebic": "extended BIC"}


def cost(name: str, problem: Problem, df: Any) -> Any:
    """What a criterion adds to minus twice the log-likelihood, for these degrees of freedom."""
    if name == "aic":
        return 2 * df
    if name == "bic":
        return df * np.log(problem.n)
    # Chen and Chen's term, with gamma = 1: twice the logarithm of the number of models of this size.
    offered = np.count_nonzero(problem.is_penalised)
    chosen, log_gamma = np.clip(df - (problem.k - offered), 0, offered / 2), scipy.special.gammaln
    return df * np.log(problem.n) + 2 * (
        log_gamma(offered + 1) - log_gamma(chosen + 1) - log_gamma(offered - chosen + 1)
    )


def value(name: str, problem: Problem, estimate: Estimate) -> float:
    return float(-2 * estimate.loglik + cost(name, problem, sum(estimate.edf)))

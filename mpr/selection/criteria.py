"""The criteria by which fits are compared. Each is minus twice the log-likelihood, plus a cost for the model's size."""

from typing import Any

import numpy as np
import scipy  # its special functions load on first use

from mpr.kernel.jit import Array
from mpr.kernel.penalties import ZERO
from mpr.selection.estimate import Estimate
from mpr.selection.problem import Problem

__all__ = ["CRITERIA", "ZERO", "cost", "value"]

#: The adjusted BIC depends on which terms a model has, so `Terms` computes it. `cost` and `value` serve the others.
CRITERIA = {"bic": "BIC", "aic": "AIC", "ebic": "extended BIC", "aicc": "corrected AIC", "abic": "adjusted BIC"}
#: With this many terms on offer, the adjusted BIC lies halfway between BIC and the extended BIC. Among ten, BIC alone
#: seldom keeps noise. Among some hundreds, it nearly always does.
HALF_STRICT = 50


def cost(name: str, problem: Problem, df: Any) -> Any:
    """What a criterion adds to minus twice the log-likelihood, for these degrees of freedom."""
    if name == "aic":
        return 2 * df
    if name == "aicc":  # Hurvich and Tsai's correction, with the number of events as the size of the sample
        spare_events = np.maximum(problem.observed.n_events - df - 1, 1)
        return 2 * df + 2 * df * (df + 1) / spare_events
    bic = df * np.log(problem.n)  # equation (7)
    if name == "bic":
        return bic
    if name == "ebic":
        offered = int(np.count_nonzero(problem.is_penalised))
        never_penalised = problem.k - offered
        return bic + choice_cost(offered, df - never_penalised)
    raise ValueError(f"The cost of {name!r} does not follow from degrees of freedom alone.")


def choice_cost(offered: int, chosen: Any) -> Any:
    """Chen and Chen's extension of BIC: twice the logarithm of the number of models of this size."""
    log_gamma = scipy.special.gammaln
    chosen = np.clip(chosen, 0, offered / 2)  # past the middle, a larger model must not become cheaper
    return 2 * (log_gamma(offered + 1) - log_gamma(chosen + 1) - log_gamma(offered - chosen + 1))


def adjusted_choice_cost(offered: int) -> Array:
    """What the adjusted BIC adds to BIC for choosing 0, 1, 2... of the `offered` terms, with design effects of 1."""
    strictness = offered / (offered + HALF_STRICT)
    return strictness * choice_cost(offered, np.arange(offered + 1))


def least_price(name: str, problem: Problem) -> float:
    """The least that one more coefficient adds to a criterion."""
    return float(cost("aic" if name in ("aic", "aicc") else "bic", problem, 1))


def value(name: str, problem: Problem, estimate: Estimate) -> float:
    return float(-2 * estimate.loglik + cost(name, problem, sum(estimate.edf)))

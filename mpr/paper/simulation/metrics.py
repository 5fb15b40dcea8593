"""The measures of Section 4.2, each with its Monte Carlo standard error."""

from typing import NamedTuple

import numpy as np

from mpr.model.inference.wald import critical_value
from mpr.paper.simulation.design import TRUTH
from mpr.paper.simulation.replicates import Outcomes


class Measure(NamedTuple):
    value: float
    mc_se: float


def mean(values: np.ndarray) -> Measure:
    if len(values) < 2:
        return Measure(np.nan, np.nan)
    return Measure(values.mean(), values.std(ddof=1) / np.sqrt(len(values)))


def spread(values: np.ndarray) -> Measure:
    """The standard deviation. Its error is by the delta method, since penalised estimates are far from normal."""
    if len(values) < 2:
        return Measure(np.nan, np.nan)
    sd = values.std(ddof=1)
    return Measure(sd, mean((values - values.mean()) ** 2).mc_se / (2 * sd) if sd else 0.0)


def right_zeros(estimate: np.ndarray) -> np.ndarray:
    """For each replicate and component, whether exactly the true covariates were kept."""
    return ((estimate == 0) == (TRUTH == 0)).all(axis=2)


def squared_error(outcomes: Outcomes, with_intercept: bool) -> np.ndarray:
    return outcomes.slope_mse + with_intercept * (outcomes.estimate - TRUTH)[:, :, 0] ** 2


def covers(estimate: np.ndarray, se: np.ndarray) -> np.ndarray:
    """Whether each 95% interval holds the truth. A true effect that was dropped has an interval of about [0, 0]."""
    return np.abs(estimate - TRUTH) <= critical_value(0.95) * se


def selection(outcomes: Outcomes, component: int, with_intercept: bool) -> dict[str, Measure]:
    dropped = outcomes.estimate[:, component] == 0
    is_zero = TRUTH[component] == 0
    return {
        "C": mean((dropped & is_zero).sum(axis=1)),
        "IC": mean((dropped & ~is_zero).sum(axis=1)),
        "PT": mean(right_zeros(outcomes.estimate)[:, component]),
        "MSE": mean(squared_error(outcomes, with_intercept)[:, component]),
    }


def inference(outcomes: Outcomes, component: int, index: int) -> dict[str, Measure]:
    return {
        "estimate": mean(outcomes.estimate[:, component, index]),
        "SE": spread(outcomes.estimate[:, component, index]),
        "SEE": mean(outcomes.se[:, component, index]),
        "CP": mean(covers(outcomes.estimate, outcomes.se)[:, component, index]),
    }

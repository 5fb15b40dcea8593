"""One-number summaries of a method in a scenario, for both components together."""

import numpy as np

from mpr.paper.simulation import metrics
from mpr.paper.simulation.design import TRUTH
from mpr.paper.simulation.replicates import Outcomes

#: Components x coefficients: those that are not zero, less the intercepts in the first column.
TRUE_EFFECTS = (TRUTH != 0) & (np.arange(TRUTH.shape[1]) > 0)


def true_model(outcomes: Outcomes) -> metrics.Measure:
    """The probability of exactly the true covariates, in both components at once."""
    return metrics.mean(metrics.right_zeros(outcomes.succeeded().estimate).min(axis=1))


def squared_error(outcomes: Outcomes) -> metrics.Measure:
    return metrics.mean(outcomes.succeeded().slope_mse.sum(axis=1))


def coverage(outcomes: Outcomes) -> metrics.Measure:
    """Averaged over the true effects."""
    return metrics.mean(covered(outcomes).mean(axis=1))


def lowest_coverage(outcomes: Outcomes) -> metrics.Measure:
    return min(map(metrics.mean, covered(outcomes).T))


def refitted(outcomes: Outcomes) -> Outcomes:
    """The same replicates after `refit`. One whose refit failed counts as failed."""
    error = np.where(np.isnan(outcomes.refit_se).any(axis=(1, 2)), "failed", "")
    return outcomes._replace(estimate=outcomes.refit_estimate, se=outcomes.refit_se, error=error)


def covered(outcomes: Outcomes) -> np.ndarray:
    """Replicates x true effects: whether the interval holds the truth."""
    done = outcomes.succeeded()
    return metrics.covers(done.estimate, done.se)[:, TRUE_EFFECTS]

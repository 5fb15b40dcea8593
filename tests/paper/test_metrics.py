"""The measures of Section 4.2, on cases small enough to work out by hand."""

import numpy as np
import pytest

from mpr.paper.beyond import scores
from mpr.paper.simulation import metrics
from mpr.paper.simulation.design import TRUTH
from mpr.paper.simulation.replicates import Outcomes


@pytest.fixture
def outcomes():
    """Four synthetic replicates, and a fifth that failed."""
    estimate, se = np.tile(TRUTH, (5, 1, 1)), np.full((5, *TRUTH.shape), 0.1)
    estimate[1, 0, [2, 3]] = 0.3  # keeps two covariates too many in the scale
    estimate[2, 0, 8], se[2, 0, 8] = 0, 0  # drops a true effect of 0.5
    estimate[3, 1, 0] += 0.2  # misses the shape's intercept by two standard errors
    estimate[3, 0, 8] += 0.19
    slope_mse = np.array([[0, 0], [0.2, 0], [0.6, 0], [0, 0.4], [np.nan, np.nan]])
    estimate[4] = se[4] = np.nan
    errors = np.array([""] * 4 + ["no"])
    return Outcomes(estimate, se, estimate, se.copy(), slope_mse, np.ones(5), np.zeros(5), errors, np.ones((5, 2)))


def values(measures):
    return {name: measure.value for name, measure in measures.items()}


def test_selection_measures(outcomes):
    scale, shape = (metrics.selection(outcomes.succeeded(), component, False) for component in (0, 1))
    assert values(scale) == pytest.approx({"C": 6.5, "IC": 0.25, "PT": 0.5, "MSE": 0.2})
    assert values(shape) == pytest.approx({"C": 7, "IC": 0, "PT": 1, "MSE": 0.1})
    assert (scale["C"].mc_se, shape["C"].mc_se) == (0.5, 0)


def test_the_intercept_can_count_towards_the_mse(outcomes):
    with_intercept = [metrics.selection(outcomes.succeeded(), component, True)["MSE"].value for component in (0, 1)]
    assert with_intercept == pytest.approx([0.2, 0.1 + 0.2**2 / 4])


def test_inference_measures(outcomes):
    beta_8 = [0.5, 0.5, 0, 0.69]
    expected = {"estimate": np.mean(beta_8), "SE": np.std(beta_8, ddof=1), "SEE": 0.075, "CP": 0.75}
    assert values(metrics.inference(outcomes.succeeded(), 0, 8)) == pytest.approx(expected)
    assert metrics.inference(outcomes.succeeded(), 1, 0)["CP"].value == 0.75


def test_scores_over_both_components(outcomes):
    assert scores.true_model(outcomes).value == 0.5
    assert scores.squared_error(outcomes).value == pytest.approx(0.3)
    assert scores.coverage(outcomes).value == pytest.approx(23 / 24)  # six slopes; intercepts do not count
    assert scores.lowest_coverage(outcomes).value == 0.75


def test_a_failed_refit_counts_as_a_failure(outcomes):
    outcomes.refit_se[2] = np.nan
    refitted = scores.refitted(outcomes)
    assert (refitted.error != "").tolist() == [False, False, True, False, True]
    assert scores.coverage(refitted).value == 1


@pytest.mark.parametrize("measure", [metrics.mean, metrics.spread])
def test_monte_carlo_errors_are_the_spread_over_repeated_studies(measure):
    studies = np.random.default_rng(0).laplace(size=(2000, 200))  # heavy tails, as penalised estimates have
    value, mc_se = np.transpose([measure(one) for one in studies])
    assert mc_se.mean() == pytest.approx(value.std(), rel=0.08)


def test_degenerate_samples():
    assert np.isnan([metrics.mean(np.ones(1)), metrics.spread(np.ones(0))]).all()
    assert metrics.spread(np.zeros(5)) == (0, 0)

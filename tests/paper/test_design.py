"""The synthetic data against Section 4.1."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mpr.cohort.cohort import COMPONENTS
from mpr.paper import published
from mpr.paper.simulation.design import CENSORING, COVARIATES, DESIGNS, SIZES, TRUTH, Scenario, censoring_rate

N = 100_000
FAMILIES = ["weibull", "gompertz", "loglogistic"]


def draw(scenario, seed=0, replicate=0):
    return scenario.draw(scenario.generator(seed, replicate))


def test_the_true_coefficients_are_those_in_the_papers_tables():
    expected = np.zeros((2, 11))
    for component, index, truth in published.read("inference")[["component", "index", "truth"]].to_numpy():
        expected[COMPONENTS.index(component), index] = truth
    np.testing.assert_array_equal(TRUTH, expected)


@pytest.mark.parametrize(("design", "variance"), [("written", 1), ("inferred", 4 / 3)])
def test_covariates_are_a_stationary_autoregression(design, variance):
    x = draw(Scenario(design, n=N))[COVARIATES]
    lags = np.abs(np.subtract.outer(range(10), range(10)))
    np.testing.assert_allclose(x.mean(), 0, atol=0.015)
    np.testing.assert_allclose(x.cov() / variance, 0.5**lags, atol=0.02)
    np.testing.assert_allclose(x.kurtosis(), 0, atol=0.07)


@pytest.mark.parametrize(
    ("design", "censoring", "family"),
    [*product(DESIGNS, CENSORING, ["weibull"]), ("written", 0.25, "gompertz"), ("written", 0.25, "loglogistic")],
)
def test_the_stated_proportion_is_censored(design, censoring, family):
    assert 1 - draw(Scenario(design, censoring, N, family))["event"].mean() == pytest.approx(censoring, abs=0.006)


@pytest.mark.parametrize("family", FAMILIES)
def test_times_follow_the_model(family):
    """The cumulative hazards of failure and of censoring, at the time observed, add up to a standard exponential."""
    data = draw(Scenario(n=N, family=family))
    scale, shape = TRUTH @ np.vstack([np.ones(N), data[COVARIATES].T])
    t = data["time"].to_numpy()
    if family == "gompertz":
        H = np.exp(scale) * np.expm1(shape * t) / shape
    else:
        H = np.exp(scale) * t ** np.exp(shape)
        H = np.log1p(H) if family == "loglogistic" else H
    assert stats.kstest(H + censoring_rate("written", family, 0.25) * t, "expon").pvalue > 0.001
    assert data["event"].mean() == pytest.approx(H.mean(), abs=0.012)


def test_each_seed_scenario_and_replicate_has_its_own_numbers():
    scenarios = [Scenario(*keys) for keys in product(DESIGNS, CENSORING, SIZES, FAMILIES)]
    firsts = [s.generator(seed, replicate).random() for s, seed, replicate in product(scenarios, range(3), range(20))]
    assert len(set(firsts)) == len(firsts) == 36 * 60


def test_a_replicate_is_the_same_whatever_was_drawn_before():
    first, _, again = (draw(Scenario(n=100), 5, replicate) for replicate in (7, 8, 7))
    pd.testing.assert_frame_equal(first, again, check_exact=True)

"""Kaplan-Meier and Turnbull with entry, counts, weights and clusters, against R's `survfit` and a general optimiser."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from mpr.model.nonparametric.kaplan_meier import kaplan_meier
from mpr.model.nonparametric.turnbull import turnbull

STORED = Path(__file__).parents[2] / "reference" / "stored"
ROWS, FROM_R = pd.read_csv(STORED / "observed_rows.csv"), pd.read_csv(STORED / "observed_curves.csv", index_col="case")
DAYS = np.arange(40)
AFTER, UPPER = (ROWS.lower - (ROWS.lower == ROWS.upper)).to_numpy(int), ROWS.upper.clip(upper=len(DAYS)).to_numpy(int)


def survival_at(curve, times):
    return np.append(1, curve.estimate)[curve.time.searchsorted(times, "right")]


@pytest.mark.parametrize("case", [case for case in FROM_R.index.unique() if "turnbull" not in case])
def test_kaplan_meier_and_its_limits_match_r(case):
    options = {name: ROWS[name] for name in case.split()}
    expected = FROM_R.loc[case]
    assert_allclose(kaplan_meier(ROWS.time, ROWS.event, **options)[expected.columns], expected, atol=1e-8)
    as_bounds = turnbull(ROWS.time, ROWS.time.where(ROWS.event == 1, np.inf), **options)
    assert_allclose(as_bounds[expected.columns], expected, atol=1e-8)
    assert (as_bounds.start == as_bounds.time).all()


def loglik(survival, mass, entry):
    """Of the intervals in ROWS, from survival on each of DAYS."""
    S = np.append(survival, 0)
    return mass @ np.log((S[AFTER] - S[UPPER]) / S[entry])


@pytest.mark.parametrize("case", ["turnbull", "turnbull counts"])
def test_turnbull_matches_r(case):
    """R puts each fall at the middle of its stretch. It stops iterating sooner, so its likelihood is a little less."""
    counts = ROWS.counts if "counts" in case else np.ones(len(ROWS))
    curve = turnbull(ROWS.lower, ROWS.upper, counts=counts)
    ours, theirs = survival_at(curve, DAYS), survival_at(FROM_R.loc[case], DAYS)
    assert_allclose(survival_at(curve, curve.time), survival_at(FROM_R.loc[case], curve.time), atol=5e-3)
    assert 0 < loglik(ours, counts, 0) - loglik(theirs, counts, 0) < 0.05


def test_turnbull_with_entry_and_weights_has_the_greatest_likelihood():
    entry = np.minimum(ROWS.entry, np.maximum(ROWS.lower - 1, 0)).to_numpy(int)
    curve = turnbull(ROWS.lower, ROWS.upper, entry=entry, weights=ROWS.weights)

    def loss(hazard):
        return -loglik(np.exp(-np.append(0, hazard.cumsum())), ROWS.weights.to_numpy(), entry)

    best = -minimize(loss, np.full(len(DAYS) - 1, 0.1), bounds=[(1e-9, 9)] * (len(DAYS) - 1)).fun
    assert best - 1e-6 < loglik(survival_at(curve, DAYS), ROWS.weights, entry) < best + 1e-2


def test_turnbull_converges_on_thousands_of_distinct_bounds():
    rng = np.random.default_rng(0)
    time, visit, exact = rng.exponential(size=3000), rng.exponential(size=3000), rng.random(3000) < 0.2
    lower = np.where(exact, time, np.where(time < visit, 0, visit))
    curve = turnbull(lower, np.where(exact, time, np.where(time < visit, visit, np.inf)))
    assert_allclose(curve.estimate, np.exp(-curve.time), atol=0.05)

"""The measures against scikit-survival, and against their definitions written out pair by pair."""

import numpy as np
import pytest
from sksurv import metrics
from sksurv.util import Surv

from mpr.model.resampling import measures
from mpr.selection.observations import Observations


def sample(seed, n=150, tied=True):
    rng = np.random.default_rng(seed)
    time, risk = rng.exponential(8, n) + 1, rng.normal(size=n)
    if tied:
        time, risk = time.round(), risk.round(1)
    return Observations(time, (rng.random(n) < 0.6).astype(float)), risk, rng


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_concordance_is_scikit_survivals(seed, tied):
    observed, risk, _ = sample(seed, tied=tied)
    _, right, wrong, ties, _ = metrics.concordance_index_censored(observed.event == 1, observed.time, risk)
    assert measures.concordant_pairs(observed, np.ones(len(risk)), risk) == (right + ties / 2, right + wrong + ties)


@pytest.mark.parametrize("seed", range(3))
def test_concordance_with_weights_and_entry_counts_the_pairs_at_risk(seed):
    plain, risk, rng = sample(seed)
    time, died, weight = plain.time, plain.event == 1, rng.uniform(0.2, 3, len(risk))
    entry = np.floor(time * rng.random(len(time)))
    outlives = (time > time[:, None]) | ((time == time[:, None]) & ~died)
    pairs = np.outer(weight * died, weight) * outlives * (entry < time[:, None])
    expected = (pairs * (np.sign(risk[:, None] - risk) + 1) / 2).sum(), pairs.sum()
    assert measures.concordant_pairs(Observations(time, plain.event, entry=entry), weight, risk) == pytest.approx(
        expected
    )


def test_one_risk_for_all_has_a_concordance_of_a_half():
    observed, risk, _ = sample(0)
    concordant, comparable = measures.concordant_pairs(observed, np.ones(len(risk)), 1e-12 * risk)
    assert concordant == comparable / 2 > 0


@pytest.mark.parametrize("tied", [False, True])
def test_brier_scores_are_scikit_survivals_once_tied_events_come_before_censoring(tied):
    observed, risk, _ = sample(1, tied=tied)
    times = np.array([2.0, 3.5, 7.0, 12.0])
    survival = np.exp(-np.outer(np.exp(risk), times / 10))
    y = Surv.from_arrays(observed.event == 1, observed.time + 1e-9 * tied * (observed.event == 0))
    brier = measures.Brier(observed, np.ones(len(risk)))
    ours = np.array([brier.at(*pair) for pair in zip(times, survival.T, strict=True)])
    assert ours == pytest.approx(metrics.brier_score(y, y, survival, times + 2e-9)[1])
    assert measures.time_average(times, ours) == pytest.approx(
        metrics.integrated_brier_score(y, y, survival, times + 2e-9)
    )


def test_the_brier_weights_add_up_to_one_even_with_ties():
    observed, risk, rng = sample(2)
    brier = measures.Brier(observed, rng.uniform(0.2, 3, len(risk)))
    assert [brier.at(time, np.full(len(risk), 0.5)) for time in (1, 4, 15)] == pytest.approx([0.25] * 3)

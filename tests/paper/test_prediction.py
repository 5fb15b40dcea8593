"""The prediction benchmark's results, as the book reads them."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from mpr.paper import measured
from mpr.paper.beyond import prediction


@pytest.fixture
def made_up(monkeypatch):
    """Two synthetic cohorts, in which the aim scores 0.16 and 0.18 in its two repeats, and every other method 0.2."""
    rows = [
        {"cohort": cohort, "held_back": False, "events": 50, "method": method, "seed": seed}
        | ({"brier": brier, "loglik_gain": 5 - 10 * seed} if method == "aim" else {"brier": 0.2})
        for cohort in "ab"
        for seed, brier in enumerate([0.16, 0.18])
        for method in [prediction.NONE, *prediction.METHODS]
    ]
    runs = pd.DataFrame(rows)
    monkeypatch.setattr(measured, "read", lambda name: runs)
    return runs


def test_a_gain_is_a_percentage_of_the_score_with_no_covariates(made_up):
    assert prediction.gains()["aim"].tolist() == pytest.approx([15, 15])
    row = prediction.summary_table().data.iloc[0]
    assert (row["beats Cox on"], row["worst log-likelihood gain"]) == ("2 of 2", 0)


def test_a_repeat_that_failed_is_not_averaged_away(made_up):
    made_up.loc[made_up.query("method == 'aim' and cohort == 'a' and seed == 1").index, "brier"] = np.nan
    assert prediction.gains()["aim"].isna().tolist() == [True, False]


def test_the_kept_results_give_every_table_and_what_the_second_release_read():
    assert {"paper's method", "to predict", "Cox LASSO"} <= set(prediction.gains())
    assert len(prediction.cohort_table().data) == len(prediction.gains()) + len(prediction.gains(held_back=True))
    for table in (prediction.held_back_table(), prediction.variant_table(), prediction.incomplete_table()):
        assert "nan" not in table._repr_html_().partition("base64")[0]
    plt.close(prediction.figure())

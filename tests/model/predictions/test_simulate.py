"""Simulated times follow the predicted curves."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr
from mpr.kernel.families import FAMILIES


@pytest.mark.parametrize("given", [None, 2])
@pytest.mark.parametrize("name", FAMILIES)
def test_the_times_have_the_predicted_survival(fit_veteran, veteran, name, given):
    result, times = fit_veteran(veteran, family=name, reference_time="median"), [1, 3, 8, 20]
    drawn = result.simulate(veteran.loc[[0] * 20_000], given=given)
    expected = result.predict_survival(veteran[:1], times, given=given)["estimate"]
    assert_allclose([(drawn > time).mean() for time in times], expected, atol=0.012)


def test_the_cured_never_have_the_event():
    result = mpr.fit(mpr.load("nwtco"), time="days", event="relapse", family="gompertz", scale="1")
    log_rate, growth = result.coef
    cured = np.isinf(result.simulate(pd.DataFrame(index=range(100_000)))).mean()
    assert cured == pytest.approx(np.exp(np.exp(log_rate) / growth), abs=0.005)


def test_the_index_the_seed_and_missing_values(veteran_mle, veteran):
    new = veteran[:3].set_axis(["b", "a", "a"]).assign(karno=[60, np.nan, 60])
    drawn = veteran_mle.simulate(new, seed=1)
    assert drawn.index.equals(new.index)
    assert drawn.isna().tolist() == [False, True, False]
    assert drawn.equals(veteran_mle.simulate(new, seed=1))
    assert not drawn.equals(veteran_mle.simulate(new, seed=2))
    assert veteran_mle.simulate(new[:0]).empty
    with pytest.raises(mpr.DataError, match="`seed`"):
        veteran_mle.simulate(new, seed=-1)


def test_the_times_owe_nothing_to_covariates_drawn_with_the_same_seed(nothing_kept):
    new = pd.DataFrame({"x": np.random.default_rng(0).exponential(size=2000)})
    assert abs(nothing_kept.simulate(new, seed=0).corr(new["x"], method="spearman")) < 0.08

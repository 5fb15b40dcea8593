"""Means, and predictions for those who have survived a while, against SciPy's distributions and its quadrature."""

import numpy as np
import pandas as pd
import pytest
from numpy import exp
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from scipy.special import gamma

import mpr
from mpr import DataError

NEW = pd.DataFrame({"karno": [70.0, 90.0]}, list("ab"))
MODEL = {"time": "time", "event": "status", "scale": "karno", "shape": "karno", "reference_time": 50}
#: The distribution of time in days, from the two linear predictors.
DISTRIBUTIONS = {
    "weibull": lambda b, a: stats.weibull_min(exp(a), scale=50 * exp(-b / exp(a))),
    "weibull_aft": lambda b, a: stats.weibull_min(exp(a), scale=exp(b)),
    "loglogistic": lambda b, a: stats.fisk(exp(a), scale=50 * exp(-b / exp(a))),
    "lognormal": lambda b, a: stats.lognorm(exp(a), scale=exp(b)),
    "gompertz": lambda b, a: stats.gompertz(exp(b) / a, scale=1 / a),
}


@pytest.fixture(params=DISTRIBUTIONS)
def fitted(request, veteran):
    # Without the longest times the Gompertz's shape is positive, as SciPy's must be.
    result = mpr.fit(veteran.query("time < 300 and karno > 50"), **MODEL, family=request.param)
    b0, b1, a0, a1 = result.coef
    return result, [DISTRIBUTIONS[request.param](b0 + b1 * x, a0 + a1 * x) for x in NEW.karno]


@pytest.mark.parametrize("given", [0, 120])
def test_survival_quantiles_and_means_given_a_time_survived(fitted, given):
    result, laws = fitted
    survival = [law.sf([130, 400]) / law.sf(given) for law in laws]
    assert_allclose(result.predict_survival(NEW, [130, 400], given=given).estimate, np.ravel(survival), rtol=1e-8)
    medians = [law.isf(law.sf(given) / 2) for law in laws]
    assert_allclose(result.predict_quantile(NEW, given=given).estimate, medians, rtol=1e-8)
    restricted = [given + quad(law.sf, given, 365)[0] / law.sf(given) for law in laws]
    assert_allclose(result.predict_mean(NEW, 365, given=given).estimate, restricted, rtol=1e-7)
    means = [given + (law.mean() - quad(law.sf, 0, given)[0]) / law.sf(given) for law in laws]
    table = result.predict_mean(NEW, given=given)
    assert_allclose(table.estimate, means, rtol=1e-6)
    assert list(table) == ["row", "limit", "estimate", "lower", "upper"]
    assert ((given < table.lower) & (table.lower < table.estimate) & (table.estimate < table.upper)).all()


def test_each_row_may_have_survived_its_own_time(fitted):
    result, _ = fitted
    together = result.predict_survival(NEW, [10, 100], given=[5, 50])
    apart = [result.predict_survival(NEW[at : at + 1], [10, 100], given=time) for at, time in enumerate([5, 50])]
    pd.testing.assert_frame_equal(together, pd.concat(apart, ignore_index=True))
    assert list(together.loc[2, "estimate":]) == [1, 1, 1]


def test_the_intervals_are_the_delta_methods(veteran):
    result = mpr.fit(veteran, **MODEL | {"scale": "1", "shape": "1"}, family="weibull_aft")

    def limits(log):
        theta = result.coef.to_numpy()
        slope = np.array([log(*(theta + 1e-30j * step)).imag for step in np.eye(2)]) / 1e-30
        return exp(log(*theta) + np.array([0, -1, 1]) * stats.norm.ppf(0.975) * np.sqrt(slope @ result.cov @ slope))

    mean = limits(lambda b, a: b + np.log(gamma(1 + exp(-a))))
    assert_allclose(result.predict_mean(NEW[:1]).iloc[0, 2:].astype(float), mean, rtol=1e-6)
    H = limits(lambda b, a: np.log((200 / exp(b)) ** exp(a) - (60 / exp(b)) ** exp(a)))
    found = result.predict_survival(NEW[:1], 200, given=60).iloc[0, 2:].astype(float)
    assert_allclose(found, exp(-H[[0, 2, 1]]), rtol=1e-6)


@pytest.mark.parametrize("family", ["loglogistic", "gompertz"])
def test_a_heavy_tail_or_a_cure_has_no_mean_but_has_a_restricted_one(family):
    time = stats.fisk(0.7).rvs(400, random_state=0)
    result = mpr.fit({"t": np.minimum(time, 20), "d": time < 20}, time="t", event="d", family=family)
    mean = result.predict_mean(NEW[:1]).iloc[0]
    assert mean.estimate == mean.upper == np.inf
    assert np.isnan(mean.lower)
    area = quad(lambda t: result.predict_survival(NEW[:1], t, level=None).estimate[0], 0, 5, epsrel=1e-6)[0]
    assert result.predict_mean(NEW[:1], 5).estimate[0] == pytest.approx(area, rel=1e-5)


def test_a_mean_that_is_barely_finite_has_no_upper_limit():
    time = stats.fisk(1.03).ppf((np.arange(200) + 0.5) / 200)
    result = mpr.fit({"t": time}, time="t", family="loglogistic")
    b, a = result.coef
    mean = result.predict_mean(NEW[:1]).iloc[0]
    assert mean.estimate == pytest.approx(stats.fisk(exp(a), scale=exp(-b / exp(a))).mean(), rel=1e-6)
    assert mean.upper == np.inf


def test_a_missing_value_gives_nan(fitted):
    result, _ = fitted
    for table in (
        result.predict_mean({"karno": [np.nan, 70]}),
        result.predict_mean({"karno": [np.nan, 70]}, 100, given=5),
        result.predict_survival({"karno": [np.nan, 70]}, 100, given=5),
        result.predict_quantile({"karno": [np.nan, 70]}, given=5),
    ):
        assert table.loc[:, "estimate":].isna().to_numpy().tolist() == [[True] * 3, [False] * 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limit": 0}, "`limit` must be positive"),
        ({"limit": 5, "given": 5}, "later than `given`"),
        ({"given": -1}, "`given`"),
        ({"given": [1, 2, 3]}, "one for each row"),
    ],
)
def test_refusals(veteran, options, message):
    with pytest.raises(DataError, match=message):
        mpr.fit(veteran, **MODEL).predict_mean(NEW, **options)

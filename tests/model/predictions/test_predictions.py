"""Predictions and their intervals, against closed forms and a Jacobian by complex steps."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import norm

import mpr
from mpr import DataError

NUMBERS = ["estimate", "lower", "upper"]
TIMES = np.array([0.05, 1, 6, 30])
NEW = pd.DataFrame({"trt": [2, 1, 1], "celltype": ["large", "adeno", "squamous"], "karno": [80, 35, 60]}, list("cab"))


def delta_method(function, result, level):
    """A positive function of the coefficients, with limits from the variance of its logarithm."""
    theta = result.coef.to_numpy()
    jacobian = np.array([np.log(function(theta + 1e-30j * step)).imag.ravel() for step in np.eye(len(theta))]) / 1e-30
    margin = norm.ppf((1 + level) / 2) * np.sqrt(np.diag(jacobian.T @ result.cov.to_numpy() @ jacobian))
    return function(theta).reshape(-1, 1) * np.exp(np.outer(margin, [0, -1, 1]))


@pytest.mark.parametrize("level", [0.95, 0.5])
@pytest.mark.parametrize("options", [{}, {"penalty": "lasso", "lam": (0.06, 0.01)}])
def test_every_prediction_and_interval(fit_veteran, veteran, veteran_predictors, family, options, level):
    result, p = fit_veteran(veteran, family=family.name, **options), np.array([0.01, 0.5, 0.9])

    def at(function, points, rows=NEW):
        return lambda theta: function(points, *veteran_predictors(theta, rows))

    def check(table, expected):
        assert_allclose(table[NUMBERS], expected, rtol=1e-6)

    hazard, base = at(family.hazard, TIMES), at(family.hazard, TIMES, NEW[1:2])
    H = delta_method(at(family.cumulative_hazard, TIMES), result, level)
    check(result.predict_cumulative_hazard(NEW, TIMES, level=level), H)
    check(result.predict_survival(NEW, TIMES, level=level), np.exp(-H[:, [0, 2, 1]]))
    check(result.predict_hazard(NEW, TIMES, level=level), delta_method(hazard, result, level))
    check(result.predict_quantile(NEW, p, level=level), delta_method(at(family.time_at, -np.log(1 - p)), result, level))
    ratio = delta_method(lambda theta: hazard(theta) / base(theta), result, level)
    check(result.hazard_ratio(NEW, NEW[1:2], TIMES, level=level), ratio)


def test_tables_are_long_and_go_row_by_row(veteran_mle):
    table = veteran_mle.predict_survival(NEW, [6, 1])
    assert list(table) == ["row", "time", *NUMBERS]
    assert list(zip(table.row, table.time, strict=True)) == [(row, time) for row in "cab" for time in (6, 1)]
    medians = veteran_mle.predict_quantile(NEW)
    assert list(medians) == ["row", "p", *NUMBERS]
    assert list(medians.p) == [0.5] * 3
    assert veteran_mle.predict_hazard(NEW[:0], 1).empty


def test_one_row_may_be_a_dict_or_a_series(veteran_mle):
    expected = veteran_mle.predict_survival(NEW, 2).loc[[0], NUMBERS]
    for row in (NEW.iloc[0], NEW.iloc[0].to_dict(), {"karno": [80], "celltype": [" LARGE"], "trt": ["2"], "x": [0]}):
        assert_frame_equal(veteran_mle.predict_survival(row, 2)[NUMBERS], expected)


def test_new_categories_in_another_order_mean_the_same(veteran_mle):
    reordered = NEW.astype({"celltype": pd.CategoricalDtype(["squamous", "unused", "large", "adeno"])})
    assert_frame_equal(veteran_mle.predict_survival(reordered, 2), veteran_mle.predict_survival(NEW, 2))


def test_a_hazard_ratio_with_the_same_shape_is_the_exponentiated_coefficient(veteran_mle):
    ratios = veteran_mle.hazard_ratio(NEW.assign(trt=2), NEW.assign(trt=1), TIMES)
    expected = np.exp(veteran_mle.summary().loc[("scale", "trt"), NUMBERS].to_numpy(float))
    assert_allclose(ratios[NUMBERS], np.tile(expected, (12, 1)), rtol=1e-6)


@pytest.mark.parametrize("scale", ["trt + celltype + karno", "C(trt) * celltype + bs(karno, df=3)"])
@pytest.mark.parametrize("column", ["trt", "celltype", "karno"])
def test_a_missing_value_gives_a_row_of_nan(fit_veteran, veteran, scale, column):
    result = fit_veteran(veteran, scale=scale)
    holed = NEW.assign(**{column: NEW[column].where(NEW.index != "a")})
    for predict in (
        result.predict_survival,
        result.predict_hazard,
        result.predict_quantile,
        lambda new, times: result.hazard_ratio(new, NEW[:1], times),
    ):
        expected = predict(NEW, 0.5)
        expected.loc[1, NUMBERS] = np.nan
        assert_frame_equal(predict(holed, 0.5), expected, rtol=1e-6)
        assert predict(holed[1:2], 0.5)[NUMBERS].isna().all(axis=None)


def test_time_zero_and_the_far_tail(fit_veteran, veteran, veteran_predictors, family):
    result = fit_veteran(veteran, family=family.name)
    assert (result.predict_survival(NEW, 0)[NUMBERS] == 1).all(axis=None)
    assert (result.predict_cumulative_hazard(NEW, 0)[NUMBERS] == 0).all(axis=None)
    expected = family.hazard(1e4, *veteran_predictors(result.coef.to_numpy(), NEW))
    assert_allclose(result.predict_hazard(NEW, 1e4)[["estimate"]], expected, rtol=1e-9)
    survival = result.predict_survival(NEW, [1e4, 1e50])
    assert ((survival.lower >= 0) & (survival.lower <= survival.estimate) & (survival.estimate <= survival.upper)).all()
    assert survival.upper.max() <= 1


def test_gompertz_with_a_shape_of_zero_is_exponential(fit_veteran, veteran):
    fitted = fit_veteran(veteran, family="gompertz", scale="1", shape="1")
    # No data give exactly 0, so it is put there.
    result = replace(fitted, _estimate=replace(fitted._estimate, theta=np.array([np.log(0.25), 0.0])))
    (v_scale, covariance), (_, v_shape) = result.cov.to_numpy()
    margin = norm.ppf(0.975) * np.sqrt(v_scale + covariance * TIMES + v_shape * TIMES**2 / 4)  # d log H = t / 2
    expected = 0.25 * TIMES[:, None] * np.exp(np.outer(margin, [0, -1, 1]))
    assert_allclose(result.predict_cumulative_hazard(NEW[:1], TIMES)[NUMBERS], expected, rtol=1e-6)
    assert_allclose(result.predict_hazard(NEW, TIMES).estimate, 0.25)
    median = result.predict_quantile(NEW[:1]).iloc[0]
    assert median.estimate == pytest.approx(4 * np.log(2))
    assert 0 < median.lower < median.estimate < median.upper < np.inf


def test_gompertz_with_a_cured_fraction():
    rng = np.random.default_rng(0)
    u = rng.exponential(size=2000)  # H(t) = 1 - exp(-t), so a share 1 / e never fail
    t = -np.log(np.maximum(1 - u, 1e-9))
    result = mpr.fit({"t": np.minimum(t, 8), "d": t < 8}, time="t", event="d", family="gompertz")
    log_tau, gamma = result.coef
    cured = np.exp(np.exp(log_tau) / gamma)
    limit = result.predict_survival(NEW[:1], 1e9).iloc[0]
    assert limit.estimate == pytest.approx(cured)
    assert limit.lower < np.exp(-1) < limit.upper
    reached, never = (row for _, row in result.predict_quantile(NEW[:1], [0.99 - cured, 1.01 - cured]).iterrows())
    assert result.predict_survival(NEW[:1], reached.estimate).estimate[0] == pytest.approx(cured + 0.01)
    assert never.estimate == never.upper == np.inf
    assert np.isnan(never.lower)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.predict_survival(NEW.replace("adeno", "oat"), 1), "'celltype' has 'oat' in row 'a'.*'adeno'"),
        (lambda r: r.predict_survival(NEW.drop(columns="karno"), 1), "`new` lacks 'karno'"),
        (lambda r: r.predict_survival(NEW.assign(karno="high"), 1), "'karno' should hold numbers"),
        (lambda r: r.predict_survival(NEW.assign(karno=np.inf), 1), "'karno' is infinite"),
        (lambda r: r.predict_survival(NEW, -1), "`times`"),
        (lambda r: r.predict_hazard(NEW, [1, np.nan]), "`times`"),
        (lambda r: r.predict_hazard(NEW, []), "`times`"),
        (lambda r: r.predict_hazard(NEW, 1, level=95), "`level`"),
        (lambda r: r.predict_quantile(NEW, 1), "`p`"),
        (lambda r: r.hazard_ratio(NEW, NEW[:2], 1), "one row, or 3"),
        (lambda r: r.hazard_ratio(NEW, NEW, 0), "positive `times`"),
        (lambda r: r.hazard_ratio(NEW, {"trt": 1}, 1), "`reference` lacks"),
    ],
)
def test_refusals(veteran_mle, call, message):
    with pytest.raises(DataError, match=message):
        call(veteran_mle)


def test_new_values_outside_a_transformations_domain(fit_veteran, veteran):
    with pytest.raises(DataError, match=r"undefined.*'a'"):
        fit_veteran(veteran, scale="log(karno)").predict_survival(NEW.replace(35, -1), 1)
    with pytest.warns(mpr.DataWarning, match="spline of karno"):
        fit_veteran(veteran, scale="bs(karno, df=4)").predict_survival(NEW.replace(35, -1), 1)

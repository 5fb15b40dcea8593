"""Fits of synthetic data at given tuning parameters, against an optimiser and the paper's matrix formulas."""

import numpy as np
import pandas as pd
import pytest

import mpr
from mpr.kernel.families import FAMILIES

MODEL = {"time": "time", "event": "event"}
each_penalty = pytest.mark.parametrize("penalty", ["lasso", "scad", "alasso"])
each_family = pytest.mark.parametrize("family", FAMILIES)


@each_penalty
@pytest.mark.parametrize(("lam", "standardize"), [((0.04, 0.04), True), ((0.01, 0.08), True), ((0.07, 0.02), False)])
def test_a_fit_is_the_optimisers_with_the_papers_criteria(data, objectives, penalty, lam, standardize):
    ours = mpr.fit(data, **MODEL, penalty=penalty, lam=lam, standardize=standardize)
    objective = objectives[standardize]
    theta, change = objective.optimum(penalty, lam), objective.to_data_units
    dropped = objective.is_slope & (np.abs(theta) < 1e-3)
    assert 0 < dropped.sum() < objective.is_slope.sum()
    np.testing.assert_array_equal(ours.coef == 0, dropped)
    np.testing.assert_allclose(ours.coef, change @ np.where(dropped, 0, theta), atol=1e-6)
    assert ours.loglik == pytest.approx(objective.loglik(theta), abs=1e-5)

    I0 = -objective.hessian(objective.loglik, theta)
    bread = np.linalg.inv(I0 + objective.hessian(lambda at: objective.penalty(at, penalty, lam), theta))
    df = np.diag(bread @ I0).reshape(2, -1).sum(axis=1)
    np.testing.assert_allclose([ours.edf_scale, ours.edf_shape, ours.edf], [*df, df.sum()], atol=1e-4)
    assert ours.bic == pytest.approx(-2 * objective.loglik(theta) + df.sum() * np.log(len(data)), abs=1e-3)
    np.testing.assert_allclose(ours.cov, change @ bread @ I0 @ bread @ change.T, rtol=1e-3, atol=1e-8)


@each_family
@each_penalty
def test_a_zero_lambda_gives_the_mle(data, family, penalty):
    mle, ours = mpr.fit(data, **MODEL, family=family), mpr.fit(data, **MODEL, family=family, penalty=penalty, lam=0)
    np.testing.assert_allclose(ours.coef, mle.coef, rtol=1e-9)
    np.testing.assert_allclose(ours.cov, mle.cov, rtol=1e-9)
    assert (ours.edf, ours.bic) == pytest.approx((12, mle.bic))


@each_family
@each_penalty
@pytest.mark.parametrize(
    ("lam", "left"),
    [(1e4, {"scale": "1"}), ((0, 1e4), {"shape": "1"}), ((1e4, 0), {"scale": "1", "shape": [*"abcde"]})],
)
def test_a_huge_lambda_gives_the_model_without_those_covariates(data, family, penalty, lam, left):
    ours = mpr.fit(data, **MODEL, family=family, penalty=penalty, lam=lam)
    smaller = mpr.fit(data, **MODEL, family=family, **left)
    kept = ours.coef != 0
    assert list(ours.coef.index[kept]) == list(smaller.coef.index)
    np.testing.assert_allclose(ours.coef[kept], smaller.coef, atol=1e-6)
    np.testing.assert_allclose(ours.se[kept], smaller.se, rtol=1e-5)
    assert (ours.edf, ours.bic) == pytest.approx((len(smaller.coef), smaller.bic), abs=1e-3)


@pytest.fixture(params=[None, "lasso", "scad", "alasso"])
def options(request):
    return MODEL | ({"penalty": request.param, "lam": (0.03, 0.05)} if request.param else {})


def test_the_order_of_rows_does_not_matter(data, options):
    first, second = (mpr.fit(rows, **options) for rows in (data, data.sample(frac=1, random_state=0)))
    pd.testing.assert_frame_equal(first.summary(), second.summary(), rtol=1e-6, atol=1e-10)
    assert first.bic == pytest.approx(second.bic, abs=1e-6)


@each_family
@pytest.mark.parametrize("factor", [1e-6, -1e6])
def test_a_covariates_units_change_only_its_own_coefficients(data, options, family, factor):
    first, second = (mpr.fit(rows, **options, family=family) for rows in (data, data.assign(a=factor * data["a"])))
    factors = np.where(first.coef.index.get_level_values("term") == "a", factor, 1)
    np.testing.assert_allclose(second.coef * factors, first.coef, rtol=1e-6)
    np.testing.assert_allclose(second.se * np.abs(factors), first.se, rtol=1e-5)
    assert first.bic == pytest.approx(second.bic, abs=1e-6)


def test_a_covariates_origin_changes_only_the_intercepts(data, options):
    first, second = (mpr.fit(rows, **options) for rows in (data, data.assign(a=data["a"] + 2000)))
    expected = first.coef.copy()
    for part in ("scale", "shape"):
        expected[part, "Intercept"] -= 2000 * expected[part, "a"]
    np.testing.assert_allclose(second.coef, expected, rtol=1e-6)

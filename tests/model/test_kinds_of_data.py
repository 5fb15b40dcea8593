"""Delayed entry, intervals, counts, weights and clusters: against other software, by identities, and when wrong."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr
from mpr import DataError

STORED = Path(__file__).parents[1] / "reference" / "stored"
SURVREG, LIFELINES = pd.read_csv(STORED / "survreg.csv"), pd.read_csv(STORED / "lifelines_aft.csv")
FAMILIES = ["weibull", "gompertz", "loglogistic", "weibull_aft", "lognormal"]
ANALYSES = {
    "mle": mpr.fit,
    **{p: lambda data, p=p, **model: mpr.fit(data, **model, penalty=p, lam=0.04) for p in ("lasso", "scad", "alasso")},
    "select": mpr.select,
    "stepwise": mpr.stepwise,
}
every_family, every_analysis = pytest.mark.parametrize("law", FAMILIES), pytest.mark.parametrize("how", ANALYSES)


def monthly(veteran, exact=False):
    lower = np.where(exact | (veteran.status == 0), veteran.time, veteran.time // 30 * 30)
    return veteran.assign(lower=lower, upper=np.where(veteran.status, np.where(exact, lower, lower + 30), np.nan))


def survreg_case(case):
    veteran = mpr.load("veteran")
    if case == "intervals":
        return monthly(veteran, veteran.index % 3 == 2), {"time": ("lower", "upper"), "scale": "karno + trt"}
    if case == "counts":
        table = veteran.assign(time=np.ceil(veteran.time / 30)).value_counts(["time", "status", "trt"]).reset_index()
        return table, {"time": "time", "event": "status", "counts": "count", "scale": "trt"}
    if case == "weights":
        sample = mpr.load("nwtco").query("relapse == 1 or subcohort == 1").eval("weight = 6 - 5 * relapse")
        return sample, {"time": "days", "event": "relapse", "weights": "weight", "scale": "histol + stage"}
    return mpr.load("diabetic"), {"time": "time", "event": "status", "cluster": "id", "scale": "trt + risk"}


@pytest.mark.parametrize("case", ["intervals", "counts", "weights", "cluster"])
@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic"])
def test_fits_match_survreg(case, dist):
    (data, model), expected = survreg_case(case), SURVREG[(SURVREG.case == case) & (SURVREG.dist == dist)]
    fit = mpr.fit(data, **model, shape="1", family="weibull_aft" if dist == "weibull" else dist)
    assert fit.loglik == pytest.approx(expected.loglik.iloc[0], abs=1e-6)
    *slopes, log_sigma = expected.estimate
    if dist == "loglogistic":  # survreg's scale is a time, and ours is the odds
        assert_allclose(fit.coef, [*-np.array(slopes) / np.exp(log_sigma), -log_sigma], atol=1e-6)
    else:
        assert_allclose(fit.coef, [*slopes, log_sigma if dist == "lognormal" else -log_sigma], atol=1e-6)
        assert_allclose(fit.se, expected.se, rtol=1e-5)


@pytest.mark.parametrize("law", ["weibull_aft", "lognormal"])
@pytest.mark.parametrize("case", ["entry", "intervals"])
def test_fits_with_covariates_in_the_shape_match_lifelines(veteran, case, law):
    if case == "entry":
        model = {"time": "stop", "event": "event", "entry": "start", "scale": "age + transplant", "shape": "surgery"}
        fit = mpr.fit(mpr.load("heart"), **model, family=law)
    else:
        fit = mpr.fit(monthly(veteran), time=("lower", "upper"), scale="karno + trt", shape="karno", family=law)
    expected = LIFELINES[(LIFELINES.case == case) & (LIFELINES.family == law)]
    at = list(zip(np.where(expected.param.isin(["lambda_", "mu_"]), "scale", "shape"), expected.covariate, strict=True))
    assert fit.loglik == pytest.approx(expected.loglik.iloc[0], abs=1e-5)
    assert_allclose(fit.coef[at], expected.estimate, atol=1e-3)
    assert_allclose(fit.se[at], expected.se, rtol=1e-3)


def synthetic(seed, n=150):
    rng = np.random.default_rng(seed)
    x, noise = rng.normal(size=(2, n))
    life, end = (rng.exponential(size=n) / np.exp(0.8 * x)) ** np.exp(-0.3 * x), rng.exponential(3, n)
    return pd.DataFrame({"t": np.minimum(life, end), "d": life <= end, "x": x, "noise": noise}), rng


MODEL = {"time": "t", "event": "d", "scale": "x + noise"}


def assert_same(first, second, errors=True):
    assert_allclose(first.coef, second.coef, atol=1e-5)
    assert (first.loglik, first.bic) == pytest.approx((second.loglik, second.bic), abs=1e-4)
    assert (first.n, first.n_events) == (second.n, second.n_events)
    if errors:
        assert_allclose(first.se, second.se, atol=1e-5)


@every_family
@every_analysis
def test_splitting_rows_changes_nothing(law, how):
    data, rng = synthetic(FAMILIES.index(law))
    whole = data.assign(person=data.index, start=0.0)
    cut = data.t * rng.uniform(0.01, 0.99, len(data))
    split = pd.concat([whole.assign(t=cut, d=False), whole.assign(start=cut)]).sample(frac=1, random_state=0)
    model = MODEL | {"entry": "start", "cluster": "person", "family": law, "reference_time": "median"}
    assert_same(ANALYSES[how](whole, **model), ANALYSES[how](split, **model))


@every_family
@every_analysis
def test_counts_equal_repeated_rows(law, how):
    data, rng = synthetic(10 + FAMILIES.index(law), n=80)
    counts, model = rng.integers(1, 5, len(data)), MODEL | {"family": law, "reference_time": "median"}
    counted = ANALYSES[how](data.assign(units=counts), **model, counts="units")
    assert_same(counted, ANALYSES[how](data.loc[data.index.repeat(counts)], **model))


@every_family
def test_a_shrinking_interval_approaches_the_exact_time(law):
    data, _ = synthetic(20)
    exact, gaps = mpr.fit(data, **MODEL, family=law), []
    for width in (1e-1, 1e-4, 1e-10):
        upper = (data.t * (1 + width)).where(data.d)
        fit = mpr.fit(data.assign(upper=upper), time=("t", "upper"), scale="x + noise", family=law)
        gaps.append((fit.coef - exact.coef).abs().max())
    assert gaps[0] > 100 * gaps[1] > 1e4 * gaps[2]
    assert fit.loglik - np.log(upper - data.t).sum() == pytest.approx(exact.loglik, abs=1e-3)


def test_the_scale_of_the_weights_changes_nothing():
    data, rng = synthetic(30)
    weights = rng.uniform(0.5, 3, len(data))
    assert_same(*(mpr.select(data.assign(w=weights * factor), **MODEL, weights="w") for factor in (1, 1000)))


@pytest.mark.parametrize("law", ["weibull_aft", "lognormal"])
def test_selection_in_the_accelerated_families_is_free_of_the_unit_of_time(veteran, law):
    model = {"event": "status", "scale": "trt + celltype + karno + age", "family": law}
    days, months = (mpr.select(veteran, time=time, **model).coef for time in ("time", "months"))
    assert days.iloc[0] - months.iloc[0] == pytest.approx(np.log(30.4375), abs=1e-5)
    assert_allclose(days.iloc[1:], months.iloc[1:], atol=1e-5)


def test_columns_with_a_role_stay_out_of_the_default_formula():
    data, rng = synthetic(40)
    roles = {"entry": data.t * rng.random(150), "counts": rng.integers(1, 4, 150), "cluster": data.index // 3}
    roles["weights"] = rng.uniform(1, 2, 150)
    fit = mpr.fit(data.assign(**roles), time="t", event="d", **{role: role for role in roles})
    assert list(fit.coef["scale"].index) == ["Intercept", "x", "noise"]


@pytest.mark.parametrize(
    ("role", "usual", "wrong", "message"),
    [
        ("entry", 0.0, 1e6, "at or after the time in row 7"),
        ("entry", 0.0, -1.0, "has -1 in row 7"),
        ("weights", 1.0, -2.0, "negative in row 7"),
        ("weights", 0.0, 0.0, "all zero"),
        ("counts", 1.0, 2.5, "fractional in row 7"),
        ("cluster", "ward", "ward", "single cluster"),
    ],
)
def test_bad_input_names_the_row_and_the_cause(role, usual, wrong, message):
    data = synthetic(50)[0].assign(column=usual)
    data.loc[7, "column"] = wrong
    with pytest.raises(DataError, match=message):
        mpr.fit(data, **MODEL, **{role: "column"})


def test_bad_intervals():
    data = synthetic(50)[0].eval("upper = t + 1")
    with pytest.raises(DataError, match="leave out `event`"):
        mpr.fit(data, time=("t", "upper"), event="d", scale="x")
    data.loc[7, "upper"] = data.t[7] / 2
    with pytest.raises(DataError, match="below the lower bound 't' in row 7"):
        mpr.fit(data, time=("t", "upper"), scale="x")


@pytest.mark.parametrize("no_upper", [np.nan, np.inf])
def test_someone_lost_before_the_first_visit_changes_no_estimate(no_upper):
    seen = {"lower": [0, 60, 60, 120, 120, 180], "upper": [60, 120, np.nan, 180, 180, np.nan]}
    lost = {"lower": [*seen["lower"], 0], "upper": [*seen["upper"], no_upper]}
    with pytest.warns(mpr.DataWarning, match="missing values in 'upper': row 6"):
        with_lost = mpr.fit(lost, time=("lower", "upper"))
    assert with_lost.loglik == pytest.approx(mpr.fit(seen, time=("lower", "upper")).loglik)

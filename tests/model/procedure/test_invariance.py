"""With the recommended settings, no arbitrary choice changes the terms kept or the predictions. Data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr

TERMS = ["age", "dose", "site", "arm", "arm:age"]
KINDS = {
    "right-censored": {"time": "t", "event": "d"},
    "entry": {"time": "t", "event": "d", "entry": "start"},
    "intervals": {"time": ("lower", "upper")},
    "weights": {"time": "t", "event": "d", "weights": "w"},
    "all three": {"time": ("lower", "upper"), "entry": "start", "weights": "w"},
}
TIMES = np.array([0.3, 1.0, 2.0])


def draw(rng, n=250):
    age, dose = rng.normal(size=(2, n))
    site, arm = rng.choice(list("abcd"), n), rng.choice(["new", "old"], n)
    scale = 0.6 * age + 0.8 * (site == "b") - 0.5 * (site == "d")
    life, end = (rng.exponential(size=n) / np.exp(scale)) ** np.exp(-0.4 * (arm == "new")), rng.exponential(4, n)
    t, d = np.minimum(life, end), life <= end
    bounds = {"lower": np.where(d, 0.8 * t, t), "upper": np.where(d, 1.3 * t, np.nan)}
    others = {"start": t * rng.uniform(0, 0.2, n), "w": rng.uniform(0.5, 2, n)}
    return pd.DataFrame({"t": t, "d": d, "age": age, "dose": dose, "site": site, "arm": arm} | bounds | others)


def recoded(data, rng, unit):
    times = {name: data[name] * unit for name in ("t", "start", "lower", "upper")}
    numbers = {name: data[name] * rng.choice([-30, 0.01, 12]) + rng.uniform(-50, 50) for name in ("age", "dose")}
    factors = {name: pd.Categorical(data[name], np.roll(np.unique(data[name]), 1)) for name in ("site", "arm")}
    return data.assign(**times, **numbers, **factors)


def terms_kept(result):
    slopes = result.coef.drop("Intercept", level="term")
    names = ((part, frozenset(factor.split("[")[0] for factor in term.split(":"))) for part, term in slopes.index)
    return {name for name, value in zip(names, slopes, strict=True) if value}


def compare(seed, kind, **options):
    rng = np.random.default_rng(seed)
    data, unit = draw(rng), rng.choice([1 / 365.25, 365.25, 1e6])
    other = recoded(data, rng, unit)
    shuffled = other.iloc[rng.permutation(len(data)), rng.permutation(data.shape[1])]
    first = mpr.select(data, **KINDS[kind], scale=" + ".join(TERMS), **options)
    second = mpr.select(shuffled, **KINDS[kind], scale=" + ".join(rng.permutation(TERMS)), **options)
    curves = [first.predict_survival(data[:20], TIMES), second.predict_survival(other[:20], TIMES * unit)]
    return first, second, *(table[["estimate", "lower", "upper"]].to_numpy() for table in curves)


@pytest.mark.parametrize("penalty", ["alasso", "lasso", "scad"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("law", ["weibull", "gompertz", "loglogistic", "weibull_aft", "lognormal"])
def test_no_arbitrary_choice_matters(law, kind, penalty):
    seed = list(f"{law} {kind} {penalty}".encode())
    first, second, *curves = compare(seed, kind, family=law, penalty=penalty, grouped=True, reference_time="median")
    assert terms_kept(first) == terms_kept(second) != set()
    assert_allclose(*curves, atol=1e-6)


@pytest.mark.parametrize("options", [{"grouped": True, "reference_time": 1}, {"reference_time": "median"}])
def test_each_setting_is_needed(options):
    *_, first, second = compare(0, "right-censored", **options)
    assert np.abs(first - second).max() > 1e-3


def test_a_far_reference_time_is_warned_of_once_and_only_where_it_matters(veteran):
    model = {"time": "time", "event": "status", "scale": "karno"}
    with pytest.warns(mpr.DataWarning, match='reference_time="median"') as caught:
        mpr.select(veteran, **model)
    assert len(caught) == 1
    for harmless in ({"shape": "1"}, {"reference_time": 1}, {"family": "lognormal"}, {"time": "months"}):
        mpr.select(veteran, **model | harmless)  # the tests turn any warning into an error


def test_with_a_constant_shape_a_reference_time_changes_no_prediction(fit_veteran, veteran):
    plain, moved = (fit_veteran(veteran, shape="1", reference_time=time) for time in (1, 6))
    assert moved.loglik == pytest.approx(plain.loglik)
    assert_allclose(*(fit.predict_survival(veteran, [2, 9])["estimate"] for fit in (plain, moved)))


@pytest.mark.parametrize("analysis", [mpr.select, mpr.stepwise])
def test_a_term_in_keep_stays_and_is_not_shrunk(veteran, analysis):
    model = {"time": "months", "event": "status", "scale": "trt + prior + diagtime"}
    assert not analysis(veteran, **model).coef.drop("Intercept", level="term").any()
    kept = analysis(veteran, **model, keep={"scale": "trt"})
    alone = mpr.fit(veteran, **model | {"scale": "trt", "shape": "1"})
    assert_allclose(kept.coef[kept.coef != 0], alone.coef, atol=1e-3)

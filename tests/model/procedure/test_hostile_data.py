"""Small hostile synthetic data sets give a converged, finite result or one of our two errors."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import mpr

pytestmark = pytest.mark.filterwarnings("ignore::mpr.DataWarning")
SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))

TIMES = [
    lambda rng, n: rng.exponential(size=n),
    lambda rng, n: rng.integers(1, 4, n),
    lambda rng, n: np.exp(rng.normal(0, 15, n)),
    lambda rng, n: 1 + 1e-6 * rng.random(n),
    lambda rng, n: np.minimum(rng.exponential(size=n), 0.3),
]
COVARIATES = [
    lambda rng, t: rng.normal(size=len(t)),
    lambda rng, t: rng.standard_cauchy(len(t)) ** 3,
    lambda rng, t: 1.6e9 + rng.integers(0, 5, len(t)),
    lambda rng, t: 1e-60 * rng.normal(size=len(t)),
    lambda rng, t: rng.random(len(t)) < 0.2,
    lambda rng, t: rng.choice(["a", "b", "c"], len(t), p=[0.6, 0.3, 0.1]),
    lambda rng, t: t > np.median(t),
    lambda rng, t: np.log(t) + rng.normal(0, 0.01, len(t)),
]
ODD_CELLS = [None, np.nan, np.inf, 0, -1, 2, 1e99, 1e-99, 10**400, "", "<5", True, b"1", 1j, pd.NaT, pd.Timestamp(0)]
FAMILIES = st.sampled_from(["weibull", "gompertz", "loglogistic"])
PENALTIES = st.sampled_from(["lasso", "scad", "alasso"])


@st.composite
def models(draw):
    rng, n = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.sampled_from([40, 20, 10, 5, 2, 1]))
    t = draw(st.sampled_from(TIMES))(rng, n) * draw(st.sampled_from([1, 1e9, 1e-6]))
    data = pd.DataFrame({"t": t, "d": rng.random(n) < draw(st.sampled_from([0.7, 1, 0.3]))})
    for name in "xz":
        data[name] = draw(st.sampled_from(COVARIATES))(rng, t)
    if draw(st.integers(0, 3)) == 3:
        name = draw(st.sampled_from("tdxz"))
        data[name] = pd.Series([draw(st.sampled_from(ODD_CELLS)), *data[name][1:]], dtype=object)
    scale, shape = draw(st.sampled_from([None, "x", "1", "x * z"])), draw(st.sampled_from(["1", None, "z"]))
    return {"data": data, "time": "t", "event": "d", "scale": scale, "shape": shape, "family": draw(FAMILIES)}


def check(analysis, model, **options):
    try:
        result = analysis(**model, **options)
    except (mpr.DataError, mpr.ConvergenceError):
        return
    table = result.summary()
    assert np.isfinite([result.loglik, result.bic, result.edf, *result.lam]).all()
    assert np.isfinite(result.cov).all(axis=None)
    tested = table.selected & table.p_value.notna()
    assert np.isfinite(table[tested].astype(float)).all(axis=None)
    assert np.isfinite(table.estimate).all()
    assert tested.equals(table.selected) or any("others share" in note or "no events" in note for note in result.notes)
    assert (table.estimate[~table.selected] == 0).all()
    assert (result.wald().query("df > 0").statistic >= 0).all()
    assert f"{result.n} rows" in str(result)
    if not result.n_dropped:
        survival = result.predict_survival(model["data"], np.median(model["data"].t.astype(float)))
        assert (np.diff([0 * survival.lower, survival.lower, survival.estimate, survival.upper], axis=0) >= 0).all()
        assert (survival.upper <= 1).all()
    with suppress(mpr.ConvergenceError):
        assert np.isfinite(result.refit().bic)


@settings(SEEDED, max_examples=200)
@given(models())
def test_fit(model):
    check(mpr.fit, model)


@settings(SEEDED, max_examples=150)
@given(models(), PENALTIES, st.tuples(*[st.sampled_from([0.05, 0, 1e-12, 1, 1e12])] * 2), st.booleans())
def test_penalised_fit(model, penalty, lam, standardize):
    check(mpr.fit, model, penalty=penalty, lam=lam, standardize=standardize)


@settings(SEEDED, max_examples=100)
@given(models(), PENALTIES, st.sampled_from(["single", "separate"]), st.booleans())
def test_select(model, penalty, tuning, standardize):
    check(mpr.select, model, penalty=penalty, tuning=tuning, standardize=standardize)


@settings(SEEDED, max_examples=60)
@given(models())
def test_stepwise(model):
    check(mpr.stepwise, model)

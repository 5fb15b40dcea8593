"""Times and events, however they are coded, give the same fit or an error that says what to do."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal
from scipy import optimize

import mpr
from mpr import DataError

FAMILIES = ["weibull", "gompertz", "loglogistic"]


@pytest.mark.parametrize("value", [-1, np.inf, -np.inf, 1e-300, 1e300])
def test_impossible_times_are_named_by_column_and_row(fit_veteran, veteran, value):
    veteran.loc[[3, 40], "months"] = value
    with pytest.raises(DataError, match=r"'months'.*rows 3, 40\. .*[Dd]rop"):
        fit_veteran(veteran)


def test_a_message_lists_only_the_first_few_rows(fit_veteran, veteran):
    with pytest.raises(DataError, match="rows 0, 1, 2, 3, 4 and 132 more"):
        fit_veteran(veteran.assign(months=-2))


@pytest.mark.parametrize("dtype", [None, object, "category"])
@pytest.mark.parametrize(
    ("yes", "no"),
    [
        (True, False),
        (1.0, 0.0),
        ("1", "0"),
        ("1.0", "0.0"),
        ("TRUE", "FALSE"),
        ("yes", "No"),
        (" Dead", "ALIVE "),
        ("Event", "censored"),
        ("Failed", "Suspended"),
        ("F", "S"),
        ("f", "c"),
        ("D", "A"),
        ("T", "F"),
        ("1:DECEASED", "0:LIVING"),
    ],
)
def test_every_coding_of_events_gives_the_same_fit(fit_veteran, veteran, veteran_mle, yes, no, dtype):
    veteran["status"] = pd.Series([yes if died else no for died in veteran.status], dtype=dtype)
    assert_series_equal(fit_veteran(veteran).coef, veteran_mle.coef, check_exact=True)


@pytest.mark.parametrize("censored", [[1], [0, 1]])
def test_events_coded_2_are_refused_with_advice_that_works(fit_veteran, veteran, veteran_mle, censored):
    veteran["status"] = np.where(veteran.status, 2, np.resize(censored, len(veteran)))
    with pytest.raises(DataError, match='event="status == 2"') as caught:
        fit_veteran(veteran)
    advice = re.search('event="(.*)"', str(caught.value))[1]
    assert_series_equal(fit_veteran(veteran, event=advice).coef, veteran_mle.coef)


@pytest.mark.parametrize(
    "event", ["code > 0", "code>=1", "code != 0", "code in (1, 2)", "code in [1.0,2]", "word != 'well'", "`a b` < 1"]
)
def test_comparisons_mark_events(fit_veteran, veteran, veteran_mle, event):
    veteran["code"] = veteran.status * np.resize([1, 2], len(veteran))
    veteran["word"] = veteran.code.map({0: "Well", 1: "cancer", 2: "other"})
    veteran["a b"] = 1 - veteran.status
    assert_series_equal(fit_veteran(veteran, event=event).coef, veteran_mle.coef)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"event": "status == 3"}, "never '3'"),
        ({"event": "status > one"}, "must be a number"),
        ({"event": "status == 1 or print(1)"}, "never"),
        ({"event": "celltype"}, 'event="celltype == VALUE"'),
        ({"event": [1, 0]}, "name of a column"),
        ({"time": "time / 0"}, "must be positive"),
        ({"time": "time / age"}, "must be a number"),
        ({"scale": "months + age"}, "'months' is part of the outcome"),
        ({"time": "status"}, "same column"),
    ],
)
def test_bad_expressions(fit_veteran, veteran, options, message):
    with pytest.raises(DataError, match=message):
        fit_veteran(veteran, **options)


def test_an_event_code_too_large_for_a_float(fit_veteran, veteran):
    veteran["status"] = pd.Series([10**400, *veteran.status[1:]], dtype=object)
    with pytest.raises(DataError, match="'status' must mark events"):
        fit_veteran(veteran)


def test_a_unit_can_be_changed_in_the_call(fit_veteran, veteran, veteran_mle):
    assert_allclose(fit_veteran(veteran, time="time / 30.4375").coef, veteran_mle.coef, rtol=1e-7)


@pytest.mark.parametrize("family", FAMILIES)
def test_no_estimate_exists_without_an_event_before_the_end(fit_veteran, veteran, family):
    with pytest.raises(DataError, match=r"no events.*no estimate exists"):
        fit_veteran(veteran.assign(status=0), family=family)
    with pytest.raises(DataError, match="largest time, so no estimate exists"):
        fit_veteran(veteran.assign(status=veteran.time == veteran.time.max()), family=family, scale="1", shape="1")


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("unit", [1e9, 1e-6])
def test_huge_and_tiny_times_describe_the_same_survival(fit_veteran, veteran, family, unit):
    usual = fit_veteran(veteran, family=family, shape="1")
    odd = fit_veteran(veteran.assign(months=veteran.months * unit), family=family, shape="1")
    assert odd.loglik == pytest.approx(usual.loglik - usual.n_events * np.log(unit), abs=1e-6)
    columns = ["estimate", "lower", "upper"]
    assert_allclose(odd.predict_survival(veteran, unit)[columns], usual.predict_survival(veteran, 1)[columns], 1e-5)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("unit", [1e9, 1e-6])
@pytest.mark.filterwarnings("ignore:The scale is measured at time 1")
def test_huge_and_tiny_times_converge_with_covariates_in_the_shape(fit_veteran, veteran_model, veteran, family, unit):
    veteran["months"] *= unit
    full, nested = (fit_veteran(veteran, family=family, shape=shape) for shape in ("karno", "1"))
    assert full.loglik >= nested.loglik
    assert mpr.select(veteran, **veteran_model, family=family).bic <= full.bic + 0.01


def test_rare_events_with_everyone_else_censored_at_one_time():
    rng = np.random.default_rng(0)
    x = rng.normal(size=2000)
    t = rng.exponential(np.exp(-0.5 * x))
    end = np.quantile(t, 0.02)
    d, t = t < end, np.minimum(t, end)

    def loss(theta):
        log_tau, log_gamma = theta[0] + theta[1] * x, theta[2]
        log_H = log_tau + np.exp(log_gamma) * np.log(t)
        return -np.sum(d * (log_H + log_gamma - np.log(t)) - np.exp(log_H))

    data = {"t": t, "d": d, "x": x}
    assert_allclose(mpr.fit(data, time="t", event="d", shape="1").coef, optimize.minimize(loss, [0, 0, 0]).x, atol=1e-3)
    assert mpr.select(data, time="t", event="d", reference_time=1).summary()["selected"].xs("x", level="term").any()

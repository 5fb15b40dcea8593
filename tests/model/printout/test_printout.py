"""What a result says of itself: the names of its ratios, what was observed, and how it was chosen."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr

TIMES, ONE, OTHER = [0.5, 3, 12], {"trt": 2, "karno": 60}, {"trt": 1, "karno": 60}


def said(result):
    return " ".join(str(result).split())


def odds(result, new):
    return 1 / result.predict_survival(new, TIMES).estimate - 1


MEASURES = {
    "hazard ratio": lambda result, new: result.predict_hazard(new, TIMES).estimate,
    "odds ratio": odds,
    "time ratio": lambda result, new: result.predict_quantile(new, [0.1, 0.5, 0.8]).estimate,
}
NAMES = {
    "weibull": "hazard ratio",
    "gompertz": "hazard ratio",
    "loglogistic": "odds ratio",
    "weibull_aft": "time ratio",
    "lognormal": "time ratio",
}


@pytest.mark.parametrize("family", NAMES)
@pytest.mark.parametrize("shape", ["karno", "trt"])
def test_a_ratio_is_named_only_if_it_holds_at_every_time(fit_veteran, veteran, family, shape):
    result, name = fit_veteran(veteran, family=family, scale="trt", shape=shape), NAMES[family]
    row = result.summary(exponentiate=True).loc["scale", "trt"]
    holds = np.allclose(MEASURES[name](result, ONE) / MEASURES[name](result, OTHER), row.estimate)
    assert holds == (shape == "karno") == (row.meaning == name) == (name in str(result))
    assert (f"{name} trt {row.estimate:.4f} {row.lower:.4f} {row.upper:.4f}" in said(result)) == holds


def test_exponentials_and_the_reference_time(fit_veteran, veteran):
    result = fit_veteran(veteran, scale="trt", shape="trt", reference_time=6)
    table, limits = result.summary(exponentiate=True, level=0.9), ["estimate", "lower", "upper"]
    assert_allclose(table[limits], np.exp(result.summary(level=0.9)[limits]))
    H = result.predict_cumulative_hazard({"trt": [0, 1]}, result.reference_time).estimate
    assert_allclose(table.estimate["scale"], [H[0], H[1] / H[0]])
    assert list(table.meaning) == [
        "baseline cumulative hazard at time 6",
        "ratio of cumulative hazards at time 6",
        "baseline shape",
        "shape ratio",
    ]
    assert "measured at the reference time, 6." in said(result)
    assert "Coefficients are logarithms" in said(result)


@pytest.mark.parametrize(
    ("scale", "shape"),
    [("trt * karno", "1"), ("bs(karno, df=3)", "1"), ("karno + I(karno**2)", "1"), ("karno", "log(karno)")],
)
def test_no_hazard_ratio_is_claimed_for_a_covariate_that_enters_twice(fit_veteran, veteran, scale, shape):
    assert "hazard ratio" not in list(fit_veteran(veteran, scale=scale, shape=shape).summary(exponentiate=True).meaning)


def test_a_weibull_without_covariates_shows_its_shape_and_life():
    """The values are those of R's survreg."""
    for options in ({}, {"family": "weibull_aft"}, {"reference_time": "median"}):
        result = mpr.fit({"t": [40, 55, 61, 90], "d": [0, 1, 0, 0]}, time="t", event="d", **options)
        assert re.search(r"Shape 3\.17 .* characteristic life 103\.9 ", said(result))


def test_what_was_observed(veteran):
    table = {"from": [0, 2, 3, 4, 5], "to": [2, 4, 3, np.nan, 9], "units": [3, 5, 2, 7, 0]}
    result = mpr.fit(table, time=("from", "to"), counts="units")
    assert "2 exact, 3 left-censored, 5 interval-censored, 7 right-censored" in said(result)
    assert "n = 17: the sum of the counts" in said(result)
    assert (result.n, result.n_events) == (17, 10)
    assert result.outcomes.to_numpy().tolist() == [[0, 2, 3], [2, 4, 5], [3, 3, 2], [4, np.inf, 7]]

    split = mpr.fit(mpr.load("heart"), time="stop", event="event", entry="start", cluster="id", scale="1")
    assert "Delayed entry from start; 103 clusters from id. Standard errors are robust." in said(split)
    assert "n = 103: the number of rows, where rows of a cluster that follow on in time count once" in said(split)
    assert "nothing is censored" in said(mpr.fit(veteran, time="months", scale="1"))


def test_an_ordinary_fit_says_none_of_that(veteran_mle):
    assert not re.search("censored|robust|n = |reference time|ridge|cap|Never", said(veteran_mle))


def test_what_was_done_to_the_table(veteran):
    data = veteran[["months", "status", "karno"]].assign(site="A", months=lambda d: d.months.mask(d.index < 2, 0))
    with pytest.warns(mpr.DataWarning):
        text = said(mpr.fit(data, time="months", event="status"))
    assert f"Times of 0 (2) were set to {veteran.months.min() / 2:.4g}" in text
    assert "Columns left out: site (" in text


def test_how_the_model_was_chosen(veteran, veteran_model):
    result = mpr.select(veteran, **veteran_model, grouped=True, keep="trt", criterion="aic", family="auto")
    assert result.aic == pytest.approx(-2 * result.loglik + 2 * result.edf)
    assert re.search(rf"grouped ALASSO.*chosen by AIC.*AIC {result.aic:.2f}, BIC {result.bic:.2f}", said(result))
    assert "Never penalised or dropped: trt (scale)" in said(result)
    tried = dict(
        re.findall(r" ([A-Z][\w -]+) ([\d.]+)", re.search("Families tried, by AIC:(.*) Never", said(result))[1])
    )
    assert sorted(tried) == ["Gompertz", "Log-logistic", "Log-normal", "Weibull", "Weibull AFT"]
    assert next(iter(tried.values())) == f"{result.aic:.2f}"


@pytest.mark.parametrize(
    ("penalty", "start"),
    [
        ("lasso", "the empty model."),
        ("alasso", "the empty model, with weights from a ridge fit."),
        ("scad", "the LASSO."),
    ],
)
def test_a_fit_with_no_mle_says_how_it_began(fit_veteran, veteran, penalty, start):
    result = fit_veteran(
        veteran.assign(sum=veteran.age + veteran.karno), scale="age + karno + sum", penalty=penalty, lam=0.1
    )
    assert f"started from {start}" in said(result)


def test_the_model_in_words(veteran_selected):
    lines = veteran_selected.describe()
    assert lines[0] == str(veteran_selected).splitlines()[0]
    assert {"The scale depends on celltype, karno.", "These terms were dropped altogether: trt."} < set(lines)
    assert set(veteran_selected.notes) < set(lines)


def test_a_wide_result_shows_what_was_kept_and_counts_the_rest(wide):
    table, text = wide.summary(), said(wide)
    kept = table[table.selected]
    assert ("scale", "x0") in kept.index
    assert len(str(wide).splitlines()) < 20 + 2 * len(kept)
    assert f"{(~table.selected['scale']).sum():,} others dropped" in text
    assert "extended BIC was used because the coefficients outnumber the events" in text
    assert wide.criterion == "ebic"
    assert f"extended BIC {wide.ebic:.2f}" in text
    assert wide.cov.index.equals(kept.index)
    assert_allclose(np.sqrt(np.diag(wide.cov)), kept.se)
    assert wide.wald().loc[("x0", "scale"), "p_value"] == pytest.approx(kept.p_value["scale", "x0"])
    needed = list(kept.index.unique("term").drop("Intercept"))
    pd.testing.assert_frame_equal(wide.predict_mean(wide.covariates[needed]), wide.predict_mean(wide.covariates))
    assert "cap of" not in text
    assert "The cap of 9 " in said(replace(wide, _estimate=replace(wide._estimate, cap=9)))


def test_the_empty_model_prints_no_lambda(nothing_kept):
    assert "with every penalised term dropped, chosen by BIC" in said(nothing_kept)
    assert "1e+06" not in said(nothing_kept)

"""Residuals against R's `survival`, and against their definitions."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize

import mpr
from mpr.kernel.families import FAMILIES

R = pd.read_csv(Path(__file__).parents[2] / "reference" / "stored" / "residuals.csv")
MODEL = {"scale": "karno + trt", "shape": "1"}


def monthly(veteran):
    lower = veteran["time"].where(veteran["status"] == 0, veteran["time"] // 30 * 30)
    return veteran.assign(lower=lower, upper=(lower + 30).where(veteran["status"] == 1))


def test_they_are_survregs(veteran):
    result = mpr.fit(veteran, time="time", event="status", **MODEL)
    assert_allclose(result.residuals(kind="martingale"), R["martingale"], atol=1e-6)
    # survreg's sign is that of the time, and ours, like coxph's, is that of the martingale residual.
    assert_allclose(result.residuals(kind="deviance"), -R["deviance"], atol=1e-6)
    visits = mpr.fit(monthly(veteran), time=("lower", "upper"), **MODEL)
    assert_allclose(visits.residuals(kind="martingale"), R["monthly_martingale"], atol=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
def test_with_delayed_entry_they_count_the_hazard_since_entry(name):
    heart = mpr.load("heart")
    model = {"time": "stop", "event": "event", "entry": "start", "cluster": "id", "scale": "age + transplant"}
    result = mpr.fit(heart, **model, shape="age", family=name, reference_time="median")
    H = result.predict_cumulative_hazard(heart, heart["stop"], given=heart["start"], level=None)["estimate"]
    martingale = heart["event"] - np.diag(H.to_numpy().reshape(len(heart), -1))
    assert_allclose(result.residuals("martingale"), martingale, atol=1e-10)
    deviance = np.sign(martingale) * np.sqrt(-2 * (martingale + heart["event"] * np.log(heart["event"] - martingale)))
    assert_allclose(result.residuals("deviance"), deviance, atol=1e-8)


@pytest.mark.parametrize("name", FAMILIES)
def test_for_intervals_they_are_an_expectation_and_a_gain_in_likelihood(veteran, name):
    model = {"scale": "karno + trt", "shape": "karno", "reference_time": "median"}
    result = mpr.fit(monthly(veteran), time=("lower", "upper"), **model, family=name)
    table = result.residuals().assign(martingale=result.residuals("martingale"), deviance=result.residuals("deviance"))
    for lower, upper, martingale, deviance in table.query("upper < inf").head(20).to_numpy():

        def cost(log_factor, lower=lower, upper=upper):
            return -np.log(np.exp(-np.exp(log_factor) * lower) - np.exp(-np.exp(log_factor) * upper))

        expected = integrate.quad(lambda H: (1 - H) * np.exp(-H), lower, upper)[0] / np.exp(-cost(0))
        assert martingale == pytest.approx(expected)
        least = optimize.minimize_scalar(cost, bounds=(-4, 4), method="bounded").fun if lower else 0
        assert deviance == pytest.approx(np.sign(expected) * np.sqrt(2 * (cost(0) - least)), abs=1e-5)


@pytest.mark.parametrize("role", ["counts", "weights"])
def test_martingale_residuals_balance_once_they_are_weighted(fit_veteran, veteran, role):
    data = veteran.assign(n=1 + veteran.index % 3)
    residuals = fit_veteran(data, **{role: "n"}).residuals("martingale")
    assert_allclose((residuals * data["n"]) @ data[["trt", "karno"]], 0, atol=1e-4)


def test_an_unknown_kind_is_refused(veteran_mle):
    with pytest.raises(mpr.DataError, match="Did you mean 'martingale'"):
        veteran_mle.residuals("martingales")

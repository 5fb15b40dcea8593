"""The bootstrap's ratios are one quantity, which no origin, unit or coding changes."""

import numpy as np
import pandas as pd
import pytest

import mpr
from mpr.model.resampling import draws

MODEL = {
    "time": "months",
    "event": "status",
    "scale": "trt * karno + celltype",
    "shape": "1",
    "keep": {"scale": "trt"},
    "reference_time": "median",
}
ENDS = ["estimate", "lower", "upper"]


@pytest.fixture(scope="module")
def data():
    return mpr.load("veteran")


def ratios(data, how=mpr.stepwise, **model):
    return how(data, **MODEL | model).bootstrap(12).summary(exponentiate=True).loc["scale"]


def grouped(data, **model):
    return mpr.select(data, **model, grouped=True)


@pytest.mark.parametrize(
    ("how", "model"),
    [
        (grouped, {}),
        (mpr.stepwise, {"shape": "trt * karno", "criterion": "aic"}),
        (mpr.stepwise, {"shape": "trt + karno", "family": "loglogistic", "criterion": "aic"}),
        (mpr.stepwise, {"shape": "trt", "family": "weibull_aft"}),
        (mpr.stepwise, {"shape": "trt", "family": "gompertz"}),
    ],
)
def test_no_origin_unit_or_coding_changes_a_ratio_or_its_limits(data, how, model):
    before = ratios(data, how, **model)
    recoded = data.assign(
        karno=(60 - data["karno"]) / 10, trt=data["trt"].map({1: "a", 2: "b"}), months=data["months"] * 3
    )
    after = ratios(recoded.set_axis(data.index[::-1] * 2), how, **model)
    assert not before.loc["trt:karno", "selected"]
    assert before.loc["trt:karno", "share_selected"] > 0
    assert after.loc["trt[T.b]", ENDS].tolist() == pytest.approx(before.loc["trt", ENDS].tolist(), rel=2e-3)
    per_ten = before.loc["karno", ["estimate", "upper", "lower"]] ** -10
    assert after.loc["karno", ENDS].tolist() == pytest.approx(per_ten.tolist(), rel=2e-3)


def resampled_fits(data, result, model, count):
    for stream in np.random.SeedSequence(0).spawn(count):
        rows = draws.resample(result._cohort.observed, np.random.default_rng(stream)).rows
        yield mpr.stepwise(data.iloc[rows], **model | {"reference_time": result.reference_time})


@pytest.mark.parametrize("family", ["weibull", "loglogistic", "weibull_aft"])
def test_a_resample_gives_its_own_ratio_for_the_average_row_at_the_median_time(data, family):
    data = data.assign(trt=1 + data.index % 2)  # a synthetic arm with no effect, so the result keeps no more of it
    model = MODEL | {"scale": "trt * karno", "shape": "trt", "family": family, "criterion": "aic"}
    result = mpr.stepwise(data, **model)
    pair, median = pd.DataFrame({"trt": [1, 2], "karno": data["karno"].mean()}), data["months"].median()

    def ratio(fit):
        values = {
            "weibull": fit.predict_hazard(pair, median)["estimate"],
            "loglogistic": 1 / fit.predict_survival(pair, median)["estimate"] - 1,
            "weibull_aft": fit.predict_quantile(pair)["estimate"],
        }[family]
        return values[1] / values[0]

    fits, boot = list(resampled_fits(data, result, model, 19)), result.bootstrap(19)
    assert any(fit.coef["shape", "trt"] for fit in fits)
    assert any(fit.coef["scale", "trt:karno"] for fit in fits)
    each = np.sort([ratio(fit) for fit in fits])
    for level, ends in ((0.9, [0, -1]), (0.5, [4, -5])):
        found = boot.summary(exponentiate=True, level=level).loc[("scale", "trt"), ENDS]
        assert found.tolist() == pytest.approx([ratio(result), *each[ends]], rel=1e-4)
    assert f"at time {median:.4g}, with the other covariates at their means" in " ".join(boot.notes)


def test_a_power_that_only_resamples_kept_does_not_tie_the_ratio_to_the_origin(data):
    model = {"scale": "trt + karno + I(karno**2)", "keep": "karno"}
    before, after = (ratios(data.assign(karno=data["karno"] + shift), **model) for shift in (0, 200))
    assert 0 < before.loc["I(karno ** 2)", "share_selected"] < 1
    assert after.loc["karno", ENDS].tolist() == pytest.approx(before.loc["karno", ENDS].tolist(), rel=1e-4)


def test_beside_an_interaction_that_was_kept_only_the_other_covariates_are_averaged(data):
    model = {"scale": "trt * karno * age", "keep": "trt:karno", "criterion": "aic"}
    before, after = (ratios(data.assign(age=data["age"] - shift), **model) for shift in (0, 60))
    assert "at baseline" in before.loc["trt", "meaning"]
    assert after.loc["trt", ENDS].tolist() == pytest.approx(before.loc["trt", ENDS].tolist(), rel=1e-4)
    assert before.loc["trt:karno:age", "share_selected"] > 0
    assert before.loc["trt:karno", ["lower", "upper"]].isna().all()


def test_where_nothing_is_selected_the_limits_are_the_coefficients(data):
    boot = mpr.fit(data, **MODEL | {"shape": "karno", "keep": None}).bootstrap(5)
    assert boot.summary(exponentiate=True)[ENDS].equals(np.exp(boot.summary()[ENDS]))
    assert "changes the meaning" not in " ".join(boot.notes)

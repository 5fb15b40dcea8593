"""Comparisons, effects, residuals and simulation, with the aims, bends and incomplete rows, on each kind of data."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr

pytestmark = pytest.mark.filterwarnings("ignore::mpr.DataWarning")
OPTIONS = {
    "explain": {"aim": "explain", "curves": True, "incomplete": "keep"},
    "predict": {"aim": "predict"},
}
KINDS = {
    "right-censored": {"time": "t", "event": "d"},
    "all at once": {"time": ("lower", "upper"), "entry": "entry", "weights": "w", "counts": "n", "cluster": "site"},
}


@pytest.fixture(scope="module")
def data():
    """Synthetic: a hazard that is lowest at a middling `x`, with gaps in both covariates."""
    rng, n = np.random.default_rng(0), 300
    x, arm = rng.normal(size=n), rng.choice(["new", "old"], n)
    entry = rng.uniform(0, 0.02, n)
    life = entry + rng.exponential(np.exp((arm == "new") - 0.5 * x**2))
    lower = np.maximum(life // 0.1 * 0.1, entry)
    columns = {"t": np.minimum(life, 3), "d": life < 3, "entry": entry, "lower": lower, "upper": lower + 0.1}
    columns |= {"w": rng.uniform(1, 2, n), "n": rng.integers(1, 3, n), "site": np.arange(n) // 3}
    frame = pd.DataFrame(columns | {"x": x, "arm": arm}, [f"p{row}" for row in range(n)])
    return frame.assign(x=frame["x"].mask(rng.random(n) < 0.1), arm=frame["arm"].mask(rng.random(n) < 0.1))


@pytest.fixture(scope="module", params=[(aim, kind) for aim in OPTIONS for kind in KINDS], ids=", ".join)
def result(request, data):
    aim, kind = request.param
    return pickle.loads(pickle.dumps(mpr.select(data, scale="x + arm", **OPTIONS[aim], **KINDS[kind])))


def test_a_comparison_is_the_average_of_the_predictions(result, data):
    table = result.compare("arm", 1).set_index(["measure", "value"])
    assert table.loc["survival"].index.tolist() in (["new", "old"], ["old", "new"])
    mass = data["w"] * data["n"] if "weights" in result.outcomes else None
    expected = np.average(result.predict_mean(data.assign(arm="old"), 1)["estimate"], weights=mass)
    assert table.loc[("restricted_mean", "old"), "estimate"] == pytest.approx(expected)
    assert table.notna().all(axis=None)
    pd.testing.assert_frame_equal(result.compare("x", 1), result.compare("x", 1, data=data))


@pytest.mark.filterwarnings("error")
def test_the_fitted_rows_own_gaps_bring_no_warning(result):
    result.compare("arm", 1)
    mpr.plot.effect(result, "arm")
    mpr.plot.survival(result, by="x")
    plt.close("all")


def test_the_picture_of_a_bend_shows_it(result, data):
    x, ratio = map(np.asarray, mpr.plot.effect(result, "x", over="values").lines[0].get_data())
    plt.close("all")
    assert abs(x[ratio.argmin()]) < 0.5
    assert min(ratio[0], ratio[-1]) > 2


@pytest.mark.parametrize("by", ["x", "arm"])
def test_the_plot_of_survival_has_a_curve_for_the_rows_with_gaps(result, by):
    labels = [text.get_text() for text in mpr.plot.survival(result, by=by).get_legend().get_texts()]
    plt.close("all")
    assert labels[-1] == "(missing)"
    assert not any("nan" in label for label in labels)


def test_every_row_has_a_residual_and_a_simulated_time(result, data):
    for values in (result.residuals("martingale"), result.residuals("deviance"), result.simulate(data)):
        assert values.index.equals(data.index)
        assert values.notna().all()
    mass = data["w"] * data["n"] if "weights" in result.outcomes else None
    assert_allclose(np.average(result.residuals("martingale"), weights=mass), 0, atol=0.03)

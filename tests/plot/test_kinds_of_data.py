"""Plots and residuals for delayed entry, counts, weights and intervals, and for wide data. All data are synthetic."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mpr
from mpr import plot

STORED = Path(__file__).parents[1] / "reference" / "stored"
ROWS, FROM_R = pd.read_csv(STORED / "observed_rows.csv"), pd.read_csv(STORED / "observed_curves.csv", index_col="case")
LAWS = {
    "weibull": stats.weibull_min(1.5),
    "weibull_aft": stats.weibull_min(1.5),
    "gompertz": stats.gompertz(0.5),
    "loglogistic": stats.fisk(2),
    "lognormal": stats.lognorm(0.8),
}
DIAGNOSTICS = (plot.survival, plot.cox_snell, plot.weibull_check)

# One of the stored rows is censored at 0.
pytestmark = pytest.mark.filterwarnings("ignore:.*times? of 0", "ignore:Dropped .* in 'upper'")


def drawn(ax):
    return [line.get_xydata() for line in ax.lines] + [np.concatenate(patch.get_data()[:2]) for patch in ax.patches]


def collected(family, kind, n=3000):
    """A fit of the true model, to data that would mislead if they were drawn as an ordinary sample."""
    rng = np.random.default_rng(1)
    x = rng.integers(2, size=n)
    time = LAWS[family].rvs(n, random_state=rng) * np.exp(1.2 * x)
    data, model = pd.DataFrame({"x": x, "t": time}), {"time": "t"}
    if "entry" in kind:
        data, model = data.assign(entry=rng.uniform(0.1, 2, n)).query("t > entry"), model | {"entry": "entry"}
    if "weights" in kind:
        data = data.assign(w=np.where(data.t < 1, 1, 3))
        data, model = data[rng.random(len(data)) < 1 / data.w], model | {"weights": "w"}
    if "intervals" in kind:
        start, gap = data.get("entry", 0), rng.uniform(0.2, 0.6, len(data))
        lower = start + (data.t - start) // gap * gap
        data, model = data.assign(lower=lower, upper=lower + gap), model | {"time": ("lower", "upper")}
    return mpr.fit(data, **model, scale="x", family=family, reference_time=1)


@pytest.mark.parametrize("family", LAWS)
@pytest.mark.parametrize("kind", ["entry", "weights", "intervals", "entry weights intervals"])
def test_the_true_model_follows_the_data(family, kind):
    result = collected(family, kind)
    ax = plot.survival(result)
    (times, fitted), (heights, edges, _) = ax.lines[0].get_data(), ax.patches[0].get_data()
    assert_allclose(heights, np.interp(edges[:-1], times, fitted), atol=0.1)
    residual, H = plot.cox_snell(result, ax=ax.figure.add_subplot()).lines[0].get_data()
    assert_allclose(np.exp(-H), np.exp(-residual), atol=0.08)


@pytest.mark.parametrize("case", ["entry counts", "weights cluster", "turnbull counts"])
def test_the_steps_are_rs(case):
    outcome = {"time": ("lower", "upper")} if "turnbull" in case else {"time": "time", "event": "event"}
    result = mpr.fit(ROWS, **outcome, **{name: name for name in case.split() if name != "turnbull"}, scale="1")
    heights, edges, _ = plot.survival(result).patches[0].get_data()
    expected = FROM_R.loc[case]
    assert_allclose(
        heights[1:], expected.estimate.iloc[expected.time.searchsorted(edges[1:-1], "right") - 1], atol=5e-3
    )


@pytest.mark.parametrize("draw", [*DIAGNOSTICS, lambda result: plot.survival(result, by="weights")])
def test_counts_draw_as_repeated_rows(draw):
    model = {"time": ("lower", "upper"), "scale": "weights", "shape": "1"}
    counted = mpr.fit(ROWS, **model, counts="counts")
    repeated = mpr.fit(ROWS.loc[ROWS.index.repeat(ROWS.counts)], **model)
    for first, second in zip(drawn(draw(counted)), drawn(draw(repeated)), strict=True):
        assert_allclose(first, second, atol=1e-4)


@pytest.mark.parametrize("draw", DIAGNOSTICS)
def test_splitting_rows_changes_no_plot(draw):
    whole = ROWS.assign(id=ROWS.index, cut=(ROWS.entry + ROWS.time) / 2)
    halves = pd.concat([whole.assign(time=whole.cut, event=0), whole.assign(entry=whole.cut)], ignore_index=True)
    model = {"time": "time", "event": "event", "entry": "entry", "cluster": "id", "scale": "weights", "shape": "1"}
    for first, second in zip(*(drawn(draw(mpr.fit(data, **model))) for data in (whole, halves)), strict=True):
        assert_allclose(first, second, atol=1e-5)


def test_residuals_count_the_hazard_from_entry():
    result = mpr.fit(ROWS, time="time", event="event", entry="entry", scale="1", family="weibull_aft")
    life, shape = np.exp(result.coef)
    met = (ROWS.time / life) ** shape - (ROWS.entry / life) ** shape
    assert_allclose(result.residuals()[["lower", "upper"]].T, [met, met.where(ROWS.event == 1, np.inf)])


def test_late_entry_starts_the_curves_late():
    result = mpr.fit(ROWS.assign(time=ROWS.time + 20, entry=ROWS.entry + 20), time="time", entry="entry", scale="1")
    predicted = plot.predicted_survival(result, {"any": 0})
    assert predicted.get_ylabel() == "Survival from 20"
    times, fitted = plot.survival(result).lines[0].get_data()
    assert_allclose(fitted, result.predict_survival({"any": 0}, times, given=20).estimate)
    assert_allclose(predicted.lines[0].get_xydata()[[0, -1]], [[20, 1], [times[-1], fitted[-1]]])


def test_a_curve_that_dies_before_most_have_entered_starts_again():
    late = ROWS.assign(time=ROWS.time + 20, entry=ROWS.entry + 20)[["entry", "time", "event"]]
    result = mpr.fit(
        pd.concat([late, pd.DataFrame({"entry": [1], "time": 15, "event": 1})]), **{name: name for name in late}
    )
    ax = plot.survival(result)
    assert ax.get_ylabel() == "Survival from 20"
    assert_allclose(ax.patches[0].get_data().values[1:], FROM_R.loc["entry"].estimate, atol=1e-8)


def test_the_reference_time_is_on_the_axis(fit_veteran, veteran):
    result = fit_veteran(veteran, reference_time=3, penalty="lasso", lam=0.02, grouped=True)
    assert plot.forest(result).get_xlabel() == "Scale coefficient at time 3"
    assert plot.forest(result, component="shape").get_xlabel() == "Shape coefficient"
    assert plot.paths(result).get_ylabel().endswith("at time 3")
    criterion, slopes = result.scan([0.02])
    assert criterion.iloc[0] == pytest.approx(result.bic)
    assert_allclose(slopes.iloc[0], (result.coef * result.sd)[slopes.columns], atol=2e-3)


def test_wide_data_show_what_was_kept(wide):
    kept = list(wide.coef["scale"].iloc[1:].loc[lambda coef: coef != 0].index)
    names = [label.get_text() for label in plot.forest(wide).get_yticklabels()]
    assert names == [*kept, f"{300 - len(kept)} others, dropped"]
    ax = plot.paths(wide)
    assert ax.lines[0].get_label() == "x0"
    assert ax.get_title("right") == f"{300 - len(ax.lines) + 1} more are never kept"
    assert "Extended BIC" in plot.bic(wide).figure.axes[-1].get_ylabel()


@pytest.mark.parametrize("draw", [plot.bic, plot.paths])
def test_the_empty_model_is_marked_at_the_end_of_the_axis(nothing_kept, draw):
    ax = draw(nothing_kept)
    (chosen,) = (line for line in ax.lines if line.get_label() == "chosen: all dropped")
    assert chosen.get_xdata()[0] == ax.lines[0].get_xdata()[-1] < 10


def test_a_long_name_leaves_room_for_the_plot(fit_veteran, veteran):
    name = "How would the treating physician rate the patient's general condition on the day of admission?"
    ax = plot.forest(fit_veteran(veteran.rename(columns={"karno": name}), scale=[name, "trt"], shape="1"))
    ax.figure.draw_without_rendering()
    assert ax.get_position().width > 0.4


def test_plots_use_nothing_private():
    package = Path(mpr.__file__).parent
    for path in (package / "plot").glob("*.py"):
        assert "result._" not in path.read_text("utf-8"), path.name

"""A result scored on another cohort: against scikit-survival, R's survival, and synthetic data from a known model."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sksurv import metrics
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

import mpr
from mpr.kernel.families import FAMILIES
from mpr.model.predictions.sampling import draw_times

pytestmark = pytest.mark.filterwarnings("error")
MODEL = {"time": "time", "event": "event", "scale": "x + arm + group", "shape": "z", "reference_time": "median"}


def cohort(n, seed, family="weibull", effect=1.0, end=3.0):
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=(2, n))
    arm, group = rng.integers(2, size=n), rng.choice(list("abc"), n)
    failure = draw_times(family, effect * (0.8 * x - 0.5 * arm + 0.5 * (group == "c")), 0.3 * z, rng)
    censoring = rng.uniform(0, end, n)
    outcome = {"time": np.minimum(failure, censoring), "event": (failure < censoring).astype(int)}
    return pd.DataFrame(outcome | {"x": x, "z": z, "arm": arm, "group": group})


@pytest.fixture(scope="module")
def result():
    return mpr.fit(cohort(400, 0), **MODEL)


@pytest.fixture
def new():
    return cohort(250, 1)


def same(found, expected):
    pd.testing.assert_frame_equal(found.summary(), expected.summary(), rtol=1e-5)


def test_the_measures_are_scikit_survivals(result, new):
    times, y = [0.2, 0.5, 1.0, 1.5], Surv.from_dataframe("event", "time", new)
    found = mpr.validate(result, new=new, times=times)
    survival = result.predict_survival(new, times)["estimate"].to_numpy().reshape(len(new), -1)
    each, mean = metrics.cumulative_dynamic_auc(y, y, 1 - survival, times)
    assert found.auc == pytest.approx(mean)
    assert mpr.validate(result, new=new, times=1).auc == pytest.approx(each[2])
    assert found.integrated_brier == pytest.approx(metrics.integrated_brier_score(y, y, survival, times))
    median = np.quantile(result.outcomes.query("lower == upper")["lower"], 0.5, method="inverted_cdf")
    risk = result.predict_cumulative_hazard(new, median)["estimate"]
    assert found.concordance == pytest.approx(metrics.concordance_index_censored(y["event"], y["time"], risk)[0])
    expected = np.trace(result.predict_cumulative_hazard(new, new["time"])["estimate"].to_numpy().reshape(250, -1))
    assert found.observed_over_expected == pytest.approx(new["event"].sum() / expected)
    assert found.folds[["n", "n_events"]].to_numpy().tolist() == [[250, new["event"].sum()]]


def test_under_proportional_hazards_the_slope_is_coxs_on_the_linear_predictor(new):
    result = mpr.fit(cohort(400, 0), **MODEL | {"shape": "1"})
    new["time"] = np.ceil(new["time"] * 40) / 40
    index = np.log(result.predict_cumulative_hazard(new, 1)[["estimate"]])
    cox = CoxPHSurvivalAnalysis(ties="breslow").fit(index, Surv.from_dataframe("event", "time", new))
    assert mpr.validate(result, new=new).calibration_slope == pytest.approx(cox.coef_[0])


def test_on_its_own_rows_a_fit_has_its_own_log_likelihood_and_as_many_events_as_it_expects(result):
    found = mpr.validate(result, new=cohort(400, 0))
    assert (found.loglik, found.observed_over_expected) == pytest.approx((result.loglik, 1))
    assert found.summary()["no_covariates"]["loglik"] == pytest.approx(
        mpr.fit(cohort(400, 0), **MODEL | {"scale": "1", "shape": "1"}).loglik
    )


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_true_model_is_calibrated_in_every_family(family, late):
    result = mpr.fit(cohort(8000, 2, family), **MODEL | {"reference_time": 1}, family=family)
    new = cohort(4000, 3, family).assign(start=late * np.linspace(0, 0.5, 4000)).query("start < time")
    found = mpr.validate(result, new=new, entry="start")
    assert (found.calibration_slope, found.observed_over_expected) == pytest.approx((1, 1), abs=0.18)  # 3 SE
    assert (found.auc is None) == late == ("delayed entry" in repr(found))


def test_effects_that_are_half_as_large_give_a_slope_of_a_half():
    result = mpr.fit(cohort(8000, 2), **MODEL | {"shape": "1"})
    assert mpr.validate(result, new=cohort(4000, 3, effect=0.5)).calibration_slope == pytest.approx(0.5, abs=0.07)


def test_a_model_with_no_covariates_has_no_slope(new):
    found = mpr.validate(mpr.fit(new, **MODEL | {"scale": "1", "shape": "1"}), new=cohort(100, 4))
    assert (found.calibration_slope, found.auc, found.concordance) == (None, pytest.approx(0.5), 0.5)
    assert "no calibration slope" in repr(found)


def test_a_perfect_order_has_no_slope(result, new):
    ordered = new.head(8).assign(x=np.linspace(2, -2, 8), z=0, arm=0, group="a", time=np.arange(1, 9) / 8, event=1)
    found = mpr.validate(result, new=ordered)
    assert (found.calibration_slope, found.concordance) == (None, 1)


def test_counts_weights_order_and_split_rows(result, new):
    counted = new.assign(k=1 + new.index % 3)
    repeated = mpr.validate(result, new=counted.loc[counted.index.repeat(counted["k"])].sample(frac=1, random_state=0))
    same(mpr.validate(result, new=counted, counts="k"), repeated)
    weighted = mpr.validate(result, new=counted, weights="k").summary().drop("loglik")
    pd.testing.assert_frame_equal(weighted, repeated.summary().drop("loglik"))
    split = pd.concat([new.assign(start=0.0, time=new["time"] / 2, event=0), new.assign(start=new["time"] / 2)])
    found = mpr.validate(result, new=split, entry="start").summary()
    pd.testing.assert_frame_equal(found, mpr.validate(result, new=new).summary().loc[found.index])


def test_no_origin_unit_coding_or_order_changes_a_measure_or_a_hazard_ratio(new):
    def recoded(data):
        levels = data["group"].map({"a": "z", "b": "y", "c": "x"})
        changed = data.assign(
            x=100 - 7 * data["x"], z=data["z"] + 50, arm=np.where(data["arm"], "new", "old"), group=levels
        )
        return changed.assign(time=30 * data["time"]).sample(frac=1, random_state=1).rename(index="person {}".format)

    model = MODEL | {"scale": "x * arm + group", "shape": "z + arm"}
    before, after = (mpr.fit(change(cohort(400, 0)), **model) for change in (pd.DataFrame.copy, recoded))
    expected, found = mpr.validate(before, new=new), mpr.validate(after, new=recoded(new))
    pd.testing.assert_frame_equal(found.summary().drop("loglik"), expected.summary().drop("loglik"))
    first, second = new[:1], new[1:2]
    ratios = before.hazard_ratio(first, second, 0.5), after.hazard_ratio(recoded(first), recoded(second), 15)
    pd.testing.assert_frame_equal(*(table[["estimate", "lower", "upper"]] for table in ratios))


def test_intervals_get_the_log_likelihood_alone_and_can_be_tested_on_exact_times(new):
    def bounded(data):
        return data.assign(upper=(data["time"] + 0.1).where(data["event"] == 1))

    result = mpr.fit(bounded(new), **MODEL | {"time": ("time", "upper"), "event": None})
    found = mpr.validate(result, new=bounded(new))
    assert found.summary()["model"].to_dict() == pytest.approx({"loglik": result.loglik})
    assert (found.auc, found.calibration_slope, found.observed_over_expected) == (None, None, None)
    assert "interval" in repr(found)
    assert mpr.validate(result, new=new, time="time", event="event").auc > 0.7
    with pytest.raises(mpr.DataError, match="give `event` too"):
        mpr.validate(result, new=new, time="time")


def test_other_names_are_refused_until_they_are_given(result, new):
    renamed = new.rename(columns={"event": "died"}).assign(days=new["time"] * 30).drop(columns="time")
    with pytest.raises(mpr.DataError, match=r"no column 'time'.*give `validate` its own `time`"):
        mpr.validate(result, new=renamed)
    same(mpr.validate(result, new=renamed, time="days / 30", event="died"), mpr.validate(result, new=new))
    with pytest.raises(mpr.DataError, match="`new` lacks 'x'"):
        mpr.validate(result, new=new.drop(columns="x"))


def test_levels_are_matched_by_name(result, new):
    reordered = new.assign(group=pd.Categorical(new["group"].str.upper(), list("CBA")))
    same(mpr.validate(result, new=reordered), mpr.validate(result, new=new))
    with pytest.raises(mpr.DataError, match=r"'d'.*the fit did not see"):
        mpr.validate(result, new=new.replace({"group": {"a": "d"}}))


@pytest.mark.parametrize(("name", "changed"), [("arm", "arm + 1"), ("x", "60 + 10 * x")])
def test_a_covariate_in_another_coding_or_unit_is_named(result, new, name, changed):
    with pytest.warns(mpr.DataWarning, match=f"'{name}' runs from"):
        mpr.validate(result, new=new.eval(f"{name} = {changed}"))


def test_other_event_codes_are_never_read_in_silence(result, new):
    expected = mpr.validate(result, new=new)
    same(mpr.validate(result, new=new.assign(event=np.where(new["event"], "dead", "alive"))), expected)
    shifted = new.assign(event=new["event"] + 1)
    for written in ("event", "event == 1", "event > 0", "event != 0"):
        fitted = pickle.loads(pickle.dumps(mpr.fit(cohort(400, 0), **MODEL | {"event": written})))
        same(mpr.validate(fitted, new=new), expected)
        same(mpr.validate(fitted, new=shifted, event="event == 2"), expected)
        with pytest.raises(mpr.DataError, match="`event`"):
            mpr.validate(fitted, new=shifted)
    causes = cohort(400, 0).eval("event = event * (1 + arm)")
    with pytest.warns(mpr.DataWarning, match="every row of `new` had the event"):
        mpr.validate(mpr.fit(causes, **MODEL | {"event": "event > 0"}), new=shifted)


@pytest.mark.parametrize("factor", [365.25, 30.44, 7, 4.35, 1 / 4.35, 1 / 12, 1 / 365.25])
@pytest.mark.parametrize("family", ["weibull", "gompertz", "lognormal"])
def test_times_in_another_unit_bring_a_warning_that_stays_in_the_printout(new, family, factor):
    result = mpr.fit(cohort(400, 0), **MODEL, family=family)
    with pytest.warns(mpr.DataWarning, match="another unit"):
        found = mpr.validate(result, new=new.assign(time=new["time"] * factor))
    assert "another unit" in repr(found)


@pytest.mark.parametrize(("fitted", "other"), [(0.15, 20), (20, 0.15)])
def test_longer_or_shorter_follow_up_is_no_other_unit(fitted, other):
    found = mpr.validate(mpr.fit(cohort(4000, 0, end=fitted), **MODEL), new=cohort(1000, 1, end=other))
    assert ("extrapolation" in repr(found)) == (other > fitted)
    assert found.concordance > 0.65


def test_incomplete_rows_are_dropped_with_their_events_counted(result, new):
    holed = new.assign(x=new["x"].mask(new.index < 3), time=new["time"].mask(new.index == 5))
    with pytest.warns(
        mpr.DataWarning, match=f"Dropped 4 of the 250 rows of `new`, {new['event'][[0, 1, 2, 5]].sum()} "
    ):
        found = mpr.validate(result, new=holed)
    same(found, mpr.validate(result, new=holed.dropna()))
    predicted = found.predictions(1).set_index("label")["survival"]
    assert predicted.to_dict() == pytest.approx(
        result.predict_survival(holed.dropna(), 1).set_index("row")["estimate"].to_dict()
    )


def test_what_the_fit_had_and_the_new_cohort_lacks(new):
    data = cohort(400, 0).assign(w=2.0, site=np.arange(400) % 40)
    result = mpr.fit(data, **MODEL, weights="w", cluster="site")
    with pytest.warns(mpr.DataWarning, match="scored with no weights"):
        found = mpr.validate(result, new=new.assign(site=7))
    same(found, mpr.validate(result, new=new, weights=None, cluster=None))
    late = mpr.fit(data.assign(start=data["time"] / 9), **MODEL, entry="start")
    with pytest.raises(mpr.DataError, match="no column 'start'"):
        mpr.validate(late, new=new)
    assert mpr.validate(late, new=new, entry=None).auc > 0.7


def test_a_result_that_did_not_record_its_events_asks_for_them(result, new):
    restore, (state,) = result.__reduce__()
    source = {name: value for name, value in state["source"].items() if name not in ("time", "event", "event_codes")}
    old = restore(state | {"source": source})
    with pytest.raises(mpr.DataError, match="earlier version"):
        mpr.validate(old, new=new)
    same(mpr.validate(old, new=new, event="event"), mpr.validate(result, new=new))


@pytest.mark.parametrize(
    ("change", "given", "words"),
    [
        (lambda new: new, {"folds": 3}, "leave out `folds`"),
        (lambda new: new, {"penalty": "lasso"}, "leave out 'penalty'"),
        (lambda new: new, {"times": 99}, "end of follow-up"),
        (lambda new: new.head(0), {}, "no rows"),
        (lambda new: new.assign(event=0), {}, "no events"),
        (lambda new: new.assign(x=np.nan), {}, "No row of `new`"),
    ],
)
def test_what_cannot_be_scored_is_refused(result, new, change, given, words):
    with pytest.raises(mpr.DataError, match=words):
        mpr.validate(result, new=change(new), **given)


def test_new_needs_a_result(new):
    with pytest.raises(mpr.DataError, match="give a result first"):
        mpr.validate(new, new=new, **MODEL)

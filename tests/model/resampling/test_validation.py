"""Validation against the public functions run fold by fold, and against scikit-survival's measures."""

import numpy as np
import pandas as pd
import pytest
from sksurv import metrics
from sksurv.nonparametric import CensoringDistributionEstimator, kaplan_meier_estimator
from sksurv.util import Surv

import mpr

MODEL = {"time": "time", "event": "event", "scale": "x + z + noise + group", "reference_time": "median"}


def fold_of(validation):
    return validation.predictions(1)["fold"].to_numpy()


@pytest.fixture(scope="module")
def validation(trial):
    return mpr.validate(trial, **MODEL)


@pytest.fixture(scope="module")
def by_hand(trial, validation):
    """For each fold: its rows, the selection made without them, and the model with no covariates."""
    splits = [(trial[held], trial[~held]) for held in (fold_of(validation) == number for number in range(1, 6))]
    return [
        (test, train, mpr.select(train, **MODEL), mpr.fit(train, **MODEL | {"scale": "1"})) for test, train in splits
    ]


def test_brier_scores_are_scikit_survivals(trial, validation, by_hand):
    y, times = Surv.from_dataframe("event", "time", trial), validation.brier["time"].to_numpy()
    for column, which in (("model", 2), ("no_covariates", 3)):
        predicted = pd.concat(fold[which].predict_survival(fold[0], times) for fold in by_hand)
        survival = predicted.pivot(index="row", columns="time", values="estimate").to_numpy()
        assert validation.brier[column].to_numpy() == pytest.approx(metrics.brier_score(y, y, survival, times)[1])
        integrated = metrics.integrated_brier_score(y, y, survival, times)
        assert validation.summary()[column]["integrated_brier"] == pytest.approx(integrated)
    assert validation.integrated_brier < 0.9 * integrated


def test_concordance_is_scikit_survivals_over_the_pairs_within_folds(validation, by_hand):
    counts = np.zeros(3)
    for test, train, best, _ in by_hand:
        median = np.quantile(train["time"][train["event"] == 1], 0.5, method="inverted_cdf")
        risk = best.predict_cumulative_hazard(test, median)["estimate"]
        counts += metrics.concordance_index_censored(test["event"] == 1, test["time"], risk)[1:4]
    assert validation.concordance == pytest.approx(counts @ [1, 0, 0.5] / counts.sum())


def test_the_log_likelihood_is_that_of_the_held_out_rows_in_the_datas_unit(validation, by_hand):
    def loglik(fit, test):
        def at_own_time(predict):
            return np.diag(predict(test, test["time"])["estimate"].to_numpy().reshape(len(test), -1))

        return (
            test["event"] @ np.log(at_own_time(fit.predict_hazard)) - at_own_time(fit.predict_cumulative_hazard).sum()
        )

    expected = [sum(loglik(fold[which], fold[0]) for fold in by_hand) for which in (2, 3)]
    assert validation.summary().loc["loglik"].tolist() == pytest.approx(expected)
    assert validation.loglik == pytest.approx(expected[0])


def test_calibration_is_kaplan_meier_in_equal_groups(trial, validation):
    table, predicted = validation.calibration(0.5, groups=4), validation.predictions(0.5)["survival"]
    for row, (_, members) in zip(table.itertuples(), trial.groupby(pd.qcut(predicted, 4), observed=True), strict=True):
        times, survival = kaplan_meier_estimator(members["event"] == 1, members["time"])
        assert (row.n, row.predicted, row.observed) == pytest.approx(
            (40, predicted[members.index].mean(), survival[times <= 0.5][-1])
        )
        assert row.lower < row.observed < row.upper


@pytest.mark.filterwarnings("ignore::mpr.DataWarning")
def test_nothing_is_learnt_from_a_held_out_row(trial):
    """Changing half of a fold, wildly, leaves the predictions for its other half as they were."""
    model = MODEL | {"scale": "bs(x, df=4) + center(z) + group", "shape": "z", "family": "auto", "folds": 2}
    data = trial.assign(time=trial["time"].mask(trial.index < 6, 0))
    before = mpr.validate(data, **model).predictions(1)
    in_first = before["fold"] == 1
    changed = in_first & (trial.index % 2 == 0)
    data.loc[changed, ["time", "x", "z"]] *= [1e-3, 10, 5]
    data.loc[changed, "group"] = "0 rare"
    after = mpr.validate(data, **model).predictions(1)
    pd.testing.assert_frame_equal(after[in_first & ~changed], before[in_first & ~changed], rtol=1e-5)
    assert not np.allclose(after["survival"][~in_first], before["survival"][~in_first])


def test_on_noise_the_model_does_no_better_than_none(trial):
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(len(trial), 15))).add_prefix("g")
    found = mpr.validate(trial[["time", "event"]].join(noise), time="time", event="event", penalty=None)
    assert found.concordance == pytest.approx(0.5, abs=0.08)
    assert found.loglik < found.summary()["no_covariates"]["loglik"]


@pytest.mark.parametrize(
    "make", [lambda data: mpr.stepwise(data, **MODEL), lambda data: mpr.select(data, **MODEL).refit()]
)
def test_a_result_is_validated_as_it_was_made(trial, make):
    found = mpr.validate(make(trial), folds=2)
    held = fold_of(found) == 1
    expected = make(trial[~held]).predict_survival(trial[held], 1)["estimate"]
    assert found.predictions(1)["survival"][held].to_numpy() == pytest.approx(expected)


def test_predictions_carry_the_datas_own_labels(trial):
    data = trial.sort_values("x").rename(index="person {}".format)
    data.iloc[3, data.columns.get_loc("z")] = np.nan
    with pytest.warns(mpr.DataWarning, match="Dropped 1"):
        found = mpr.validate(data, **MODEL, penalty=None).predictions(1)
    assert found["label"].tolist() == data.dropna().index.tolist()
    assert found["row"].tolist() == list(range(len(data) - 1))


def test_folds_keep_clusters_whole(trial):
    data = trial.assign(id=np.arange(len(trial)) % 40)
    found = mpr.validate(data, **MODEL, penalty=None, cluster="id")
    assert (pd.Series(fold_of(found)).groupby(data["id"]).nunique() == 1).all()
    assert "of the clusters" in repr(found)


def test_counts_equal_repeated_rows(trial):
    counted = trial.assign(k=1 + np.arange(len(trial)) % 3)
    short = mpr.validate(counted, **MODEL, penalty="lasso", lam=0.02, counts="k")
    long = mpr.validate(counted.loc[counted.index.repeat(counted["k"])], **MODEL, penalty="lasso", lam=0.02)
    pd.testing.assert_frame_equal(short.summary(), long.summary())
    pd.testing.assert_frame_equal(short.calibration(), long.calibration())


def test_a_row_with_a_tiny_weight_counts_for_nothing(trial):
    light = trial.index < 20
    data = trial.assign(w=np.where(light, 1e-9, 3.0))
    model = MODEL | {"penalty": None, "weights": "w", "times": [0.3, 1.0]}
    before, after = mpr.validate(data, **model), mpr.validate(data.assign(x=data["x"].mask(light, -data["x"])), **model)
    pd.testing.assert_frame_equal(before.summary(), after.summary())


def test_splitting_rows_keeps_the_concordance_and_the_log_likelihood(trial):
    whole = trial.assign(id=range(len(trial)), start=0.0)
    split = pd.concat([whole.assign(time=whole["time"] / 2, event=0), whole.assign(start=whole["time"] / 2)])
    one, two = (mpr.validate(data, **MODEL, penalty=None, entry="start", cluster="id") for data in (whole, split))
    assert (two.concordance, two.loglik) == pytest.approx((one.concordance, one.loglik))
    assert (two.brier, two.integrated_brier) == (None, None)
    assert "delayed entry" in repr(two)


def test_intervals_get_the_log_likelihood_alone(trial):
    died = trial["event"] == 1
    data = trial.assign(upper=(trial["time"] * (1 + 1e-6)).where(died))
    model = {"time": ("time", "upper"), "scale": "x + z", "penalty": None}
    found, exact = mpr.validate(data, **model), mpr.validate(data, **model | {"time": "time", "event": "event"})
    assert found.loglik == pytest.approx(exact.loglik + np.log(1e-6 * data["time"][died]).sum())
    assert (found.concordance, found.brier, list(found.summary().index)) == (None, None, ["loglik"])
    assert "interval" in repr(found)
    for refused in (found.calibration, lambda: mpr.validate(data, **model, times=1)):
        with pytest.raises(mpr.DataError, match="interval"):
            refused()


def test_a_level_in_one_row_is_predicted_and_counted(trial):
    data = trial.copy()
    data.loc[data["event"].idxmax(), "group"] = "0 rare"
    found = mpr.validate(data, **MODEL, shape="z")
    assert found.predictions(1).notna().all(axis=None)
    assert "In 1 of the held-out rows" in repr(found)


@pytest.mark.filterwarnings("error")
def test_rows_beyond_a_splines_ends_are_counted_once_and_predicted_as_a_result_would(trial):
    model = {"time": "time", "event": "event", "scale": "bs(x, df=3) + z", "shape": "1"}
    found = mpr.validate(trial, **model, penalty=None)
    predicted, beyond = found.predictions(1).set_index("row"), 0
    for _, held in predicted.groupby("fold"):
        beyond += (~trial["x"][held.index].between(*trial["x"].drop(held.index).agg(["min", "max"]))).sum()
    assert f"In {beyond} of the held-out rows" in repr(found)
    highest = trial["x"].idxmax()
    fit = mpr.fit(trial[predicted["fold"] != predicted["fold"][highest]], **model)
    with pytest.warns(mpr.DataWarning, match="spline"):
        expected = fit.predict_survival(trial.loc[[highest]], 1)["estimate"].item()
    assert predicted["survival"][highest] == pytest.approx(expected, rel=1e-5)


def test_a_fold_with_no_model_is_named(trial):
    rows = [trial["event"].idxmax(), *trial.index[trial["event"] == 0][:8]]
    with pytest.raises((mpr.ConvergenceError, mpr.DataError), match=r"outside fold \d gave no model"):
        mpr.validate(trial.assign(small=trial.index.isin(rows)), **MODEL | {"scale": "small"}, shape="1", penalty=None)


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({"folds": 1}, "folds"),
        ({"folds": 161}, "only 160 rows"),
        ({"times": 1e3}, "end of follow-up"),
        ({"famly": "x"}, "famly"),
    ],
)
def test_bad_options_are_named(trial, bad, words):
    with pytest.raises(mpr.DataError, match=words):
        mpr.validate(trial, **MODEL, **bad)


def test_a_result_takes_no_model_options(trial):
    with pytest.raises(mpr.DataError, match="leave out 'penalty'"):
        mpr.validate(mpr.fit(trial, **MODEL), penalty="lasso")


def test_the_auc_the_slope_and_the_expected_events_come_from_the_held_out_rows(trial):
    model = MODEL | {"shape": "1"}
    found = mpr.validate(trial, **model, penalty=None, times=0.5)
    fold, risk = fold_of(found), found.predictions(1)["risk"].to_numpy()
    time, died = trial["time"].to_numpy(), trial["event"].to_numpy() == 1
    together = fold == fold[:, None]
    y = Surv.from_arrays(died, time)
    pairs = together * np.outer(CensoringDistributionEstimator().fit(y).predict_ipcw(y) * (time <= 0.5), time > 0.5)
    assert found.auc == pytest.approx((pairs * (risk[:, None] > risk)).sum() / pairs.sum())

    at_risk = (together & (time >= time[:, None]))[died] * np.exp(found.calibration_slope * risk)
    assert risk[died].sum() == pytest.approx((at_risk @ risk / at_risk.sum(axis=1)).sum())  # Cox's score is 0

    expected = 0
    for number in range(1, 6):
        test = trial[fold == number]
        hazards = mpr.fit(trial[fold != number], **model).predict_cumulative_hazard(test, test["time"])
        expected += np.trace(hazards["estimate"].to_numpy().reshape(len(test), -1))
    assert found.observed_over_expected == pytest.approx(died.sum() / expected)


@pytest.mark.parametrize("early", [0, 20])
def test_with_delayed_entry_rows_are_ranked_by_the_hazard_that_they_met_while_watched(early):
    """Synthetic: by age 90 the steeper group has gathered less hazard, but from age 80 it gathers more."""
    rng, n = np.random.default_rng(0), 2000
    steep, entry = rng.integers(2, size=n), np.where(np.arange(n) < early, 0, rng.uniform(80, 85, n))
    shape = np.where(steep, 16, 4)
    age = 90 * ((entry / 90) ** shape + rng.exponential(size=n)) ** (1 / shape)
    data = pd.DataFrame({"entry": entry, "age": age, "steep": steep})
    found = mpr.validate(data, time="age", entry="entry", penalty=None, reference_time="median")
    pairs = (age > age[:, None]) & (entry < age[:, None])
    assert found.concordance == pytest.approx((np.sign(steep[:, None] - steep)[pairs].mean() + 1) / 2, abs=0.005)
    assert found.concordance > 0.6
    assert "before which" in " ".join(found.notes)

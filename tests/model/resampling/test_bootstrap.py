"""The bootstrap against the public functions, run by hand on the same resamples."""

import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest

import mpr
from mpr.model.predictions import comparison
from mpr.model.resampling import draws, percentiles, repeat

MODEL = {"time": "time", "event": "event", "scale": "x + z + noise + group"}
NEW = pd.DataFrame({"x": [0.5, -1.0], "z": [0.0, 1.0], "noise": 0.2, "group": ["a", "c"]}, index=["one", "two"])


def resampled(data, result, count, seed=0):
    for stream in np.random.SeedSequence(seed).spawn(count):
        yield data.iloc[draws.resample(result._cohort.observed, np.random.default_rng(stream)).rows]


PROCEDURES = {
    "select": lambda data: mpr.select(data, **MODEL, seed=3),
    "refit": lambda data: mpr.select(data, **MODEL).refit(),
    "stepwise": lambda data: mpr.stepwise(data, **MODEL),
    "fit": lambda data: mpr.fit(data, **MODEL, family="gompertz"),
    "at lam": lambda data: mpr.fit(data, **MODEL, penalty="lasso", lam=0.05),
    "options": lambda data: mpr.select(data, **MODEL, grouped=True, keep="noise", criterion="aic", reference_time=0.5),
    "entry": lambda data: mpr.select(data.assign(start=data["time"] * data["noise"].abs() / 9), **MODEL, entry="start"),
    "weights": lambda data: mpr.select(data.assign(w=np.exp(data["noise"] / 2)), **MODEL, weights="w"),
    "intervals": lambda data: mpr.select(
        data.assign(lo=np.floor(data["time"] * 5) / 5, hi=(np.ceil(data["time"] * 5) / 5).where(data["event"] == 1))
        .eval("lo = lo + (1 - event) * (time - lo)", engine="python"),
        time=("lo", "hi"),
        scale=MODEL["scale"],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", PROCEDURES)
def test_each_resample_is_the_whole_procedure_on_its_rows(trial, name):
    result = PROCEDURES[name](trial)
    by_hand = [PROCEDURES[name](rows).coef for rows in resampled(trial, result, 3)]
    assert result.bootstrap(3).coef.to_numpy() == pytest.approx(np.array(by_hand), abs=1e-5)


@pytest.fixture(scope="module")
def best(trial):
    return mpr.select(trial, **MODEL)


@pytest.fixture(scope="module")
def boot(best):
    return best.bootstrap(79)


def test_the_summary_has_the_results_estimates_and_the_resamples_percentiles(best, boot):
    summary, ordered = boot.summary(), np.sort(boot.coef, axis=0)
    assert summary["estimate"].equals(best.coef)
    assert (ordered[[1, -2]] == summary[["lower", "upper"]].to_numpy().T).all()
    assert (ordered[[19, -20]] == boot.summary(level=0.5)[["lower", "upper"]].to_numpy().T).all()
    assert summary["share_selected"].to_numpy() == pytest.approx((boot.coef != 0).mean())
    assert summary["share_selected"]["scale", "x"] == 1 > 0.5 > summary["share_selected"]["scale", "noise"]
    ratios = boot.summary(exponentiate=True)
    assert ratios["estimate"].equals(np.exp(summary["estimate"]))
    assert ratios.loc["shape", "upper"].equals(np.exp(summary.loc["shape", "upper"]))  # nothing changes their meaning
    assert ratios["meaning"].equals(best.summary(exponentiate=True)["meaning"])


def test_without_selection_the_spread_is_the_standard_error(trial):
    result = mpr.fit(trial, time="time", event="event", scale="x", shape="z")
    assert result.bootstrap(300).coef.std().to_numpy() == pytest.approx(result.se, rel=0.25)


@pytest.mark.parametrize(
    "predict",
    [
        lambda fit: fit.predict_survival(NEW, [0, 0.5, 2]),
        lambda fit: fit.predict_survival(NEW, [0.5, 2], given=[0.2, 0.4]),
        lambda fit: fit.predict_cumulative_hazard(NEW, 1),
        lambda fit: fit.predict_hazard(NEW, [0.5, 2]),
        lambda fit: fit.predict_quantile(NEW, [0.25, 0.5], given=0.1),
        lambda fit: fit.predict_mean(NEW, [1, 3], given=0.1),
        lambda fit: fit.hazard_ratio(NEW, NEW.iloc[:1], [0.5, 2]),
    ],
)
def test_predictions_span_those_of_the_resamples_each_in_its_own_family(by_family, predict, monkeypatch):
    result, boot, by_hand = by_family
    monkeypatch.setattr(percentiles, "CELLS", 1)
    found, each = predict(boot), np.array([predict(fit)["estimate"] for fit in by_hand])
    pd.testing.assert_frame_equal(found.iloc[:, :3], predict(result).iloc[:, :3])
    assert pytest.approx(np.array([each.min(0), each.max(0)]), rel=1e-4) == found[["lower", "upper"]].to_numpy().T


@pytest.fixture(scope="module")
def by_family(trial):
    result = mpr.select(trial, **MODEL, family="auto")
    return (
        result,
        result.bootstrap(6),
        [mpr.select(rows, **MODEL, family="auto") for rows in resampled(trial, result, 6)],
    )


@pytest.mark.parametrize(
    "asked",
    [
        {"covariate": "group"},
        {"covariate": "x", "values": [0, 1], "given": 0.1},
        {"covariate": "noise", "values": [0, 1]},
    ],
)
@pytest.mark.filterwarnings("ignore:The selection dropped")
def test_a_comparison_spans_those_of_the_resamples(trial, by_family, asked, monkeypatch):
    result, boot, by_hand = by_family
    monkeypatch.setattr(comparison, "CELLS", 200)
    found = boot.compare(**asked, times=[0.5, 2])
    pd.testing.assert_frame_equal(found.iloc[:, :4], result.compare(**asked, times=[0.5, 2], level=None))
    each = np.array([fit.compare(**asked, times=[0.5, 2], data=trial, level=None)["estimate"] for fit in by_hand])
    assert pytest.approx(np.array([each.min(0), each.max(0)]), abs=1e-4) == found[["lower", "upper"]].to_numpy().T


def test_a_comparison_leaves_out_a_resample_only_for_the_level_that_it_lacked(trial):
    data = trial.copy()
    data.loc[data["event"].idxmax(), "group"] = "d"
    result = mpr.fit(data, **MODEL, shape="z")
    with pytest.warns(mpr.DataWarning, match="lacked a rare level"):
        found = result.bootstrap(10).compare("group", 1, values=["c", "d"]).query("measure == 'survival'")
    samples = list(resampled(data, result, 10))
    for value, lower, upper in found[["value", "lower", "upper"]].to_numpy():
        fits = [mpr.fit(rows, **MODEL, shape="z") for rows in samples if value in set(rows["group"])]
        each = [fit.predict_survival(data.assign(group=value), 1)["estimate"].mean() for fit in fits]
        assert (lower, upper) == pytest.approx((min(each), max(each)), abs=1e-5)


def test_the_family_is_chosen_again_but_coefficients_stay_in_the_results(trial, by_family):
    result, boot, by_hand = by_family
    assert boot.families.to_dict() == pd.Series([fit.family for fit in by_hand]).value_counts(normalize=True).to_dict()
    assert len(boot.families) > 1
    assert boot.coef.equals(mpr.select(trial, **MODEL, family=result.family).bootstrap(6).coef)
    assert "chose these families" in repr(boot)


def test_centres_and_the_reference_time_stay_the_results(trial):
    def fit(data, scale, reference_time):
        return mpr.fit(data, time="time", event="event", scale=scale, shape="z", reference_time=reference_time)

    learnt = fit(trial, "center(x)", "median")
    given = fit(trial.assign(x=trial["x"] - trial["x"].mean()), "x", trial["time"].median())
    assert learnt.bootstrap(5).coef.to_numpy() == pytest.approx(given.bootstrap(5).coef.to_numpy())


def test_counts_give_the_resamples_of_repeated_rows(trial):
    counted = trial.assign(k=1 + np.arange(len(trial)) % 3)
    model = MODEL | {"penalty": "alasso", "lam": 0.01}
    short = mpr.fit(counted, **model, counts="k").bootstrap(4)
    long = mpr.fit(counted.loc[counted.index.repeat(counted["k"])], **model).bootstrap(4)
    assert short.coef.to_numpy() == pytest.approx(long.coef.to_numpy(), abs=1e-5)


def test_clusters_are_resampled_whole(trial):
    """Four copies of each row then tell no more than one."""
    model = {"time": "time", "event": "event", "scale": "x", "shape": "1"}
    copies = pd.concat([trial.assign(id=range(len(trial)))] * 4)
    boot = mpr.fit(copies, **model, cluster="id").bootstrap(5)
    assert boot.coef.to_numpy() == pytest.approx(mpr.fit(trial, **model).bootstrap(5).coef.to_numpy(), abs=1e-6)
    assert "of the clusters" in repr(boot)


@pytest.mark.parametrize(
    ("rare", "lost"), [("0 rare", ["Intercept", "group[T.a]", "group[T.b]", "group[T.c]"]), ("d", ["group[T.d]"])]
)
@pytest.mark.parametrize("how", [mpr.fit, mpr.stepwise, lambda data, **model: mpr.select(data, **model, grouped=True)])
def test_a_resample_without_a_rare_level_is_left_out_only_where_it_matters(trial, rare, lost, how):
    data = trial.copy()
    data.loc[data.index[data["event"] == 1][0], "group"] = rare
    result = how(data, **MODEL, shape="z")
    with pytest.warns(mpr.DataWarning, match="lacked a rare level"):
        boot = result.bootstrap(10)
    lacking = np.array([rare not in set(rows["group"]) for rows in resampled(data, result, 10)])
    assert (boot.n_incomplete, boot.n_failed) == (lacking.sum(), 0)
    assert (
        boot.coef.isna().to_numpy()
        == np.outer(lacking, [label[0] == "scale" and label[1] in lost for label in result.coef.index])
    ).all()
    assert boot.summary().notna().all(axis=None)
    assert f"{lacking.sum()} of the 10 resamples lacked" in repr(boot)

    fits = [how(rows, **MODEL, shape="z") for rows in resampled(data, result, 10)]
    for level, able in ((rare, ~lacking), ("c", np.ones(10, bool))):
        new = NEW.iloc[:1].assign(group=level)
        each = [fit.predict_survival(new, 1)["estimate"][0] for fit, can in zip(fits, able, strict=True) if can]
        assert boot.predict_survival(new, 1).loc[0, ["lower", "upper"]].tolist() == pytest.approx(
            [min(each), max(each)], abs=1e-3
        )


def test_rows_with_an_entry_bring_a_note_unless_they_have_clusters(trial):
    data = trial.assign(start=trial["time"] / 2, person=trial.index // 2)
    model = {"time": "time", "event": "event", "entry": "start", "scale": "x", "shape": "1"}
    assert "different person" in repr(mpr.fit(data, **model).bootstrap(2))
    assert "different person" not in repr(mpr.fit(data, **model, cluster="person").bootstrap(2))


def test_few_clusters_bring_a_note(trial):
    with pytest.warns(mpr.DataWarning, match="clusters"):
        fit = mpr.fit(trial, time="time", event="event", scale="x", cluster="group")
    assert "only 3 clusters" in repr(fit.bootstrap(2))


@pytest.mark.filterwarnings("ignore::mpr.DataWarning")
@pytest.mark.parametrize("cause", ["one cluster", "no events"])
def test_what_resampling_cannot_see_gets_no_limits(trial, cause):
    data = trial.assign(site=trial.index % 30)
    model = {"time": "time", "event": "event", "scale": "x + flag", "shape": "1"}
    if cause == "one cluster":
        result = mpr.fit(data.assign(flag=1 * (data["site"] == 0)), **model, cluster="site")
    else:
        flagged = data.assign(flag=1 * ((data["event"] == 0) & (data.index % 2 == 0)))
        result = mpr.fit(flagged, **model, penalty="lasso", lam=0.01)
    boot = result.bootstrap(6)
    for summary in (boot.summary(), boot.summary(exponentiate=True)):
        assert summary.loc["scale", "upper"].isna().to_dict() == {"Intercept": False, "x": False, "flag": True}
    assert "no limits: 'flag'" in " ".join(boot.notes)
    ratios = boot.hazard_ratio({"x": [0, 1], "flag": [1, 0]}, {"x": 0, "flag": 0}, 1)
    assert ratios["lower"].isna().tolist() == [True, False]
    with pytest.warns(mpr.DataWarning, match="no limits"):
        compared = boot.compare("flag", 1)
    assert compared.query("measure == 'survival_difference'")["lower"].isna().all()


def test_a_kept_covariate_may_be_constant_in_a_resample(trial):
    data = trial.assign(flag=(trial.index == trial["event"].idxmax()).astype(float))
    result = mpr.select(data, time="time", event="event", scale="x + flag", shape="z", keep="flag")
    with pytest.warns(mpr.DataWarning, match="'flag'"):
        boot = result.bootstrap(10)
    assert boot.coef["scale", "flag"].isna().sum() == boot.n_incomplete > boot.n_failed == 0


def with_events_in_a_small_group(trial, count):
    """A resample that has the group, but none of its events, has no MLE."""
    rows = [*trial.index[trial["event"] == 1][:count], *trial.index[trial["event"] == 0][:8]]
    return mpr.fit(trial.assign(small=trial.index.isin(rows)), time="time", event="event", scale="small", shape="1")


def test_failures_are_counted_and_reported(trial):
    with pytest.warns(mpr.DataWarning, match="failed to give a fit"):
        boot = with_events_in_a_small_group(trial, 2).bootstrap(100)
    assert boot.n_resamples == 100 == boot.n_failed + len(boot.coef)
    assert f"{boot.n_failed} of the 100 resamples failed" in repr(boot)


def test_too_many_failures_are_an_error(trial):
    with pytest.raises(mpr.ConvergenceError, match="of the 60 resamples gave no fit"):
        with_events_in_a_small_group(trial, 1).bootstrap(60)


def test_wide_data_are_summarised_and_the_printout_counts_the_rest(trial):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(len(trial), 200))).add_prefix("g")
    data = pd.concat([trial, noise], axis=1)
    boot = mpr.select(data, time="time", event="event").bootstrap(4)
    shares = boot.summary()["share_selected"]
    assert shares["scale", "x"] > 20 * shares.mean()
    assert len(repr(boot).splitlines()) < 45
    assert "others" in repr(boot)
    assert boot.predict_survival(data.head(2), 1).notna().all(axis=None)


def test_a_missing_value_spoils_only_its_own_row(boot):
    found = boot.predict_survival(NEW.assign(x=[np.nan, -1.0]), 1)
    assert found.iloc[0, 2:].isna().all()
    assert found.iloc[1].tolist() == boot.predict_survival(NEW, 1).iloc[1].tolist()


def test_a_seed_gives_one_result_from_a_pickle_and_with_any_workers(best):
    alone = best.bootstrap(6, seed=2)
    assert pickle.loads(pickle.dumps(best)).bootstrap(6, seed=2).coef.equals(alone.coef)
    assert pickle.loads(pickle.dumps(alone)).summary().equals(alone.summary())
    assert best.bootstrap(6, seed=2, jobs=2).coef.equals(alone.coef)
    assert not best.bootstrap(6, seed=3).coef.equals(alone.coef)


def test_dask_gives_the_same_result(best):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": False, "dashboard_address": "127.0.0.1:0"}
    with (
        warnings.catch_warnings(action="ignore"),
        distributed.LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config("dask"),
    ):
        found = best.bootstrap(6, seed=2)
    assert found.coef.equals(best.bootstrap(6, seed=2).coef)


def test_progress_counts_the_resamples(best, monkeypatch, capsys):
    bar = repeat.tqdm
    monkeypatch.setattr(
        repeat, "tqdm", lambda *given, **options: bar(*given, **options | {"delay": 0, "mininterval": 0})
    )
    best.bootstrap(3, progress=False)
    assert capsys.readouterr().err == ""
    best.bootstrap(3)
    assert "3/3" in capsys.readouterr().err


def test_names_stay_text(trial):
    result = mpr.fit(trial.rename(columns={"x": "<b>x"}), time="time", event="event", scale=["<b>x"])
    assert "&lt;b&gt;x" in result.bootstrap(3)._repr_html_()


@pytest.mark.parametrize("bad", [{"resamples": 1}, {"resamples": 2.5}, {"seed": -1}, {"jobs": 0}, {"progress": "no"}])
def test_bad_options_are_named(best, bad):
    with pytest.raises(mpr.DataError, match=next(iter(bad))):
        best.bootstrap(**bad)

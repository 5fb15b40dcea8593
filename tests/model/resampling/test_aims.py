"""The bootstrap and validation repeat an aim whole, and learn again all that it learns."""

import numpy as np
import pandas as pd
import pytest

import mpr
from mpr.model.resampling import draws, repeat

MODEL = {"time": "time", "event": "event", "scale": "x + z + group"}
OPTIONS = [
    {"aim": "explain"},
    {"aim": "explain", "criterion": "aic", "curves": True, "incomplete": "keep"},
    {"aim": "predict"},
    {"aim": "predict", "family": "lognormal", "curves": False},
]
pytestmark = pytest.mark.filterwarnings("ignore::mpr.DataWarning")


def rows_of(result, count):
    for stream in np.random.SeedSequence(0).spawn(count):
        yield draws.resample(result._cohort.observed, np.random.default_rng(stream)).rows


@pytest.mark.parametrize("options", OPTIONS)
def test_each_fold_is_the_aim_on_the_other_rows(trial, options):
    data = trial.assign(x=np.exp(trial["x"]))
    if options != OPTIONS[0]:
        data = data.assign(x=data["x"].mask(trial.index % 5 == 0), group=trial["group"].mask(trial.index % 6 == 0))
    found = mpr.validate(data, **MODEL, **options, folds=2).predictions(1)
    held = found["fold"] == 1
    expected = mpr.select(data[~held], **MODEL, **options).predict_survival(data[held], 1)["estimate"]
    assert found["survival"][held].to_numpy() == pytest.approx(expected, abs=1e-6)
    again = mpr.validate(mpr.select(data, **MODEL, **options), folds=2).predictions(1)
    pd.testing.assert_frame_equal(again, found)


def test_each_resample_is_the_aim_on_its_rows(trial):
    result = mpr.select(trial, **MODEL, aim="explain")
    model = MODEL | {"aim": "explain", "reference_time": result.reference_time}
    by_hand = [mpr.select(trial.iloc[rows], **model).coef for rows in rows_of(result, 3)]
    assert result.bootstrap(3).coef.to_numpy() == pytest.approx(np.array(by_hand), abs=1e-5)


def test_the_model_that_predicts_is_resampled_with_gaps_and_scored_on_anyone(trial):
    data = trial.assign(x=trial["x"].mask(trial.index % 5 == 0))
    result = mpr.select(data, **MODEL, aim="predict")
    strange = trial.assign(group=trial["group"].mask(trial.index < 3, "unseen"), z=trial["z"].mask(trial.index == 9))
    with pytest.warns(mpr.DataWarning, match="stand-in"):
        assert mpr.validate(result, new=strange).folds["n"].tolist() == [len(trial)]
    boot = result.bootstrap(3)
    for table in (boot.predict_survival(strange[:10], 1), boot.compare("z", 1)):
        assert table.notna().all(axis=None)


@pytest.mark.parametrize("rare", ["0 rare", "d"])
@pytest.mark.parametrize("options", [{"aim": "explain", "keep": "group"}, {"aim": "predict", "family": "weibull"}, {}])
def test_a_rare_level_is_no_spike_in_any_resample_or_fold(trial, rare, options):
    data = trial.copy()
    data.loc[[*data.index[data["event"] == 1][:2], data["event"].idxmin()], "group"] = rare
    result = mpr.select(data, **MODEL, **options)
    boot = result.bootstrap(8)
    assert boot.n_failed == 0
    assert boot.coef["shape"].abs().max(axis=None) < 1.5
    summary = mpr.validate(result, folds=3).summary().loc["loglik"]
    assert summary["model"] > summary["no_covariates"]


@pytest.mark.parametrize("rare", ["0 rare", "d"])
def test_to_explain_a_resample_without_a_levels_events_does_not_count_as_no_effect(trial, rare):
    data = trial.copy()
    event = data["event"].idxmax()
    data.loc[[event, *data.index[data["event"] == 0][:12]], "group"] = rare
    result = mpr.select(data, **MODEL, shape="1", aim="explain", keep="group")
    boot = result.bootstrap(10)
    lacking = [event not in rows for rows in rows_of(result, 10)]
    assert 0 < sum(lacking) == boot.n_incomplete
    assert boot.coef["scale", "group[T.d]" if rare == "d" else "group[T.a]"].isna().tolist() == lacking
    assert boot.coef["scale", "x"].notna().all()


def test_a_shape_that_was_taken_from_other_levels_has_no_limits(trial):
    data = trial.copy()
    data.loc[data.index[data["event"] == 1][:2], "group"] = "d"
    boot = mpr.select(data, **MODEL, aim="explain", keep="group").bootstrap(3)
    assert boot.summary().loc["shape", "lower"].isna().to_dict() == {
        term: term == "group[T.d]" for term in boot.coef["shape"]
    }
    assert "nan" not in repr(boot)


def test_with_an_aim_a_slow_validation_counts_its_folds(trial, monkeypatch, capsys):
    bar = repeat.tqdm
    monkeypatch.setattr(repeat, "tqdm", lambda *given, **how: bar(*given, **how | {"delay": 0, "mininterval": 0}))
    for options, shown in (({}, False), ({"aim": "explain", "progress": False}, False), ({"aim": "explain"}, True)):
        mpr.validate(trial, **MODEL, **options, folds=2)
        assert ("2/2" in capsys.readouterr().err) == shown


def test_an_aim_cannot_be_used_with_a_given_penalty(trial):
    with pytest.raises(mpr.DataError, match="cannot be used with `lam`"):
        mpr.validate(trial, **MODEL, aim="predict", lam=0.1)


def test_to_explain_resamples_that_overfit_bring_a_warning():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(80, 100))).add_prefix("x")
    data["time"] = rng.exponential(np.exp(-data["x0"]))
    with pytest.warns(mpr.DataWarning, match="The resamples overfit"):
        boot = mpr.select(data, time="time", aim="explain").bootstrap(10)
    assert boot.coef["scale", "x0"].median() > 1.5  # the truth is 1
    assert not any("shrinks" in note for note in boot.notes)

    few = mpr.select(data, time="time", scale="x0 + x1 + x2 + x3", aim="explain").bootstrap(10)
    assert not any("overfit" in note for note in few.notes)


@pytest.mark.parametrize("barren", ["0 first", "last"])
def test_to_explain_an_arm_with_no_events_is_not_shown_to_make_no_difference(trial, barren):
    data = trial.assign(arm=np.where((trial["event"] == 0) & (trial.index % 2 == 0), barren, "control"))
    result = mpr.select(data, **MODEL | {"scale": "x + arm"}, aim="explain")
    with pytest.warns(mpr.DataWarning, match=f"no events where it is '{barren}'"):
        result.compare("arm", 1)
    with pytest.warns(mpr.DataWarning, match="no limits"):
        table = result.bootstrap(3).compare("arm", 1)
    measurable = (table["value"] == "control") & ~table["measure"].str.endswith("difference")
    assert table["upper"].notna().equals(measurable)


def test_a_comparison_that_no_resample_can_make_says_so(trial):
    data = trial.copy()
    data.loc[data.index[data["event"] == 0][:2], "group"] = "d"
    boot = mpr.select(data, **MODEL, aim="explain").bootstrap(5)
    with pytest.warns(mpr.DataWarning, match="every resample lacked"):
        boot.compare("x", 1)
    assert boot.compare("x", 1, data=data[data["group"] != "d"]).notna().all(axis=None)

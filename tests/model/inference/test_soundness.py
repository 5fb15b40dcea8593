"""No error, interval or test is given where it would mislead, and all the others are. The data are synthetic."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr
from mpr import DataWarning
from mpr.kernel.families import FAMILIES

MODEL = {"time": "t", "event": "d", "shape": "1", "reference_time": "median"}
quietly = pytest.mark.filterwarnings("ignore::mpr.DataWarning")


def clustered(rng, marked=1):
    """Thirty clusters of ten related rows. `a` marks some clusters, and has no effect."""
    site = np.repeat(np.arange(30), 10)
    x = rng.normal(size=300)
    life, end = rng.exponential(np.exp(-x / 2 + rng.normal(0, 0.4, 30)[site])), rng.exponential(3, 300)
    return pd.DataFrame({"t": np.minimum(life, end), "d": life < end, "x": x, "site": site, "a": site < marked})


def null_p_values(make, count, **options):
    rng = np.random.default_rng(0)
    fits = (mpr.fit(make(rng), **MODEL, scale="a + x", **options) for _ in range(count))
    return np.array([fit.summary().loc[("scale", "a"), "p_value"] for fit in fits])


@quietly
@pytest.mark.parametrize("marked", [1, 2, 3, 29])
def test_a_covariate_of_very_few_clusters_is_never_called_significant(marked):
    assert np.isnan(null_p_values(lambda rng: clustered(rng, marked), 10, cluster="site")).all()


def test_a_covariate_of_many_clusters_is_tested_at_about_its_level():
    p = null_p_values(lambda rng: clustered(rng, 15), 150, cluster="site")
    assert not np.isnan(p).any()
    assert 0.01 < (p < 0.05).mean() < 0.12


@quietly
@pytest.mark.parametrize(("rows", "tested"), [(1, False), (2, False), (30, True)])
def test_with_weights_a_level_needs_more_than_a_few_rows(rows, tested):
    def make(rng):
        return clustered(rng).assign(a=np.arange(300) < rows, d=True, w=rng.uniform(0.5, 2, 300))

    assert (np.isnan(null_p_values(make, 10, weights="w")) != tested).all()


def test_each_copy_of_a_counted_row_is_a_unit():
    data = clustered(np.random.default_rng(0)).assign(a=np.arange(300) < 2, d=True, w=1.0, n=20)
    assert mpr.fit(data, **MODEL, scale="a", weights="w", counts="n").se.notna().all()


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("levels", ["ABC", "BAC", "CBA"])
def test_what_depends_on_a_lone_cluster_is_withheld_whatever_the_reference(levels, name):
    data = clustered(np.random.default_rng(1))
    data["g"] = pd.Categorical(np.select([data["site"] == 0, data["site"] < 15], ["A", "B"], "C"), list(levels))
    with pytest.warns(DataWarning, match=r"'g\[T\..\]'.* rest on fewer than four clusters"):
        result = mpr.fit(data, **MODEL, scale="g + x", cluster="site", family=name)
    table = result.summary().loc["scale"]
    for level in levels[1:]:
        withheld = table.loc[f"g[T.{level}]", ["se", "lower", "upper", "p_value"]].isna()
        assert (withheld == ("A" in (level, levels[0]))).all()
    assert table.loc["x"].notna().all()
    assert result.cov.isna().all().equals(result.se.isna().rename(None))
    assert result.wald()["p_value"].isna().tolist() == [True, True, False, False]
    assert "fewer than four" in pickle.loads(pickle.dumps(result)).notes[0]
    assert "nan" not in str(result)

    new = pd.DataFrame({"g": list("ABC"), "x": 0})
    for predict in (
        lambda rows: result.predict_survival(rows, 1),
        lambda rows: result.predict_mean(rows, 2),
        lambda rows: result.hazard_ratio(rows, new[2:], 1),
        lambda rows: result.compare("g", 1, values=rows["g"][::-1])[: len(rows)][::-1],
    ):
        with pytest.warns(DataWarning, match="no limits"):
            found = predict(new)
        assert found["estimate"].notna().all()
        assert found["lower"].isna().tolist() == found["upper"].isna().tolist() == [True, False, False]
        assert_allclose(predict(new[1:])["lower"], found["lower"][1:])


def test_a_selection_and_its_refit_warn_too():
    data = clustered(np.random.default_rng(2))
    with pytest.warns(DataWarning, match="'a' rest on"):
        best = mpr.select(data, **MODEL, scale="a + x", cluster="site", keep="a")
    with pytest.warns(DataWarning, match="'a' rest on"):
        assert best.refit().se.isna().tolist() == [False, True, False, False]


def arms(levels="AB"):
    """Twenty people in each arm. Arm B has no events, and the others have eighteen."""
    rng, arm = np.random.default_rng(0), np.repeat(sorted(levels), 20)
    died = (arm != "B") & (np.arange(len(arm)) % 10 > 0)
    time = np.where(died, rng.uniform(0.1, 2, len(arm)), 2)
    return pd.DataFrame({"t": time, "d": died, "arm": pd.Categorical(arm, list(levels))})


@pytest.mark.parametrize("options", [{}, {"penalty": "lasso"}, {"penalty": "scad"}, {"grouped": True, "shape": None}])
@pytest.mark.parametrize(("coding", "level"), [("AB", "B"), ("BA", "B"), ([0, 1], 1), ([1, 0], 0), ([5.5, 10], 10)])
@quietly
def test_an_arm_with_no_events_has_a_note_and_no_p_value(coding, level, options):
    data = arms(coding) if isinstance(coding, str) else arms().assign(arm=np.repeat(coding, 20))
    best = mpr.select(data, **MODEL | options)
    table = best.summary().loc["scale"].iloc[1]
    assert table["selected"]
    assert table[["lower", "upper", "p_value"]].isna().all()
    assert best.wald()["p_value"].isna().all()
    assert any(f"no events where arm = {level}." in note for note in best.notes)
    with pytest.warns(DataWarning, match="no events"):
        assert best.hazard_ratio(data[:1], data[-1:], 1)["upper"].isna().all()
    assert best.compare("arm", 1)["lower"].isna().tolist() == [False] * 4 + [True] * 2


@quietly
@pytest.mark.parametrize("levels", ["ABC", "BAC"])
def test_the_levels_that_have_events_can_still_be_compared(levels):
    best = mpr.select(arms(levels), **MODEL, grouped=True)
    assert best.summary()["p_value"]["scale"][1:].isna().tolist() == [True, levels[0] == "B"]
    assert best.hazard_ratio({"arm": ["B", "C"]}, {"arm": "A"}, 1)["lower"].isna().tolist() == [True, False]


@quietly
def test_a_combination_with_no_events_is_found_too():
    data = clustered(np.random.default_rng(3), 15).eval("b = x > 0").eval("d = d and not (a and b)")
    best = mpr.fit(data, **MODEL, scale="a * b", penalty="lasso", lam=0.001)
    assert best.summary()["p_value"]["scale"].isna().tolist() == [False, False, False, True]
    assert any("no events" in note and "'a:b'" in note for note in best.notes)


def test_events_at_one_middle_value_still_bound_a_slope():
    data = clustered(np.random.default_rng(4)).eval("dose = site % 3").eval("d = d and dose == 1")
    result = mpr.fit(data, **MODEL, scale="dose")
    assert result.summary()["p_value"].notna().all()
    assert result.notes == []


@pytest.mark.parametrize(
    ("cohort", "model"),
    [
        ("diabetic", {"time": "time", "event": "status", "cluster": "id"}),
        ("heart", {"time": "stop", "event": "event", "entry": "start", "cluster": "id"}),
        ("veteran", {"time": "time", "event": "status", "weights": "trt", "scale": "celltype + karno + age + prior"}),
    ],
)
def test_the_bundled_cohorts_stay_quiet(cohort, model):
    result = mpr.fit(mpr.load(cohort), **model, reference_time="median")
    assert result.notes == []
    assert result.wald()["p_value"].notna().all()

"""A ratio is given a name only where it is what that name says."""

import numpy as np
import pandas as pd
import pytest

import mpr

HEART = {"time": "stop", "event": "event", "entry": "start", "shape": "1"}
NAMES = {"weibull_aft": "time ratio", "lognormal": "time ratio", "loglogistic": "odds ratio"}


def meanings(result):
    return set(result.summary(exponentiate=True).loc["scale", "meaning"][1:])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("rows", ["clustered", "with gaps", "with no cluster"])
def test_covariates_that_change_leave_no_ratio_of_times_or_odds(name, rows):
    heart = mpr.load("heart")
    if rows == "with gaps":
        heart["start"] *= 1.0001
    cluster = None if rows == "with no cluster" else "id"
    result = mpr.fit(heart, **HEART, cluster=cluster, scale="age + transplant", family=name)
    assert all("never to change" in meaning for meaning in meanings(result))
    assert NAMES[name] not in str(result)
    assert any("no ageing over" in note for note in result.notes)


def test_they_leave_a_hazard_ratio():
    result = mpr.fit(mpr.load("heart"), **HEART, cluster="id", scale="age + transplant")
    assert (meanings(result), result.notes) == ({"hazard ratio"}, [])


@pytest.mark.parametrize("name", NAMES)
def test_split_rows_whose_kept_covariates_stay_the_same_keep_the_name(name):
    result = mpr.fit(mpr.load("heart"), **HEART, cluster="id", scale="age + surgery", family=name)
    assert (meanings(result), result.notes) == ({NAMES[name]}, [])


@pytest.mark.parametrize("decimals", [0, 1, 9])
@pytest.mark.parametrize("cluster", [None, "family"])
def test_delayed_entry_alone_keeps_the_name(decimals, cluster):
    rng = np.random.default_rng(0)
    x, start = rng.normal(size=400), rng.uniform(1, 10, 400).round(decimals)
    stop = (start + 1 + rng.exponential(5 * np.exp(x / 3))).round(decimals)
    data = pd.DataFrame({"x": x, "start": start, "stop": stop, "event": rng.random(400) < 0.4})
    if cluster and decimals < 9:  # relatives would then seem to carry each other on, by chance
        data[cluster] = data.index
    elif cluster:
        data[cluster] = data.index // 4
    assert meanings(mpr.fit(data, **HEART, cluster=cluster, scale="x", family="lognormal")) == {"time ratio"}


def test_an_indicator_of_missing_values_leaves_a_slope_a_ratio(fit_veteran, veteran):
    data = veteran.assign(karno=veteran["karno"].where(veteran.index % 5 > 0))
    assert meanings(fit_veteran(data, scale="karno", shape="1", incomplete="keep")) == {"hazard ratio"}

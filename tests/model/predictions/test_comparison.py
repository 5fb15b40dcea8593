"""`compare` against averages of the predictions for single rows, and against the truth."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr
from mpr.kernel.families import FAMILIES

TIMES = [6, 0.5, 24]


def part(table, measure, value):
    return table[(table["measure"] == measure) & (table["value"] == value)]


def averaged(predictions, weights=None):
    return np.average(predictions["estimate"].to_numpy().reshape(-1, len(TIMES)), axis=0, weights=weights)


@pytest.mark.parametrize("given", [None, 0.25])
@pytest.mark.parametrize("name", FAMILIES)
def test_it_is_the_average_of_the_predictions(fit_veteran, veteran, name, given):
    result = fit_veteran(veteran, family=name, reference_time="median")
    table = result.compare("karno", TIMES, given=given)
    assert list(table) == ["value", "time", "measure", "estimate", "lower", "upper"]
    assert table["value"].unique().tolist() == veteran["karno"].quantile([0.25, 0.5, 0.75]).tolist()
    for measure, predict in (("survival", result.predict_survival), ("restricted_mean", result.predict_mean)):
        low, high = (averaged(predict(veteran.assign(karno=value), TIMES, given=given)) for value in (40, 75))
        assert_allclose(part(table, measure, 40)["estimate"], low, rtol=1e-7)
        assert_allclose(part(table, f"{measure}_difference", 75)["estimate"], high - low, rtol=1e-6)
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()
    pd.testing.assert_frame_equal(result.compare("karno", TIMES, given=given, level=None), table.iloc[:, :4])


@pytest.mark.parametrize("name", FAMILIES)
def test_for_one_person_the_intervals_are_those_of_the_predictions(fit_veteran, veteran, name):
    result, person = fit_veteran(veteran, family=name), veteran.head(1)
    table = result.compare("celltype", TIMES, data=person.drop(columns="celltype"), level=0.9)
    for measure, predict in (("survival", result.predict_survival), ("restricted_mean", result.predict_mean)):
        expected = predict(person, TIMES, level=0.9)
        assert_allclose(part(table, measure, "squamous").iloc[:, 3:], expected.iloc[:, 2:], rtol=1e-5)


def test_counts_are_repeated_rows_and_weights_weigh_the_average(fit_veteran, veteran):
    data = veteran.assign(n=1 + veteran.index % 4)
    repeated = fit_veteran(data.loc[data.index.repeat(data["n"])]).compare("karno", TIMES)
    counted = fit_veteran(data, counts="n")
    pd.testing.assert_frame_equal(counted.compare("karno", TIMES), repeated)
    pd.testing.assert_frame_equal(counted.compare("karno", TIMES, data=data), repeated)

    weighted = fit_veteran(data, weights="n")
    predictions = weighted.predict_survival(data.assign(trt=2), TIMES)
    assert_allclose(part(weighted.compare("trt", TIMES), "survival", 2)["estimate"], averaged(predictions, data["n"]))
    assert_allclose(
        part(weighted.compare("trt", TIMES, data=veteran), "survival", 2)["estimate"], averaged(predictions)
    )


def test_splitting_some_rows_changes_nothing(fit_veteran, veteran):
    whole = veteran.assign(id=veteran.index, start=0.0)
    long = whole["months"] > 3
    split = pd.concat([whole[~long], whole[long].assign(months=3.0, status=0), whole[long].assign(start=3.0)])
    tables = [fit_veteran(data, entry="start", cluster="id").compare("karno", TIMES) for data in (whole, split)]
    pd.testing.assert_frame_equal(*tables)


def test_the_intervals_cover_the_truth():
    rng, covered = np.random.default_rng(0), []
    for _ in range(150):
        data = pd.DataFrame({"arm": rng.integers(2, size=150), "x": rng.normal(size=150)})
        life = rng.exponential(np.exp(0.5 * data["arm"] - data["x"]))
        data = data.assign(t=np.minimum(life, 2), died=life < 2)
        table = mpr.fit(data, time="t", event="died", scale="arm + x", shape="arm").compare("arm", 1)
        rate = np.exp(data["x"].to_numpy() - [[0], [0.5]])
        survival, mean = np.exp(-rate).mean(axis=1), (-np.expm1(-rate) / rate).mean(axis=1)
        truth = np.concatenate([survival, mean, np.diff(survival), np.diff(mean)])
        covered.append((table["lower"] < truth) & (truth < table["upper"]))
    assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.045)


def test_a_dropped_covariate_has_no_interval_for_its_difference(nothing_kept):
    with pytest.warns(mpr.DataWarning, match="selection dropped 'prior'"):
        table = nothing_kept.compare("prior", [0, 3])
    differences = table["measure"].str.endswith("difference")
    assert (table.loc[differences, "estimate"] == 0).all()
    assert (table["lower"].isna() == differences).all()


def test_the_reference_level_comes_first(fit_veteran, veteran):
    result = fit_veteran(veteran, scale="C(celltype, Treatment('large'))")
    assert result.compare("celltype", 3)["value"].unique().tolist() == ["large", "adeno", "smallcell", "squamous"]


def test_incomplete_rows_are_left_out_with_a_warning(veteran_mle, veteran):
    data = veteran.assign(karno=veteran["karno"].where(veteran.index > 1))
    with pytest.warns(mpr.DataWarning, match="Left 2 of 137 rows out"):
        table = veteran_mle.compare("trt", 3, data=data)
    pd.testing.assert_frame_equal(table, veteran_mle.compare("trt", 3, data=veteran[2:]))
    assert data["trt"].equals(veteran["trt"])


def test_it_warns_where_the_data_say_nothing(veteran_mle, fit_veteran, veteran):
    with pytest.warns(mpr.DataWarning, match="only from 1 to 2"):
        veteran_mle.compare("trt", 3, values=[0, 1])
    late = fit_veteran(veteran.query("months > 4").assign(start=4), entry="start", shape="1", family="gompertz")
    with pytest.warns(mpr.DataWarning, match="Nobody was watched before time 4"):
        late.compare("trt", 6)
    assert late.compare("trt", 4, given=4)["estimate"].tolist() == pytest.approx([1, 1, 4, 4, 0, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"covariate": "karnofsky"}, "Did you mean 'karno'"),
        ({"covariate": "celltype", "values": ["large", "huge"]}, "'huge'"),
        ({"values": ["high"]}, "should hold numbers"),
        ({"values": [40, None]}, "missing value"),
        ({"values": []}, "must be a list"),
        ({"times": -1}, "`times`"),
        ({"given": 4}, "`given`"),
        ({"data": {"trt": [1]}}, "lacks 'celltype'"),
        ({"data": {"trt": [], "celltype": []}}, "no complete row"),
    ],
)
def test_bad_arguments_are_named(veteran_mle, arguments, message):
    with pytest.raises(mpr.DataError, match=message):
        veteran_mle.compare(**{"covariate": "karno", "times": 3} | arguments)


def test_memory_is_in_proportion_to_the_rows(veteran_mle, veteran):
    data = veteran[["trt", "celltype", "karno"]].sample(100_000, replace=True, random_state=0)
    tracemalloc.start()
    veteran_mle.compare("trt", 6, data=data, values=[1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * len(data)

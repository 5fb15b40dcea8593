"""incomplete="keep" gives what filling the table in by hand gives."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr
from mpr import DataError, DataWarning

MODEL = {"time": "months", "event": "status", "shape": "1"}
KEEP = MODEL | {"incomplete": "keep"}


def blanked(data, **rows):
    return data.assign(**{name: data[name].where(~data.index.isin(at)) for name, at in rows.items()})


@pytest.fixture
def gappy(veteran):
    return blanked(veteran, karno=range(0, 137, 7), celltype=range(3, 137, 9))


def test_a_number_gets_its_median_and_an_indicator_and_a_factor_gains_a_level(gappy):
    result = mpr.fit(gappy, scale="karno + celltype", **KEEP)
    by_hand = gappy.assign(
        karno=gappy.karno.fillna(gappy.karno.median()),
        celltype=gappy.celltype.astype(object).fillna("unknown"),
        gap=gappy.karno.isna(),
    )
    expected = mpr.fit(by_hand, scale="karno + celltype + gap", **MODEL)
    assert (result.n, result.n_dropped) == (137, 0)
    assert list(result.coef["scale"].index[-2:]) == ["celltype[T.(missing)]", "missing(karno)"]
    assert_allclose(result.coef, expected.coef, rtol=1e-7)
    assert_allclose(result.se, expected.se, rtol=1e-6)
    assert result.covariates.isna().sum().to_dict() == {"karno": 20, "celltype": 15}

    with pytest.warns(DataWarning, match="'karno' is missing in rows 0, 7.*median.*'celltype'") as caught:
        predicted = pickle.loads(pickle.dumps(result)).predict_survival(gappy, [3, 9])
    assert len(caught) == 1
    pd.testing.assert_frame_equal(predicted, expected.predict_survival(by_hand, [3, 9]), rtol=1e-6)


def test_complete_data_give_the_same_fit_and_a_new_gap_gets_the_median(veteran):
    model = {"scale": "karno + celltype"}
    result, plain = mpr.fit(veteran, **model, **KEEP), mpr.fit(veteran, **model, **MODEL)
    assert result.coef.equals(plain.coef)
    with pytest.warns(DataWarning, match="commonest level, 'smallcell'"):
        predicted = result.predict_quantile({"karno": np.nan, "celltype": None})
    typical = {"karno": veteran.karno.median(), "celltype": "smallcell"}
    pd.testing.assert_frame_equal(predicted, plain.predict_quantile(typical))
    with pytest.raises(DataError, match="did not see"):
        result.predict_quantile({"karno": 50, "celltype": "other"})


def test_covariates_that_are_missing_together_share_an_indicator(veteran):
    rows = range(0, 137, 5)
    result = mpr.fit(blanked(veteran, karno=rows, age=rows, celltype=rows), scale="karno + age + celltype", **KEEP)
    assert [name for name in result.coef["scale"].index if "missing" in name] == ["missing(age, celltype, karno)"]


def test_there_is_no_indicator_where_its_effect_has_no_estimate(veteran):
    data = blanked(veteran, karno=veteran.index[veteran.status == 0][:3], age=veteran.index[veteran.trt == 1])
    result = mpr.fit(data, scale="trt + karno + age", **KEEP)
    assert list(result.coef["scale"].index) == ["Intercept", "trt", "karno", "age"]


def test_a_missing_value_counts_in_a_transformation_and_an_interaction(gappy):
    result = mpr.fit(gappy, scale="np.log(karno) * trt", **KEEP)
    by_hand = gappy.assign(karno=gappy.karno.fillna(gappy.karno.median()), gap=gappy.karno.isna())
    assert_allclose(result.coef, mpr.fit(by_hand, scale="np.log(karno) * trt + gap", **MODEL).coef, rtol=1e-6)


def test_counts_are_repeated_rows(gappy):
    counts = np.where(gappy.karno > 60, 4, 1)
    result = mpr.fit(gappy.assign(people=counts), counts="people", scale="karno + celltype", **KEEP)
    repeated = mpr.fit(gappy.loc[gappy.index.repeat(counts)], scale="karno + celltype", **KEEP)
    assert_allclose(result.coef, repeated.coef, rtol=1e-6)


def test_the_default_formula_keeps_a_sparse_column_but_not_one_that_gives_the_outcome_away(veteran):
    data = blanked(veteran[["months", "status", "karno", "age"]], age=range(110))
    data = data.assign(cause=data.index.to_series().mod(3).where(data.status == 1), empty=np.nan)
    with pytest.warns(DataWarning, match=r"'cause' \(known only for the events\), 'empty' \(empty\)"):
        result = mpr.fit(data, **KEEP)
    assert list(result.coef["scale"].index) == ["Intercept", "karno", "age", "missing(age)"]
    with pytest.warns(DataWarning, match="gives the outcome away"):
        mpr.fit(data, scale="karno + cause", **KEEP)


def test_a_row_with_no_outcome_is_still_dropped(gappy):
    with pytest.warns(DataWarning, match="Dropped 2 of 137 rows for missing values in 'months'"):
        assert mpr.fit(blanked(gappy, months=[1, 2]), scale="karno", **KEEP).n == 135


def test_dropping_rows_counts_the_events_lost(gappy):
    lost = int(gappy.status[gappy.karno.isna()].sum())
    with pytest.warns(DataWarning, match=f'loses {lost} of the 128 events.*give incomplete="keep"'):
        mpr.fit(gappy, scale="karno", **MODEL)
    with pytest.warns(DataWarning, match=f"loses {3 * lost} of the 384 events"):
        mpr.fit(gappy.assign(people=3), counts="people", scale="karno", **MODEL)


def test_a_fold_learns_its_own_median(gappy):
    cohort = mpr.fit(gappy, scale="karno", **KEEP)._cohort
    rows = np.flatnonzero(~(gappy.karno > 50))
    encoding = cohort.take(rows).designs[0].encoding
    assert encoding.matrix(cohort.columns, 137)[1, 0] == gappy.karno[rows].median() != gappy.karno.median()


def test_an_unknown_choice_is_refused(veteran):
    with pytest.raises(DataError, match=r"incomplete.*'drop', 'keep'"):
        mpr.fit(veteran, **MODEL, incomplete="impute")

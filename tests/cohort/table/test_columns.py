"""Tables and columns of every kind give the same fit, or an error that names the column."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import mpr
from mpr import ConvergenceError, DataError, DataWarning


@pytest.mark.parametrize("column", ["months", "status", "karno", "celltype"])
@pytest.mark.parametrize("blank", [None, np.nan, pd.NA, "", "NA", " . "])
def test_rows_with_missing_values_are_dropped_and_counted(fit_veteran, veteran, column, blank):
    expected = fit_veteran(veteran.drop([2, 9]))
    veteran[column] = veteran[column].astype(object)
    veteran.loc[[2, 9], column] = blank
    with pytest.warns(DataWarning, match=f"Dropped 2 of 137 rows.*'{column}': rows 2, 9") as caught:
        result = fit_veteran(veteran)
    assert caught[0].filename == __file__
    assert_series_equal(result.coef, expected.coef)
    assert (result.n, result.n_dropped) == (135, 2)
    assert "135 rows (2 dropped for missing values)" in str(result)


def test_columns_not_used_do_not_matter(fit_veteran, veteran, veteran_mle):
    veteran = veteran.assign(age=np.nan, prior=np.inf, notes=[[row] for row in veteran.index])
    assert_series_equal(fit_veteran(pd.concat([veteran, veteran[["age"]]], axis=1)).coef, veteran_mle.coef)


TABLES = {
    "shuffled": lambda d: d.sample(frac=1, random_state=0),
    "filtered": lambda d: pd.concat([d.assign(age=-1), d], ignore_index=True).query("age > 0"),
    "duplicated index": lambda d: d.set_axis([7] * len(d)),
    "two-level index": lambda d: d.set_index(["age", "prior"]),
    "nullable": lambda d: d.convert_dtypes(),
    "Arrow columns": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda d: d.astype(object),
    "categorical": lambda d: d.astype({"celltype": "category", "status": "category"}),
    "unused category": lambda d: d.astype({"celltype": pd.CategoricalDtype(["a", *sorted(set(d.celltype)), "z"])}),
    "small types": lambda d: d.astype({"karno": "float32", "months": "float32", "trt": "uint8", "status": "boolean"}),
    "numbers as text": lambda d: d.astype({"karno": str, "months": str}),
    "Polars": lambda d: pl.DataFrame(d.to_dict("list")),
    "Polars categorical": lambda d: pl.DataFrame(d.to_dict("list")).cast({"celltype": pl.Categorical}),
    "Polars enum": lambda d: pl.DataFrame(d.to_dict("list")).cast({"celltype": pl.Enum(sorted(set(d.celltype)))}),
    "Arrow table": pa.Table.from_pandas,
    "dict": lambda d: d.to_dict("list"),
}


@pytest.mark.parametrize("kind", TABLES)
def test_every_kind_of_table_gives_the_same_fit_and_predictions(fit_veteran, veteran, veteran_mle, kind):
    table = TABLES[kind](veteran)
    result = fit_veteran(table)
    assert_frame_equal(result.summary(), veteran_mle.summary(), rtol=1e-5, atol=1e-7)
    ours, usual = result.predict_survival(table, 3), veteran_mle.predict_survival(veteran, 3)
    assert_allclose(np.sort(ours.estimate), np.sort(usual.estimate), rtol=1e-5)


@pytest.mark.parametrize("dtype", [bool, "boolean", object])
def test_a_boolean_covariate_is_0_or_1(fit_veteran, veteran, dtype):
    flags = (veteran.trt == 2).astype(dtype)
    assert_series_equal(*(fit_veteran(veteran.assign(trt=trt)).coef for trt in (flags, veteran.trt - 1)))


def test_the_callers_frame_is_neither_changed_nor_kept(fit_veteran, veteran):
    veteran = veteran.astype({"karno": float}).sample(frac=1, random_state=0)
    before = veteran.copy()
    result = fit_veteran(veteran)
    result.predict_survival(veteran, 1)
    assert_frame_equal(veteran, before)
    saved = pickle.dumps(result)
    veteran.loc[:, ["karno", "months"]] = 1.0
    assert pickle.dumps(result) == saved


@pytest.mark.parametrize("options", [{}, {"penalty": "lasso", "lam": 0.02}])
@pytest.mark.parametrize(("origin", "unit"), [(1.6e9, 1), (1.6e9, 86400), (0, 1e-9)])
def test_a_covariates_units_change_only_its_coefficient(fit_veteran, veteran, origin, unit, options):
    moved = veteran.assign(karno=origin + unit * veteran.karno)
    usual, odd = fit_veteran(veteran, **options), fit_veteran(moved, **options)
    for name in ("coef", "se"):
        assert_allclose(getattr(odd, name)[:, "karno"] * unit, getattr(usual, name)[:, "karno"], rtol=1e-5)
    assert_frame_equal(odd.predict_survival(moved, 3), usual.predict_survival(veteran, 3), rtol=1e-5)


@pytest.mark.parametrize("value", [0, 0.1, 1.6e9, "same", True])
@pytest.mark.parametrize("component", ["scale", "shape"])
def test_a_constant_column_is_named(fit_veteran, veteran, value, component):
    with pytest.raises(DataError, match=r"'flat' is constant|constant.*'flat'"):
        fit_veteran(veteran.assign(flat=value), **{component: "karno + flat"})


@pytest.mark.parametrize("component", ["scale", "shape"])
def test_collinear_columns_are_named_and_no_others(fit_veteran, veteran, component):
    data = veteran.assign(double=2 * veteran.karno).join(pd.get_dummies(veteran.celltype))
    with pytest.raises(DataError, match=r"apart: 'karno', 'double'\."):
        fit_veteran(data, **{component: "age + karno + double"})
    with pytest.raises(DataError, match=r"apart: 'adeno', 'large', 'smallcell', 'squamous'\."):
        fit_veteran(data, **{component: "age + adeno + large + smallcell + squamous"})


@pytest.mark.parametrize("level", ["adeno", "large"])  # the reference level, and another
def test_a_level_with_no_events_is_named(fit_veteran, veteran, level):
    veteran.loc[veteran.celltype == level, "status"] = 0
    with pytest.raises(DataError, match=f"'celltype' has no events at level '{level}'"):
        fit_veteran(veteran)
    with pytest.raises(DataError, match="'flag' has no events at level 1"):
        fit_veteran(veteran.assign(flag=veteran.celltype == level), scale="flag")


def test_a_level_with_one_event_time_has_no_shape_of_its_own(fit_veteran, veteran):
    veteran.loc[veteran.celltype == "large", "months"] = 4.0
    assert fit_veteran(veteran).se.max() < 1
    printed = " ".join(str(fit_veteran(veteran, shape="celltype")).split())
    assert "the others share: celltype = large" in printed


@pytest.mark.parametrize("family", ["weibull", "gompertz", "loglogistic"])
def test_separation_never_gives_huge_estimates(fit_veteran, veteran, family):
    veteran.loc[(veteran.celltype == "large") & (veteran.trt == 2), "status"] = 0
    with pytest.raises(ConvergenceError, match=r"celltype\[T.large\]:trt\[T.2\] \(scale\).*keep growing"):
        fit_veteran(veteran, scale="celltype * C(trt)", family=family)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("number", np.arange(137) + 1001),
        ("patient_id", np.arange(137) * 7919 % 100_003),
        ("code", [f"P{row:03}" for row in range(137)]),
        ("notes", [f"seen on ward {row % 100}" for row in range(137)]),
    ],
)
def test_an_id_or_free_text_swept_in_is_left_out(fit_veteran, veteran, name, values):
    data = veteran[["months", "status", "karno"]].assign(**{name: values})
    with pytest.warns(DataWarning, match=rf"Left out.*'{name}' \(an ID"):
        result = mpr.fit(data, time="months", event="status")
    assert_series_equal(result.coef, fit_veteran(veteran, scale="karno").coef)


@pytest.mark.parametrize("options", [{}, {"scale": "age", "shape": "."}])
def test_all_that_is_left_out_is_named_in_one_warning(veteran, options):
    data = veteran[["months", "status", "age", "time"]].assign(id=veteran.index, study=1, blank=None, twin=veteran.age)
    with pytest.warns(DataWarning) as caught:
        assert len(mpr.fit(data, time="months", event="status", **options).coef) == 4
    (warning,) = caught
    reasons = "'time' (the survival time itself), 'id' (an ID), 'study' (constant), 'blank' (empty), 'twin' (a dupl"
    assert reasons in str(warning.message)


def test_a_column_is_left_out_of_interactions_too(fit_veteran, veteran):
    data = veteran[["months", "status", "age", "karno"]].assign(id=veteran.index)
    with pytest.warns(DataWarning, match="Left out.*'id'"):
        assert_series_equal(fit_veteran(data, scale=".**2").coef, fit_veteran(data, scale="age * karno").coef)


def test_a_column_that_is_named_is_not_left_out(fit_veteran, veteran):
    data = veteran[["months", "status", "age"]].assign(id=veteran.index)
    assert list(fit_veteran(data, scale=". + id", shape="1").coef["scale"].index) == ["Intercept", "age", "id"]


def test_a_column_known_only_after_the_event_is_pointed_out(fit_veteran, veteran):
    with pytest.warns(DataWarning, match="No censored row is left, as 'karno' is missing in all"):
        fit_veteran(veteran.assign(karno=veteran.karno.where(veteran.status == 1)))


def test_more_coefficients_than_events(veteran_model, veteran):
    few = veteran.groupby("celltype").head(4).assign(status=np.tile([1, 0, 0, 0], 4))
    with pytest.raises(DataError, match=r"8 coefficients but only 4 events.*without a penalty"):
        mpr.fit(few, **veteran_model)


def test_levels_that_differ_by_case_or_spaces_are_merged(fit_veteran, veteran, veteran_mle):
    veteran.loc[[0, 1], "celltype"] = ["Squamous", " squam ous"]
    with pytest.warns(DataWarning, match="'celltype'.*merged into 'squamous'"):
        assert_series_equal(fit_veteran(veteran).coef, veteran_mle.coef)


def test_levels_called_none_or_missing_are_levels(fit_veteran, veteran, veteran_mle):
    result = fit_veteran(veteran.replace({"large": "missing", "smallcell": "None"}))
    assert result.coef["scale", "celltype[T.None]"] == veteran_mle.coef["scale", "celltype[T.smallcell]"]
    assert result.n == 137


@pytest.mark.parametrize("column", ["karno", "trt", "months"])
def test_a_stray_word_among_numbers_is_named(fit_veteran, veteran, column):
    veteran[column] = veteran[column].astype(str)
    veteran.loc[17, column] = "<5"
    with pytest.raises(DataError, match=f"'{column}' should hold numbers, but has '<5' in row 17"):
        fit_veteran(veteran)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.iloc[:0], "no rows"),
        (lambda d: d.assign(karno=np.nan), "'karno' has no values"),
        (lambda d: d.assign(karno=d.karno.where(d.trt == 1), trt=d.trt.where(d.trt == 2)), "Every row has a missing"),
        (lambda d: d.assign(karno=d.karno.replace(99, np.inf)), "'karno' is infinite"),
        (lambda d: d.assign(karno=[[1]] * len(d)), "'karno' holds lists"),
        (lambda d: d.rename(columns={"age": "karno"}), "More than one column is called 'karno'"),
        (lambda d: d.to_numpy(), "must be a pandas or Polars"),
        (lambda d: "trial.csv", "read_table"),
        (lambda d: {"months": [1, 2], "status": [1]}, "not a table"),
    ],
)
def test_tables_that_cannot_be_used(fit_veteran, veteran, change, message):
    with pytest.raises(DataError, match=message):
        fit_veteran(change(veteran))

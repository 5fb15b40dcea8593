"""A formula gives the fit of the columns that one would have built by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mpr
from mpr import DataError

NUMBERS = ["estimate", "lower", "upper"]


def cells(d, *levels):
    return {f"celltype[T.{level}]": d.celltype == level for level in levels}


BY_HAND = {
    "karno + celltype": lambda d: {"karno": d.karno} | cells(d, "large", "smallcell", "squamous"),
    "C(celltype, Treatment('large'))": lambda d: cells(d, "adeno", "smallcell", "squamous"),
    "C(trt)": lambda d: {"trt[T.2]": d.trt == 2},
    "C(trt, Treatment(2))": lambda d: {"trt[T.1]": d.trt == 1},
    "~ age * karno": lambda d: {"age": d.age, "karno": d.karno, "age:karno": d.age * d.karno},
    "age:karno + karno + age": lambda d: {"karno": d.karno, "age": d.age, "age:karno": d.age * d.karno},
    "C(trt) * age": lambda d: {"trt[T.2]": d.trt == 2, "age": d.age, "trt[T.2]:age": (d.trt == 2) * d.age},
    "log(karno) + sqrt(age)": lambda d: {"log(karno)": np.log(d.karno), "sqrt(age)": np.sqrt(d.age)},
    "age + I(age**2)": lambda d: {"age": d.age, "I(age ** 2)": d.age**2},
    "I(age > 60)": lambda d: {"I(age > 60)": d.age > 60},
    "exp10(age / 100)": lambda d: {"exp10(age / 100)": 10 ** (d.age / 100)},
    "I(center(age) * center(age))": lambda d: {"I(center(age) * center(age))": (d.age - d.age.mean()) ** 2},
    "center(age)": lambda d: {"center(age)": d.age - d.age.mean()},
    "scale(age)": lambda d: {"scale(age)": (d.age - d.age.mean()) / d.age.std()},
    ". - time - celltype - diagtime - prior": lambda d: {"trt": d.trt, "karno": d.karno, "age": d.age},
}


@pytest.mark.parametrize("formula", BY_HAND)
def test_a_formula_matches_columns_built_by_hand(fit_veteran, veteran, formula):
    columns = BY_HAND[formula](veteran)
    plain = veteran[["months", "status"]].assign(**{f"x{at}": column for at, column in enumerate(columns.values())})
    ours, theirs = fit_veteran(veteran, scale=formula, shape=None), mpr.fit(plain, time="months", event="status")
    assert list(ours.coef.index) == [(part, name) for part in ("scale", "shape") for name in ["Intercept", *columns]]
    assert_allclose(ours.summary()[NUMBERS], theirs.summary()[NUMBERS], rtol=1e-6)
    assert_frame_equal(ours.predict_hazard(veteran[:2], 3), theirs.predict_hazard(plain[:2], 3), rtol=1e-6)


@pytest.mark.parametrize(
    "formula",
    [
        "bs(age, df=4)",
        "cr(age, df=4)",
        "I(center(age) * center(age))",
        "I(scale(age) * scale(age) * scale(karno))",
        "cr(age, df=3, constraints='center')",
        "poly(age, 2)",
        "celltype * scale(karno)",
        "C(age // 30)",
    ],
)
def test_a_row_alone_is_encoded_as_it_was_in_the_fit(fit_veteran, veteran, formula):
    result = fit_veteran(veteran, scale=formula, shape="1")
    rows = [0, 50, 136]
    alone = pd.concat([result.predict_survival(veteran.loc[[row]], 3) for row in rows])
    assert_allclose(alone[NUMBERS], result.predict_survival(veteran, 3).loc[rows, NUMBERS], rtol=1e-8)
    # The score for the scale's intercept: at the maximum, the cumulative hazards add up to the events.
    H = result.predict_cumulative_hazard(veteran, veteran.months)["estimate"].to_numpy().reshape(137, 137)
    assert np.trace(H) == pytest.approx(128)


def test_a_spline_is_held_level_outside_its_range_with_a_warning(fit_veteran, veteran):
    result, oldest = fit_veteran(veteran, scale="bs(age, df=4)", shape="1"), veteran.age.max()
    with pytest.warns(mpr.DataWarning, match=f"spline of age was fitted from 34 to {oldest}"):
        inside, outside = result.predict_survival({"age": [oldest, oldest + 1]}, 3)["estimate"]
    assert outside == pytest.approx(inside)


def test_a_categorical_columns_first_level_is_the_reference(fit_veteran, veteran):
    order = ["squamous", "large", "adeno", "smallcell"]
    result = fit_veteran(veteran.astype({"celltype": pd.CategoricalDtype(order)}), scale="celltype")
    assert list(result.coef["scale"].index[1:]) == [f"celltype[T.{level}]" for level in order[1:]]


def test_defaults(veteran):
    data, outcome = veteran[["karno", "months", "age", "status"]], {"time": "months", "event": "status"}
    for options, scale, shape in [
        ({}, ["karno", "age"], ["karno", "age"]),
        ({"scale": ["age"]}, ["age"], ["age"]),
        ({"shape": "1"}, ["karno", "age"], []),
        ({"scale": [], "shape": "."}, [], ["karno", "age"]),
    ]:
        coef = mpr.fit(data, **outcome, **options).coef
        assert (list(coef["scale"].index[1:]), list(coef["shape"].index[1:])) == (scale, shape)


NAMES = ["Karnofsky score", "ph.karno", "état", "score (%)", "x[1]", "class", "lambda", "C", "log", "a+b", "a:b", "2nd"]


@pytest.mark.parametrize("name", [*NAMES, "_x0_", "it's", "$x$", "体重"])
def test_awkward_names_work_bare_quoted_listed_and_swept_in(fit_veteran, veteran, name):
    data = veteran[["months", "status", "karno", "age"]].rename(columns={"karno": name})
    for ours, usual in [
        (None, "karno + age"),
        ([name], "karno"),
        (f"{name} + age", "karno + age"),
        (f"log(`{name}`) * age", "log(karno) * age"),
    ]:
        result, expected = fit_veteran(data, scale=ours, shape="1"), fit_veteran(veteran, scale=usual, shape="1")
        assert list(result.coef["scale"].index) == [t.replace("karno", name) for t in expected.coef["scale"].index]
        assert_frame_equal(result.predict_survival(data[:2], 1), expected.predict_survival(veteran[:2], 1))


def test_names_and_levels_are_never_run_as_code(fit_veteran, veteran, capsys):
    code = "print('ran')"
    data = veteran[["months", "status", "karno", "celltype"]].rename(columns={"karno": code}).replace("large", code)
    for scale in (None, [code], f"{code} + celltype", f"`{code}` * celltype", f"I({code} / 10)", "(.)**2"):
        result = fit_veteran(data, scale=scale, shape="1")
        assert any(code in term for term in result.coef["scale"].index)
        result.predict_survival(data, 1)
    assert capsys.readouterr().out == ""


def test_columns_named_by_numbers(veteran, fit_veteran):
    data = pd.DataFrame(veteran[["months", "karno", "status"]].to_numpy())
    assert_allclose(mpr.fit(data, time=0, event=2).coef, fit_veteran(veteran, scale="karno").coef)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("age, karno", r"join the columns with \+"),
        ("age karno", r"join the columns with \+"),
        ("age^2", r"I\(x\*\*2\)"),
        ("age + age**2", r"I\(x\*\*2\)"),
        ("I(age^2)", r"I\(x\*\*2\)"),
        ("(age + karno)**9", "limit is 4"),
        ("factor(trt)", r"write C\(x\)"),
        ("ns(age, 3)", "spline"),
        ("age - 1", "no intercept"),
        ("0 + age", "no intercept"),
        ("", "no intercept"),
        ("months ~ age", "right-hand side"),
        ("age +", "Cannot read"),
        ("log(age", "Cannot read"),
        ("age / 10", r"inside I\(\)"),
        ("log(prior)", r"'log\(prior\)' is undefined or infinite in rows 0, 2"),
        ("log(celltype)", "Cannot evaluate.*celltype"),
        ("C(celltype, Treatment('huge'))", "huge"),
        ("I(age > np.median(age))", "depends on the other rows"),
        ("np.minimum(age, np.quantile(age, 0.9))", "depends on the other rows"),
        ("np.cumsum(age)", "depends on the other rows"),
        ("I(age - age.mean())", r"center\(x\)"),
    ],
)
def test_a_formula_that_would_not_mean_what_it_says_is_refused(fit_veteran, veteran, formula, message):
    with pytest.raises(DataError, match=message) as caught:
        fit_veteran(veteran, scale=formula)
    assert "_x" not in str(caught.value)

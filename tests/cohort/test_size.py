"""Coefficients are counted rightly before anything is built, and the checks of a wide table need little memory."""

import tracemalloc

import formulaic
import numpy as np
import pandas as pd
import pytest

import mpr
from mpr import DataError
from mpr.cohort import estimable
from mpr.cohort.design import expansion
from mpr.cohort.prepare import prepare


def table(rows, columns, **levels):
    rng = np.random.default_rng(0)
    factors = {name: [f"level {row % count}" for row in rng.permutation(rows)] for name, count in levels.items()}
    others = pd.DataFrame({"t": rng.exponential(size=rows), "d": 1, **factors})
    return pd.concat([pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("x"), others], axis=1)


@pytest.mark.parametrize(
    "formula",
    [
        "f * g * x0",
        "f:g",
        "f:g:x0",
        "x0 + x0:f",
        "f / g",
        "(x0 + x1 + f + g)**3 - f:g:x1",
        "bs(x0, df=7) * f",
        "bs(x0, df=5):f",
        "poly(x0, 3):poly(x1, 2)",
        "C(x0 > 0) * g",
    ],
)
def test_the_count_in_a_refusal_is_that_of_formulaics_matrix(monkeypatch, formula):
    data = table(400, 2, f=3, g=4)
    count = formulaic.model_matrix(formula, data).shape[1] + 1
    assert prepare(data, "t", "d", formula, "1").problem.k == count
    monkeypatch.setattr(estimable, "MAX_COEFFICIENTS", count - 1)
    with pytest.raises(DataError, match=f"has {count} coefficients"):
        prepare(data, "t", "d", formula, "1")


@pytest.mark.parametrize(
    ("formula", "message"),
    [("f:g:h", "16,000,000 coefficients"), ("bs(x0, df=80000)", "160,002 coefficients"), (".**4", "more than 150,000")],
)
def test_a_model_past_the_limit_is_never_built(monkeypatch, formula, message):
    monkeypatch.setattr("mpr.cohort.prepare.Cohort", None)
    with pytest.raises(DataError, match=message):
        mpr.select(table(2000, 600 if "." in formula else 1, f=200, g=200, h=200), time="t", event="d", scale=formula)


def test_the_limit_on_terms_is_the_limit_on_coefficients():
    assert expansion.MAX_TERMS == estimable.MAX_COEFFICIENTS


@pytest.mark.parametrize("formula", [None, ". - x0 + x1:x2"])
def test_checking_a_wide_table_forms_no_matrix_of_columns_by_columns(formula):
    data = table(100, 4000, f=3)
    prepare(table(100, 3), "t", "d", formula)  # the imports
    tracemalloc.start()
    try:
        prepare(data, "t", "d", formula)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5 * 8 * data.size  # such a matrix would be 40 times the data

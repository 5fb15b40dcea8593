"""A formula written as for R gets advice that does what its writer meant."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mpr

VETERAN = mpr.load("veteran").assign(cluster=np.arange(137) // 5)


def fit(scale, shape="1", data=VETERAN):
    return mpr.fit(data, time="time", event="status", scale=scale, shape=shape, reference_time=80)


@pytest.mark.parametrize(
    ("term", "advice"),
    [
        ("strata(celltype)", "both `scale` and `shape`"),
        ("survival::strata (celltype)", "both `scale` and `shape`"),
        ("cluster(trt)", "as `cluster`"),
        ("cluster (cluster)", "as `cluster`"),
        ("(1|celltype)", "no random effects.*`cluster`"),
        ("(1 + log(age) || celltype)", "no random effects"),
        ("frailty.gaussian(trt)", "no random effects"),
        ("rcs(age, 4)", r"cr\(x, df=4\)"),
        ("splines::ns(age, df=3)", r"cr\(x, df=4\)"),
        ("s(age)", "no smoothing splines"),
        ("tt(age)", "in `shape`"),
        ("offset(log(age))", "no offsets"),
    ],
)
def test_the_advice_is_about_the_same_thing(term, advice):
    with pytest.raises(mpr.DataError, match=advice):
        fit(f"karno + {term}")


@pytest.mark.parametrize("function", ["ns", "pol", "ifelse", "pmin"])
def test_the_term_that_is_advised_can_be_fitted(function):
    with pytest.raises(mpr.DataError) as caught:
        fit(f"{function}(age)")
    advised = re.search(r"[Ww]rite ([\w.]+\(x[^)]*\))", str(caught.value))[1]
    assert len(fit(advised.replace("(x", "(age")).coef["scale"]) > 1


def test_a_stratum_in_both_formulas_has_a_baseline_of_its_own():
    apart = sum(fit("1", data=rows).loglik for _, rows in VETERAN.groupby("celltype"))
    assert_allclose(fit("C(celltype)", "C(celltype)").loglik, apart)


def test_a_bar_inside_a_call_and_a_column_with_a_functions_name_are_ordinary():
    assert len(fit("I((age > 60) | (karno < 50)) + cluster").coef["scale"]) == 3

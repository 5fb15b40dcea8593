"""curves=True offers each number the rest of a natural cubic spline. The data are synthetic."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

import mpr
from mpr.cohort.design.handling import Handling
from mpr.cohort.prepare import prepare


def draw(n=400, seed=0):
    """The log hazard is U-shaped in `u`, with no slope on average, and straight in `x`."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"u": rng.normal(size=n), "x": rng.normal(size=n), "flag": rng.integers(2, size=n)})
    data["u"] = np.r_[data.u[: n // 2], -data.u[: n // 2]]
    return data.assign(t=rng.exponential(np.exp(-0.5 * data.u**2 - 0.6 * data.x)))


def designs(data, scale=None, **others):
    return prepare(data, "t", scale=scale, handling=Handling(curves=True), **others).designs


@pytest.mark.parametrize(("n", "knots"), [(100, 3), (400, 4)])
def test_a_line_and_its_bend_span_the_natural_splines(n, knots):
    data = draw(n).eval("x = exp(x)")
    design = designs(data, "x")[0]
    at = design.encoding.recipes[1].added.knots
    assert len(at) == knots
    assert_allclose(np.corrcoef(design.matrix[1:]), np.eye(knots - 1), atol=1e-9)

    spline = CubicSpline(at, np.random.default_rng(0).normal(size=knots), bc_type="natural")
    inside = data.x.clip(at[0], at[-1])
    wanted = spline(inside) + spline(inside, 1) * (data.x - inside)
    assert_allclose(np.linalg.lstsq(design.matrix.T, wanted)[0] @ design.matrix, wanted, atol=1e-8)


def test_the_columns_do_not_depend_on_the_unit_the_sign_or_the_origin():
    data = draw().eval("x = exp(x)").round(1).eval("t = t + 1")
    first, second = (designs(each, "x")[0].matrix for each in (data, data.eval("x = 1e4 - 37 * x")))
    assert_allclose(np.abs(first), np.abs(second), atol=1e-8)


def test_counts_are_repeated_rows():
    data = draw(100).assign(people=np.arange(100) % 4 + 1)
    counted = designs(data, "x", counts="people")[0].matrix
    repeated = designs(data.loc[data.index.repeat(data.people)], "x")[0].matrix
    assert_allclose(np.repeat(counted, data.people, axis=1), repeated, atol=1e-9)


def test_which_covariates_are_offered_a_bend():
    data = draw().assign(stage=np.arange(400) % 3, mostly_zero=lambda data: data.x.abs() * (data.u > 0.8))
    scale, shape = designs(data, "u + x + I(x**2) + flag + stage + mostly_zero")
    assert [term.line for term in scale.encoding.terms if term.line] == ["u", "stage", "mostly_zero"]
    assert not any(term.line for term in shape.encoding.terms)
    assert [term.line for term in designs(draw(600), "1", shape="u")[1].encoding.terms] == [None, "u"]


@pytest.mark.parametrize(
    ("search", "options"), [(mpr.stepwise, {}), (mpr.select, {}), (mpr.select, {"aim": "explain"})]
)
def test_a_true_bend_is_kept_with_its_line_and_a_straight_effect_stays_straight(search, options):
    result = search(draw(), time="t", shape="1", curves=True, **options)
    kept = result.summary().loc["scale"].query("selected").index
    assert {name.partition("[")[0] for name in kept} == {"Intercept", "u", "bend(u)", "x"}

    ratio = result.hazard_ratio({"u": [-1.5, 1.5], "x": 0}, {"u": 0, "x": 0}, 1)
    assert_allclose(np.log(ratio.estimate), 0.5 * 1.5**2, atol=0.3)
    reopened = pickle.loads(pickle.dumps(result))
    assert reopened.hazard_ratio({"u": [-1.5, 1.5], "x": 0}, {"u": 0, "x": 0}, 1).equals(ratio)


def test_the_printout_names_the_curve_and_lists_none_of_its_columns():
    result = mpr.stepwise(draw(), time="t", shape="1", curves=True)
    for text in (repr(result), result._repr_html_(), " ".join(result.describe())):
        assert "Curves kept: u (scale)" in text
        assert "bend(" not in text
    meaning = result.summary(exponentiate=True).loc["scale", "meaning"]
    assert meaning["x"] == "hazard ratio" != meaning["u"]
    assert "bend(" not in repr(result.bootstrap(4, progress=False))
    assert [label.get_text() for label in mpr.plot.forest(result).get_yticklabels()] == ["u", "x", "flag"]
    assert "none was kept" in repr(mpr.stepwise(draw(), time="t", scale="flag + x", shape="1", curves=True))


def test_a_fold_places_its_own_knots():
    data = draw()
    cohort = prepare(data, "t", scale="x", handling=Handling(curves=True))
    knots = cohort.take(np.flatnonzero(data.x < 0)).designs[0].encoding.recipes[1].added.knots
    assert knots.max() < 0

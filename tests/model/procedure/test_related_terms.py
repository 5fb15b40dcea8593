"""Terms that are built on, or repeat, each other. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr
from mpr.errors import collected_warnings

MODEL = {"time": "t", "reference_time": "median"}


def trial(seed, n=400):
    """The treatment does nothing at z = 0, and harms or helps on either side."""
    rng = np.random.default_rng(seed)
    trt, z = rng.integers(2, size=n), rng.normal(size=n)
    return pd.DataFrame({"t": rng.exponential(np.exp(-(trt - 0.5) * z)), "trt": trt, "z": z})


@pytest.mark.parametrize("options", [{"grouped": True}, {"grouped": True, "penalty": "scad"}, {"aim": "explain"}])
def test_a_null_main_effect_under_an_interaction_is_rejected_one_time_in_twenty(options):
    results = [mpr.select(trial(seed), **MODEL, scale="trt * z", shape="1", **options) for seed in range(100)]
    p = np.array([result.summary().p_value["scale", "trt"] for result in results])
    assert 1 <= (p < 0.05).sum() <= 11
    assert 35 <= (p < 0.5).sum() <= 65
    assert_allclose([result.wald().p_value["trt", "scale"] for result in results[:5]], p[:5])


def test_at_the_chosen_lambda_a_fit_is_the_selection():
    model = MODEL | {"scale": "trt * z", "shape": "1", "grouped": True}
    best = mpr.select(trial(0), **model)
    assert_allclose(mpr.fit(trial(0), **model, penalty="alasso", lam=best.lam).coef, best.coef)


def test_a_refit_of_a_balanced_design_is_one_fit_for_any_coding():
    a, b = np.tile([[0, 0, 1, 1], [-1, 1, -1, 1]], 100)
    data = pd.DataFrame({"t": np.random.default_rng(0).exponential(np.exp(-(a - 0.5) * b)), "a": a, "b": b})
    whole = mpr.fit(data, **MODEL, scale="a * b", shape="1")
    for shift in (0, 1):
        refit = mpr.select(data.assign(b=b + shift), **MODEL, scale="a * b", shape="1", grouped=True).refit()
        assert refit.loglik == pytest.approx(whole.loglik)


def with_a_copy(seed, factor=1.0, noise=0.0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=300)
    return pd.DataFrame(
        {"t": rng.exponential(np.exp(-0.7 * x)), "x": x, "x2": factor * x + noise * rng.normal(size=300)}
    )


@pytest.mark.parametrize(
    "options", [{}, {"penalty": "lasso"}, {"penalty": "scad"}, {"grouped": True}, {"aim": "explain"}]
)
@pytest.mark.parametrize("factor", [1e-3, -2, 12])
def test_a_column_in_another_unit_is_left_out(options, factor):
    data = with_a_copy(0, factor)
    with pytest.warns(mpr.DataWarning, match="x2 repeats x"):
        both = mpr.select(data, **MODEL, scale="x + x2", **options)
    alone = mpr.select(data, **MODEL, scale="x", **options)
    assert_allclose(both.summary().drop("x2", level="term").astype(float), alone.summary().astype(float), atol=1e-6)


def test_the_copy_that_is_in_keep_stays():
    with pytest.warns(mpr.DataWarning, match="x repeats x2"):
        result = mpr.select(with_a_copy(0, 2), **MODEL, scale="x + x2", shape="1", keep="x2")
    assert result.coef["scale", "x"] == 0
    assert result.coef["scale", "x2"] == pytest.approx(0.35, abs=0.1)


def test_near_copies_that_are_both_kept_are_named():
    both_kept = []
    for seed in range(10):
        with collected_warnings() as said:
            result = mpr.select(with_a_copy(seed, noise=0.01), **MODEL, scale="x + x2", shape="1", penalty="scad")
        both_kept.append(result.coef["scale"].all())
        assert any("'x', 'x2' were kept together" in message for message in said) == both_kept[-1]
    assert any(both_kept)


def test_a_variable_and_its_square_raise_no_alarm():
    data = with_a_copy(0).eval("x = x + 50")
    result = mpr.select(data, **MODEL, scale="x + I(x**2)", shape="1", keep="x + I(x**2)")
    assert result.coef.all()


@pytest.mark.parametrize("options", [{"aim": "predict"}, {"aim": "explain", "curves": True}, {"curves": True}])
@pytest.mark.parametrize("factor", [-2, 12])
def test_a_repeat_is_left_out_with_its_bend(options, factor):
    data = with_a_copy(0, factor).eval("t = t * exp(-0.5 * x**2)")
    with collected_warnings() as said:
        both = mpr.select(data, **MODEL, scale="x + x2", **options)
    alone = mpr.select(data, **MODEL, scale="x", **options)
    assert len(said) == 1
    assert "origin: 'x2 repeats x'. " in said[0]
    assert alone.coef["scale", "bend(x)[1]"] != 0
    assert_allclose(both.coef, alone.coef.reindex(both.coef.index, fill_value=0), atol=1e-5)

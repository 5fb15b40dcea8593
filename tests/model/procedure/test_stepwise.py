"""`mpr.stepwise` against a slow, plain loop of `mpr.fit` calls."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr

PARTS = ("scale", "shape")


def plain_stepwise(data, terms, **options):
    """A model is a set of (component, term) pairs."""
    everything = [(part, term) for part in PARTS for term in terms]

    @cache
    def fit(model):
        formulas = {part: " + ".join(["1", *(term for term in terms if (part, term) in model)]) for part in PARTS}
        return mpr.fit(data, **formulas, **options)

    def keeps_main_effects(model):
        return all((part, factor) in model for part, term in model for factor in term.split(":"))

    def descend(model):
        neighbours = filter(keeps_main_effects, (model ^ {pair} for pair in everything))
        best = min(neighbours, key=lambda other: fit(other).bic)
        return descend(best) if fit(best).bic < fit(model).bic else fit(model)

    return min(descend(frozenset()), descend(frozenset(everything)), key=lambda result: result.bic)


def assert_same_as_the_loop(data, terms, **options):
    result, expected = mpr.stepwise(data, scale=" + ".join(terms), **options), plain_stepwise(data, terms, **options)
    kept = result.summary().query("selected")
    assert list(kept.index) == list(expected.coef.index)
    assert (result.coef.drop(kept.index) == 0).all()
    assert_allclose(kept[["estimate", "se"]], expected.summary()[["estimate", "se"]], rtol=1e-4)
    assert (result.bic, result.edf) == pytest.approx((expected.bic, expected.edf))
    return result


def test_on_real_data(veteran, family):
    terms = ["trt", "celltype", "karno", "age"]
    result = assert_same_as_the_loop(veteran, terms, time="months", event="status", family=family.name)
    assert "stepwise by BIC" in str(result)
    assert "ignore the selection" in str(result)


@pytest.mark.parametrize("seed", range(3))
def test_a_factor_stays_whole_and_an_interaction_keeps_its_main_effects(seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"g": rng.choice(list("abcd"), 300), "u": rng.normal(size=300), "v": rng.normal(size=300)})
    # Synthetic: only one level differs, and u and v matter only as a product.
    H = rng.exponential(size=300) / np.exp(1.5 * (data.g == "d") + 0.8 * data.u * data.v)
    data = data.assign(t=H ** np.exp(-0.15 * data.u), d=1)
    result = assert_same_as_the_loop(data, ["g", "u", "v", "u:v"], time="t", event="d")
    assert (result.coef["scale"] != 0).all()


def test_with_nothing_to_select(fit_veteran, veteran, veteran_model):
    empty = {"scale": "1", "shape": "1"}
    assert_allclose(mpr.stepwise(veteran, **veteran_model | empty).coef, fit_veteran(veteran, **empty).coef, 1e-6)

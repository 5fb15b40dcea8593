"""The short cuts taken among many coefficients change no answer. The data are synthetic."""

from itertools import product

import numpy as np
import pytest

import mpr
from mpr.cohort.prepare import prepare
from mpr.selection import estimate, penalised, unpenalised
from mpr.selection.penalised import Penalised, size_cap
from mpr.selection.ridge import climb_by_scores, strength

MODEL = {"time": "time", "event": "event", "reference_time": 1}


def with_noise(data, columns, seed=0):
    noise = np.random.default_rng([seed, 1]).normal(size=(columns, len(data)))
    return dict(data) | {f"noise{j}": column for j, column in enumerate(noise)}


@pytest.mark.parametrize(("penalty", "lam"), [(None, None), ("alasso", 0.008), ("lasso", 0.1), ("lasso", (0, 0.01))])
def test_a_fit_is_the_one_made_the_long_way(draw, monkeypatch, penalty, lam):
    data = with_noise(draw(600), 35)
    monkeypatch.setattr(estimate, "WHOLE_COVARIANCE", 0)
    short = mpr.fit(data, **MODEL, penalty=penalty, lam=lam)
    for module, name in ((estimate, "WHOLE_COVARIANCE"), (penalised, "MANY"), (unpenalised, "MANY")):
        monkeypatch.setattr(module, name, 1000)
    long = mpr.fit(data, **MODEL, penalty=penalty, lam=lam)
    np.testing.assert_allclose(short.coef, long.coef, atol=1e-7)
    np.testing.assert_allclose(short.se[long.coef != 0], long.se[long.coef != 0], rtol=1e-4)
    assert short.bic == pytest.approx(long.bic, abs=1e-4)


@pytest.mark.parametrize("penalty", ["lasso", "alasso"])
@pytest.mark.parametrize("effect", [0, 0.15], ids=["few effects", "forty effects"])
def test_no_point_of_a_grid_is_clearly_better(draw, penalty, effect):
    data = with_noise(draw(800), 35)
    data["time"] = data["time"] * np.exp(effect * sum(data[f"noise{j}"] for j in range(35)))
    pairs = np.array(list(product(np.geomspace(3e-4, 0.3, 12), repeat=2)))
    least = Penalised(prepare(data, **MODEL).problem, penalty).scan(pairs)[0].min()
    assert mpr.select(data, **MODEL, penalty=penalty).bic < least + 0.1


def test_the_ridge_fit_has_no_penalised_score(draw):
    problem = prepare(with_noise(draw(60), 80), **MODEL).problem
    theta = climb_by_scores(problem, problem.exponential, strength(problem))
    np.testing.assert_allclose(problem.evaluate(theta[None]).score[0], strength(problem) * theta, atol=1e-3)


@pytest.mark.parametrize("penalty", ["lasso", "scad", "alasso"])
def test_wide_noise_gives_the_empty_model_and_a_clear_effect_is_found(draw, penalty):
    data = with_noise(draw(200), 500)
    noise = {name: column for name, column in data.items() if name not in "abcde"}
    assert (mpr.select(noise, **MODEL, penalty=penalty).coef != 0).sum() == 2
    best = mpr.select(data, **MODEL, penalty=penalty)
    assert best.coef["scale", "a"] > 0
    assert not best.coef.filter(like="noise").any()
    assert best.bic == mpr.fit(data, **MODEL, penalty=penalty, lam=best.lam).bic


def test_the_cap_holds_and_is_reported_where_the_criterion_would_keep_more(draw):
    data = with_noise(draw(100), 300)
    best, cap = mpr.select(data, **MODEL, criterion="aic"), size_cap(prepare(data, **MODEL).problem)
    assert 0.8 * cap <= (best.coef != 0).sum() - 2 <= cap
    assert best._estimate.cap == cap

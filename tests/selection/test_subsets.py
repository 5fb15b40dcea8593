"""The screen against the fits that it foretells, and design effects against their known values. Data are synthetic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mpr.kernel.families import FAMILIES
from mpr.selection import screening
from mpr.selection.design_effects import design_effects
from mpr.selection.observations import Observations
from mpr.selection.problem import Problem
from mpr.selection.terms import Terms
from mpr.selection.unpenalised import maximum_likelihood

#: The scale has a term of two columns and two of one. The shape has the same.
TERM = np.array([-1, 0, 0, 1, 2, -1, 3, 3, 4, 5])


def problem(n, copies=1, **design):
    rng = np.random.default_rng(0)
    X = np.vstack([np.ones(n), rng.normal(size=(4, n)) + 0.7 * rng.normal(size=n)])
    time = rng.exponential(np.exp(-np.array([0, 2, -2, 3, 1]) @ X / np.sqrt(n)))
    X, time = X.repeat(copies, axis=1), time.repeat(copies)
    return Problem(FAMILIES["weibull"], X, X, Observations(time, np.ones(len(time)), **design))


def test_the_screen_foretells_additions_removals_and_swaps():
    terms = Terms(problem(20_000), TERM, np.empty((0, 2), int))
    model = np.isin(TERM, [-1, 1, 4])
    fit = maximum_likelihood(terms.problem, model)
    gains = screening.gains(terms, model, fit.theta[0], np.array([1, 4]))
    for add in (0, 2, 3, 5, -1):
        for column, drop in enumerate([1, 4, None]):
            moved = (model | (add == TERM)) & (drop != TERM)
            actual = 2 * (maximum_likelihood(terms.problem, moved).loglik[0] - fit.loglik[0])
            assert gains[add, column] == pytest.approx(actual, rel=0.15, abs=0.5)


def test_five_copies_have_a_design_effect_of_five():
    assert_allclose(design_effects(problem(300, 5, cluster=np.arange(300).repeat(5)), TERM), 5, rtol=1e-4)


def test_weights_unrelated_to_the_data_have_kishs_design_effect():
    weights = np.random.default_rng(1).lognormal(0, 0.7, 50_000)
    kish = (weights**2).mean() / weights.mean() ** 2
    assert_allclose(design_effects(problem(50_000, weights=weights), TERM), kish, rtol=0.1)

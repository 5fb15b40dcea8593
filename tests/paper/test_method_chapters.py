"""What the chapters on the method say, where their own assertions cannot check it."""

import re
from pathlib import Path

import numpy as np

from mpr.kernel.families import FAMILIES
from mpr.model.procedure.aims import SHAPE_EVENTS_TO_PREDICT
from mpr.model.procedure.rare_levels import LEAST_EVENTS
from mpr.selection.observations import Observations
from mpr.selection.problem import Problem
from mpr.selection.unpenalised import maximum_likelihood

BOOK = Path(__file__).parents[2] / "book"


def text_of(chapter):
    return (BOOK / f"{chapter}.md").read_text("utf-8")


def test_the_independent_check_fits_with_the_functions_that_the_method_explains():
    for name in ("likelihood", "newton"):
        function = rf"(?m)^def {name}\(.*\n(?: .*\n)+"
        (explained,) = re.findall(function, text_of("method/estimation"))
        assert re.findall(function, text_of("reproduction/check")) == [explained]


def test_the_rule_for_rare_levels_is_stated_with_the_packages_numbers():
    stated = re.search(r"needs (\d+) events at different times.*?, or (\d+) under", text_of("method/wide"))
    assert (int(stated[1]), int(stated[2])) == (LEAST_EVENTS, SHAPE_EVENTS_TO_PREDICT)


def test_synthetic_wide_data_have_an_mle_if_enough_rows_are_censored():
    rng = np.random.default_rng(0)
    X = np.vstack([np.ones(500), rng.normal(size=(14, 500))])
    observed = Observations(rng.exponential(size=500), 1.0 * (np.arange(500) < 10))
    problem = Problem(FAMILIES["weibull"], X, X[:1], observed)
    assert problem.is_wide
    fit = maximum_likelihood(problem)
    # With a constant shape the likelihood is concave in beta and gamma, so a local maximum is the only one.
    assert np.abs(fit.score).max() < 1e-5
    assert np.linalg.eigvalsh(fit.I0[0])[0] > 0.1

"""What `select` promises, however it searches. The data are synthetic."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import mpr
from mpr.cohort.prepare import prepare
from mpr.kernel.families import FAMILIES
from mpr.paper.simulation.design import example
from mpr.selection.fits import take
from mpr.selection.penalised import Penalised
from mpr.selection.tuner import planned_fits, tune

MODEL = {"time": "time", "event": "event"}
PENALTIES = ["lasso", "scad", "alasso"]
each_method = pytest.mark.parametrize(("penalty", "tuning"), list(product(PENALTIES, ["single", "separate"])))


def assert_same(first, second):
    pd.testing.assert_series_equal(first.coef, second.coef, check_exact=True)
    pd.testing.assert_frame_equal(first.cov, second.cov, check_exact=True)
    assert (first.lam, first.bic, first.edf) == (second.lam, second.bic, second.edf)


@each_method
def test_the_same_seed_gives_the_same_result(data, penalty, tuning):
    first, other, again = (mpr.select(data, **MODEL, penalty=penalty, tuning=tuning, seed=seed) for seed in (3, 4, 3))
    assert_same(first, again)
    assert first.lam != other.lam
    assert (first.lam[0] == first.lam[1]) == (tuning == "single")


@each_method
@pytest.mark.parametrize("family", FAMILIES)
def test_fit_at_the_chosen_lambda_is_the_selection(data, penalty, tuning, family):
    best = mpr.select(data, **MODEL, family=family, penalty=penalty, tuning=tuning)
    assert_same(best, mpr.fit(data, **MODEL, family=family, penalty=penalty, lam=best.lam))


@each_method
def test_no_point_of_a_grid_is_clearly_better(data, penalty, tuning):
    grid = np.geomspace(1e-4, 2, 25)
    pairs = np.column_stack([grid, grid]) if tuning == "single" else np.array(list(product(grid, grid)))
    least = Penalised(prepare(data, **MODEL).problem, penalty).scan(pairs)[0].min()
    assert mpr.select(data, **MODEL, penalty=penalty, tuning=tuning).bic < least + 0.1


def test_clear_effects_are_found_and_noise_is_dropped(draw):
    coef = mpr.select(draw(3000), **MODEL).coef.drop("Intercept", level="term")
    assert list(coef.index[coef != 0]) == [("scale", "a"), ("scale", "c"), ("shape", "a"), ("shape", "b")]


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_scad_gives_the_fit_that_starts_from_the_mle(draw, seed):
    data = draw(60, seed)
    best = mpr.select(data, **MODEL, penalty="scad")
    scad, lam = Penalised(prepare(data, **MODEL).problem, "scad"), np.array([best.lam])
    from_mle = scad.problem.solve(take(scad.mle, [0]), scad.penalty, np.repeat(lam, 6, axis=1) * scad.problem.is_slope)
    assert best.bic == pytest.approx(scad.values(from_mle)[0], abs=1e-9)

    # The start matters in these data: somewhere, one from the empty model ends at another maximum.
    grid = np.outer(np.geomspace(0.02, 0.5, 30), [1, 1])
    from_empty = scad.problem.solve(scad.fit(np.full_like(grid, 1e3)), scad.penalty, scad.each(grid))
    assert np.abs(from_empty.theta - scad.fit(grid).theta).max() > 0.05


@pytest.mark.parametrize(
    ("formulas", "tuned"), [(("a + b", "1"), [1, 0]), (("1", "a + b"), [0, 1]), (("1", "1"), [0, 0])]
)
def test_a_component_with_no_covariates_has_no_lambda(data, formulas, tuned):
    best = mpr.select(data, **MODEL, scale=formulas[0], shape=formulas[1])
    assert np.sign(best.lam).tolist() == tuned


def test_a_start_that_the_quadratic_model_flattered_still_converges():
    # In these synthetic data sets, a borrowed start has an estimated likelihood that no true one can reach.
    for replicate in (78, 79, 102):
        data = example(100, seed=3, replicate=replicate)
        assert mpr.select(data, time="time", event="event", seed=replicate, standardize=False).n_failed == 0


@pytest.mark.parametrize("separate", [False, True])
def test_the_fits_reported_add_up_to_those_planned(draw, separate):
    for n in (60, 3000):  # the second settles early
        penalised, counts = Penalised(prepare(draw(n), **MODEL).problem, "alasso"), []
        tune(penalised, separate, 0, counts.append)
        assert sum(counts) == planned_fits(penalised, separate)
        assert min(counts) >= 0


@pytest.mark.filterwarnings("ignore::mpr.DataWarning")
def test_the_working_set_settles_where_a_coefficient_of_the_size_of_epsilon_matters():
    """Large units do to a small sample what a million rows do: such a term was let go and admitted for ever."""
    data = example(1000)
    covariates = data.columns.difference(["time", "event"])
    data[covariates] *= 100
    assert mpr.select(data, time="time", event="event", standardize=False).n_failed == 0

"""What the solver means by convergence, and what its short cuts cost. The data are synthetic."""

from dataclasses import replace

import numpy as np
import pytest

from mpr.kernel.families import FAMILIES
from mpr.kernel.penalties import PENALTIES
from mpr.kernel.state import CONVERGED, FAILED, TOO_LARGE, Precision, unevaluated
from mpr.selection.fits import take
from mpr.selection.observations import Observations
from mpr.selection.problem import Problem

N = 400
LAM = np.geomspace(1e-4, 0.3, 40)


def make(family="weibull", noise=0):
    rng = np.random.default_rng(0)
    X = np.vstack([np.ones(N), rng.normal(size=(4, N))])
    failure = (rng.exponential(size=N) / np.exp([-1, 0.8, 0, -0.3, 0] @ X)) ** np.exp([-0.3, 0, 0.2, 0, 0] @ X)
    censoring = rng.exponential(6, N)
    X = np.vstack([X, rng.normal(size=(noise, N)) + X[1] / 2])
    return Problem(FAMILIES[family], X, X, Observations(np.minimum(failure, censoring), 1.0 * (failure <= censoring)))


def mle(problem):
    return problem.solve(unevaluated(problem.exponential[None]))


def path(problem, penalty="lasso", **precision):
    starts = take(mle(problem), np.zeros(len(LAM), int))
    return problem.solve(starts, PENALTIES[penalty], np.outer(LAM, problem.is_slope), Precision(**precision))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_converged_fit_has_no_penalised_score_and_reports_its_own_point(family):
    problem = make(family)
    fits = path(problem)
    there, root, lam = problem.evaluate(fits.theta), np.hypot(fits.theta, 1e-4), np.outer(LAM, problem.is_slope)
    assert (fits.status == CONVERGED).all()
    np.testing.assert_allclose(there.score, N * lam * fits.theta / root, atol=1e-4)
    np.testing.assert_allclose(fits.loglik, there.loglik, rtol=1e-13)
    np.testing.assert_allclose(fits.I0, there.I0, rtol=1e-12)
    np.testing.assert_allclose(fits.n_sigma + fits.n_outer * fits.theta**2, N * lam * 1e-8 / root**3, atol=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("penalty", ["lasso", "scad"])
def test_a_fit_allowed_to_drift_lands_close_to_the_exact_one(family, penalty):
    problem = make(family)
    exact, rough = path(problem, penalty), path(problem, penalty, tolerance=2e-3, drift=0.15)
    assert (rough.status == CONVERGED).all()
    assert (rough.drift > 0).sum() >= 10
    assert rough.drift.max() < 0.15
    assert not exact.drift.any()
    assert (np.abs(rough.theta - exact.theta) / np.sqrt(mle(problem).variance)).max() < 0.01
    np.testing.assert_allclose(rough.loglik, problem.evaluate(rough.theta).loglik, rtol=0, atol=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_distant_starts_reach_the_same_maximum(family):
    problem = make(family)
    starts = np.random.default_rng(1).normal(0, 0.15 if family == "gompertz" else 0.4, (20, 10))
    fits = problem.solve(unevaluated(starts))
    assert (fits.status == CONVERGED).all()
    np.testing.assert_allclose(fits.theta - mle(problem).theta, 0, atol=1e-6)


def test_a_start_where_the_information_is_indefinite_reaches_the_maximum():
    problem, start = make(), np.zeros((1, 10))
    start[0, 0] = -8
    assert np.linalg.eigvalsh(problem.evaluate(start).I0[0])[0] < 0
    fit = problem.solve(unevaluated(start))
    assert fit.status[0] == CONVERGED
    np.testing.assert_allclose(fit.theta, mle(problem).theta, atol=1e-6)


def test_running_out_of_steps_is_not_convergence():
    assert (path(make(), steps=1).status == FAILED).all()


def test_a_vanishing_score_with_a_singular_information_is_not_convergence():
    problem = make()
    twice = replace(problem, X=problem.X[[0, 1, 2, 3, 4, 1]])
    fit = twice.solve(unevaluated(np.insert(mle(problem).theta, 5, 0, axis=1)))
    assert np.abs(fit.score).max() < 1e-4
    assert fit.status[0] == FAILED


def test_a_start_that_overflows_fails_and_spoils_no_other():
    problem = make()
    fits = problem.solve(unevaluated(np.array([np.full(10, 500.0), np.full(10, np.nan), problem.exponential])))
    assert fits.status.tolist() == [FAILED, FAILED, CONVERGED]
    np.testing.assert_array_equal(fits.theta[2], mle(problem).theta[0])


def from_empty(problem, lam, capacity=None, **precision):
    starts = unevaluated(np.tile(problem.exponential, (len(lam), 1)), ~problem.is_slope, capacity)
    return problem.solve(starts, lam=np.outer(lam, problem.is_slope), precision=Precision(hold=0.8, **precision))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("width", [1, 3], ids=["columns", "terms"])
def test_a_working_set_gives_the_fit_of_all_coefficients(family, width):
    problem = make(family, noise=26)
    problem = replace(problem, term=np.arange(problem.k) // width)
    whole, sparse = path(problem), from_empty(problem, LAM)
    assert (sparse.status == CONVERGED).all()
    assert sparse.working[-1].sum() < problem.k / 2
    # A held term is exactly zero, where smoothing leaves it within about epsilon.
    np.testing.assert_allclose(sparse.theta, whole.theta, atol=problem.k * 1e-4 / 2)
    np.testing.assert_allclose(sparse.loglik + sparse.held_gain, whole.loglik, atol=0.2)
    pull = problem.group_norm(problem.evaluate(sparse.theta).score) / (N * LAM[:, None])
    assert pull[~sparse.working].max() < 1


@pytest.mark.parametrize("limit", [{"most": 10}, {"capacity": 16}], ids=str)
def test_a_fit_that_outgrows_its_limit_is_abandoned(limit):
    assert from_empty(make(noise=26), [1e-3, 0.2], **limit).status.tolist() == [TOO_LARGE, CONVERGED]


def test_only_a_fit_that_cannot_win_is_left_rough():
    problem, price = make(), np.log(N)
    exact = path(problem)
    value = price * (np.abs(exact.theta[:, problem.is_slope]) > 3e-3).sum(axis=1) - 2 * exact.loglik
    rough, behind = path(problem, drift=0.15, price=price, best=value.min()), value - value.min()
    assert rough.drift.max() > 1
    assert (2 * np.abs(rough.loglik - exact.loglik) < 0.02 + behind / 2).all()

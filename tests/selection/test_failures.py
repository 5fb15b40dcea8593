"""Fits that fail never win, and are never passed over in silence. The data are synthetic."""

import numpy as np
import pytest

import mpr
from mpr.cohort.prepare import prepare
from mpr.kernel.state import FAILED
from mpr.selection.demonstration import iterates
from mpr.selection.penalised import Penalised
from mpr.selection.problem import Problem

MODEL = {"time": "time", "event": "event"}


@pytest.fixture
def stall(monkeypatch):
    """Makes the penalised fits that `chosen` picks by their lambdas fail, with a likelihood that would win."""

    def install(chosen):
        solve, stalled = Problem.solve, []

        def stalling(self, fits, *arguments, **options):
            solve(self, fits, *arguments, **options)
            lam = arguments[1] if len(arguments) > 1 else options.get("lam")
            if lam is not None:
                marked = chosen(lam)
                fits.status[marked], fits.loglik[marked] = FAILED, 1e6
                stalled.extend(lam[marked])
            return fits

        monkeypatch.setattr(Problem, "solve", stalling)
        return stalled

    return install


@pytest.mark.parametrize("penalty", ["lasso", "scad"])
def test_many_failures_are_counted_and_warned_of_and_none_wins(data, stall, penalty):
    usual = mpr.select(data, **MODEL, penalty=penalty)
    limit = usual.lam[0] / 2
    stalled = stall(lambda lam: lam[:, 1] > limit)
    with pytest.warns(mpr.DataWarning, match="did not converge") as caught:
        best = mpr.select(data, **MODEL, penalty=penalty)
    assert best.lam[0] <= limit
    assert best.bic > usual.bic
    assert (usual.n_failed, best.n_failed) == (0, len(stalled))
    assert str(caught[0].message).startswith(f"{len(stalled)} of the ")


def test_a_few_failures_are_counted_without_a_warning(data, stall):
    stalled = stall(lambda lam: (np.arange(len(lam)) == 1) & (len(stalled) < 3))
    assert mpr.select(data, **MODEL).n_failed == 3


def test_a_winner_that_cannot_be_fitted_again_gives_way(data, stall):
    usual = mpr.select(data, **MODEL, penalty="lasso")
    stall(lambda lam: (lam[:, 1] == usual.lam[0]) & (len(lam) == 1))
    best = mpr.select(data, **MODEL, penalty="lasso")
    assert best.lam != usual.lam
    assert best.n_failed >= 1
    assert best.bic == pytest.approx(usual.bic, abs=1)


def test_nothing_but_failures_leaves_the_empty_model_with_a_warning(data, stall):
    empty = mpr.fit(data, **MODEL, scale="1")
    stall(lambda lam: np.ones(len(lam), bool))
    with pytest.warns(mpr.DataWarning, match="did not converge"):
        assert mpr.select(data, **MODEL).bic == pytest.approx(empty.bic)
    with pytest.raises(mpr.ConvergenceError, match="did not reach a maximum"):
        mpr.fit(data, **MODEL, penalty="lasso", lam=0.02)


def test_negative_degrees_of_freedom_cannot_win(data):
    scad = Penalised(prepare(data, **MODEL).problem, "scad")
    fits = scad.fit(np.full((2, 2), 0.05))
    fits.df[1, 2] = -5
    assert np.isinf(scad.values(fits)).tolist() == [False, True]


@pytest.mark.parametrize("n", [100, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_the_printed_iteration_fails_where_ours_converges(draw, n, seed):
    problem = prepare(draw(n, seed), **MODEL).problem
    thetas, printed = iterates(problem, 0.05, 100, as_printed=True)
    ours = iterates(problem, 0.05, 10, as_printed=False)[1]
    assert ours[0] == printed[0]
    assert ours[-1] < 1e-4
    assert printed.min() > 1
    assert (thetas[-1] * thetas[-2] < 0).any()  # a coefficient is still jumping across zero

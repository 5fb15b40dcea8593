"""One pass over synthetic data: the likelihood against scipy.stats, its derivatives against finite differences."""

import numpy as np
import pytest
from scipy import integrate, stats

from mpr.kernel.families import FAMILIES
from mpr.kernel.state import BLOCK
from mpr.selection.observations import Observations
from mpr.selection.problem import Problem

each_family = pytest.mark.parametrize("family", FAMILIES)
# Rows, scale coefficients and shape coefficients. None means the scale's own covariates.
LAYOUTS = [
    (60, 1, 1),
    (61, 3, 6),
    (62, 9, 2),
    (63, 4, 8),
    (64, 5, 5),
    (65, 4, None),
    (66, 11, None),
    (BLOCK, 2, 3),
    (BLOCK + 1, 6, None),
    (2 * BLOCK + 37, 7, 5),
]


KINDS = ["entry", "left", "interval", "narrow", "weights", "mixed"]


def observe(kind, rng, n):
    """Every kind has exact and right-censored rows among its own."""
    time, event = rng.uniform(0.05, 3, n), 1.0 * (rng.random(n) < 0.7)
    if kind == "right":
        return Observations(time, event)
    own = np.where(rng.random(n) < 0.3, "right", rng.choice(KINDS[:4], n) if kind == "mixed" else kind)
    entry = time * rng.random(n) * ((own == "entry") | ((kind == "mixed") & (rng.random(n) < 0.3)))
    ends = [time, time + rng.exponential(size=n), time * (1 + 10 ** rng.uniform(-12, -4, n))]
    upper = np.select([own == "left", own == "interval", own == "narrow"], ends, np.inf)
    weights = rng.exponential(size=n) if kind in ("weights", "mixed") else None
    return Observations(np.where(own == "left", entry, time), event * np.isinf(upper), upper, entry, weights=weights)


def make(family, n, p, q, kind="right"):
    rng = np.random.default_rng(n)
    X, Z = (np.vstack([np.ones(n), rng.normal(size=(width - 1, n))]) for width in (p, q or p))
    problem = Problem(FAMILIES[family], X, Z if q else X.copy(), observe(kind, rng, n))
    return problem, rng.normal(0, 0.2, len(X) + len(Z))


def one_row(family, time, event=0.0, upper=np.inf):
    one = np.ones((1, 1))
    return Problem(FAMILIES[family], one, one, Observations(*np.array([[time], [event], [upper]])))


def predictors(problem, theta):
    return theta[: len(problem.X)] @ problem.X, theta[len(problem.X) :] @ problem.Z


def distribution(family, scale, shape):
    tau, gamma = np.exp(scale), np.exp(shape)
    if family == "gompertz":
        return stats.gompertz(tau / shape, scale=1 / shape)
    if family == "lognormal":
        return stats.lognorm(gamma, scale=tau)
    if family == "weibull_aft":
        return stats.weibull_min(gamma, scale=tau)
    return {"weibull": stats.weibull_min, "loglogistic": stats.fisk}[family](gamma, scale=tau ** (-1 / gamma))


def assert_derivatives_match(problem, theta, h=1e-5, rtol=1e-6):
    here = problem.evaluate(theta[None])
    above, below = (problem.evaluate(theta + step * np.eye(len(theta))) for step in (h, -h))
    close = {"rtol": rtol, "atol": rtol / 100 * problem.n}
    np.testing.assert_allclose(here.score[0], (above.loglik - below.loglik) / (2 * h), **close)
    np.testing.assert_allclose(here.I0[0], (below.score - above.score) / (2 * h), **close)


@each_family
@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
def test_score_and_information_match_finite_differences(family, layout):
    assert_derivatives_match(*make(family, *layout))


@each_family
@pytest.mark.parametrize("kind", KINDS)
def test_they_match_for_every_kind_of_observation(family, kind):
    assert_derivatives_match(*make(family, BLOCK + 50, 3, 2, kind))


@each_family
@pytest.mark.parametrize("case", [*LAYOUTS, *((BLOCK + 50, 3, 2, kind) for kind in KINDS)], ids=str)
def test_the_likelihood_is_scipys(family, case):
    problem, theta = make(family, *case)
    if family == "gompertz":  # SciPy has no negative shapes
        theta[len(problem.X) :] /= 5
        theta[len(problem.X)] = 0.7
    law, seen = distribution(family, *predictors(problem, theta)), problem.observed
    expected = np.where(seen.event, law.logpdf(seen.time), law.logsf(seen.time))
    if seen.upper is not None:
        width = seen.upper - seen.time
        with np.errstate(all="ignore"):
            wide = law.logsf(seen.time) + np.log(-np.expm1(law.logsf(seen.upper) - law.logsf(seen.time)))
            narrow = law.logpdf(seen.last_seen) + np.log(width)
        expected = np.select([np.isinf(width), width < 1e-5], [expected, narrow], wide) - law.logsf(seen.entry)
    assert problem.evaluate(theta[None]).loglik[0] == pytest.approx(expected @ seen.multiplier, rel=1e-10)


@each_family
@pytest.mark.parametrize("time", [1e-6, 1.0, 40.0], ids=["early", "middle", "far in the tail"])
@pytest.mark.parametrize("width", [1e-14, 1e-11])
def test_a_very_narrow_interval_is_an_exact_time(family, time, width):
    theta, upper = np.array([[0.3, 0.2]]), time * (1 + width)
    exact, narrow = one_row(family, time, 1.0).evaluate(theta), one_row(family, time, upper=upper).evaluate(theta)
    assert narrow.loglik[0] - np.log(upper - time) == pytest.approx(exact.loglik[0], rel=1e-9)
    np.testing.assert_allclose(narrow.score, exact.score, rtol=1e-8, atol=1e-9)
    np.testing.assert_allclose(narrow.I0, exact.I0, rtol=1e-8, atol=1e-9)


@each_family
@pytest.mark.parametrize(("time", "upper"), [(0, 1e-14), (1e-14, 2e-14), (60, 60.01), (60, 600)])
def test_an_interval_far_in_either_tail_has_the_integral_of_the_density(family, time, upper):
    problem, theta = one_row(family, time, upper=upper), np.array([0.3, 0.05])
    law = distribution(family, *theta)
    with np.errstate(all="ignore"):
        expected = integrate.tanhsinh(lambda u: law.logpdf(u * upper), time / upper, 1, log=True, rtol=-30).integral
    assert problem.evaluate(theta[None]).loglik[0] == pytest.approx(expected.real + np.log(upper), rel=1e-9)
    assert_derivatives_match(problem, theta, h=1e-4, rtol=1e-4)


@pytest.mark.parametrize("gamma", [0, 1e-300, 1e-12, -1e-8, 1e-4, -0.01, 0.4999, 0.5, -0.5, -0.5001, 2, -4])
def test_gompertz_is_exact_at_and_near_a_zero_shape(gamma):
    """One event at t = 1 with tau = 1, so that the derivatives are the moments of exp(gamma s) over (0, 1)."""
    found = one_row("gompertz", 1.0, 1.0).evaluate(np.array([[0.0, gamma]]))
    m0, m1, m2 = (integrate.quad(lambda s, k: s**k * np.exp(gamma * s), 0, 1, args=(k,))[0] for k in range(3))
    np.testing.assert_allclose([*found.loglik, *found.score[0]], [gamma - m0, 1 - m0, 1 - m1], rtol=0, atol=1e-13)
    np.testing.assert_allclose(found.I0[0], [[m0, m1], [m1, m2]], rtol=1e-13)


@pytest.mark.parametrize("size", [0, 1e-9, 1e-3])
def test_gompertz_derivatives_match_across_a_zero_shape(size):
    problem, theta = make("gompertz", 80, 3, 3)
    theta[3:] *= size
    assert_derivatives_match(problem, theta)


@each_family
def test_a_familys_curves_are_scipys(family):
    rng = np.random.default_rng(0)
    t, scale, shape = rng.uniform(0.05, 3, 50), rng.normal(-1, 0.5, 50), rng.uniform(0.05, 0.8, 50)
    ours, law = FAMILIES[family], distribution(family, scale, shape)
    np.testing.assert_allclose(ours.log_hazard(t, scale, shape), law.logpdf(t) - law.logsf(t), atol=1e-10)
    np.testing.assert_allclose(ours.log_cumulative_hazard(t, scale, shape), np.log(-law.logsf(t)), atol=1e-10)
    np.testing.assert_allclose(ours.time_at(-law.logsf(t), scale, shape), t, rtol=1e-9)


@pytest.mark.parametrize("family", ["weibull", "gompertz"])
def test_an_overflow_is_not_a_finite_likelihood(family):
    """The line search relies on this to refuse a step that goes too far."""
    problem, _ = make(family, 60, 1, 1)
    assert not (problem.evaluate(np.array([[800.0, 0], [0, 800.0]])).loglik > -np.inf).any()

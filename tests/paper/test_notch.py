"""The faulty curvature, the two searches that use it, and what is counted of them. All data are synthetic."""

import numpy as np
import pandas as pd
import pytest

from mpr.paper.methods import TUNINGS, Method
from mpr.paper.notch import curvature, evolution, findings, planted
from mpr.paper.notch.mechanism import WATCHED, Mechanism
from mpr.paper.notch.replicates import SCENARIOS, in_a_notch, outcome
from mpr.paper.notch.study import NotchStudy, scad_cells
from mpr.paper.simulation import chance
from mpr.paper.simulation.replicates import Outcomes
from mpr.paper.simulation.study import compare
from mpr.selection.demonstration import penalty_value, smoothed_absolute


@pytest.fixture(scope="module")
def mechanism():
    return Mechanism()


@pytest.fixture(scope="module")
def notch(study):
    return NotchStudy(study)


@pytest.mark.parametrize(("multiple", "sign"), [(1, -1), (3.7, 1)])
def test_the_half_smoothed_penalty_jumps_at_each_knot_and_the_packages_does_not(multiple, sign):
    lam = 0.1
    sides = multiple * lam + 1e-4 + np.array([-1e-7, 1e-7])
    faulty, right = curvature.half_smoothed(sides, lam), penalty_value("scad", smoothed_absolute(sides), lam)
    assert np.diff(faulty) == pytest.approx(sign * curvature.jump(multiple * lam), rel=0.01)
    assert abs(np.diff(right)) < 0.01 * abs(np.diff(faulty))


def test_the_analytic_curvature_gives_the_packages_bic_and_standard_errors(mechanism):
    scad = mechanism.scad
    fit, estimate = scad.fit(np.array([[0.15, 0.09]])), scad.estimate((0.15, 0.09))
    assert curvature.bic(scad, fit, curvature.analytic(fit)) == pytest.approx(estimate.bic)
    errors = curvature.standard_errors(fit, curvature.analytic(fit))[0]
    np.testing.assert_allclose(errors, np.sqrt(np.diag(estimate.covariance)), rtol=1e-6)


def test_finite_differences_are_right_except_in_a_narrow_notch(mechanism):
    curves, notch = mechanism.curves, mechanism.notch
    assert 1e-5 < np.ptp(notch.index) < 1e-4
    assert notch["se_finite"].max() < 0.01 * notch["se_analytic"].min()
    np.testing.assert_allclose(notch["bic_analytic"] - notch["bic_finite"], np.log(500), rtol=0.15)
    beside = curves.loc[mechanism.lam - 1e-3 : mechanism.lam + 1e-3].drop(notch.index)
    np.testing.assert_allclose(beside["se_finite"], beside["se_analytic"], rtol=0.01)


def test_planted_notches_lie_where_finite_differences_put_the_deepest(mechanism):
    scad, curves = mechanism.scad, mechanism.curves
    lam = np.repeat(curves["bic_analytic"].idxmin(), 2)
    start = planted.Choice(lam, scad.fit(lam[None]), np.zeros(22), curves["bic_analytic"].min())
    found = planted.deepest(scad, start, np.array([True, True]))
    assert found.bic < start.bic
    assert found.lam[0] == pytest.approx(curves["bic_finite"].idxmin(), rel=0.03)
    assert np.count_nonzero(found.notches) == 1


def test_a_notch_is_recognised_by_its_standard_error(mechanism):
    scad, lam = mechanism.scad, np.full((1, 2), mechanism.lam)
    fit = scad.fit(lam)
    both = [outcome(scad, fit, bend) for bend in (curvature.analytic(fit), curvature.finite_difference(scad, fit, lam))]
    assert in_a_notch(Outcomes(*map(np.array, zip(*both, strict=True)))).tolist() == [False, True]
    assert both[1].se.flat[WATCHED] < 1e-3


def test_evolution_improves_and_reaches_the_least_bic_outside_the_notches(mechanism):
    scad = mechanism.scad
    stops = list(evolution.evolve(scad, 1, np.random.default_rng(0)))
    values = [curvature.bic(scad, fit, n_sigma)[0] for _, fit, n_sigma in stops]
    assert tuple(generation for generation, *_ in stops) == evolution.STOPS
    assert values == sorted(values, reverse=True)
    grid = np.linspace(0.01, 0.5, 200).repeat(2).reshape(-1, 2)
    fits = scad.fit(grid)
    assert values[-1] < curvature.bic(scad, fits, curvature.finite_difference(scad, fits, grid)).min() + 0.5


def test_a_search_that_finds_no_notch_is_the_main_study(notch, study):
    for key, found in notch.results(0).items():
        ours = study.results[key]
        np.testing.assert_allclose(found.estimate, ours.estimate, atol=1e-3)  # `select` centres the covariates
        np.testing.assert_allclose(found.se, ours.se * (ours.estimate != 0), atol=1e-6)
        np.testing.assert_allclose(found.slope_mse, ours.slope_mse, atol=1e-6)


def test_a_search_that_finds_every_notch_mostly_ends_in_one(notch):
    keys = [(scenario, Method("scad", tuning)) for scenario in SCENARIOS for tuning in TUNINGS]
    never, always = (np.mean([in_a_notch(notch.results(p)[key]) for key in keys]) for p in (0, 1))
    assert never < 0.1 < 0.6 < always


def test_the_probability_is_fitted_to_one_table_alone(study, notch, monkeypatch):
    def printed(probability):
        return compare(scad_cells(), notch.results(probability))["value"]

    cells = scad_cells()
    own = (cells["tuning"] == "single") & (cells["censoring"] == 0.25)
    for there, elsewhere in ((0, 1), (1, 0)):
        made_up = cells.assign(published=printed(there).where(own, printed(elsewhere)))
        monkeypatch.setattr("mpr.paper.notch.study.scad_cells", made_up.copy)
        fitted = NotchStudy(study).probability
        pd.testing.assert_series_equal(printed(fitted)[own], printed(there)[own])


def test_the_tallies_cover_every_cell_of_scad_once(notch):
    intervals, others = findings.tally(notch), findings.tally(notch, intervals=False)
    assert (intervals.cells, others.cells) == (192, 288)
    assert intervals.with_notches + others.with_notches == len(findings.left_table(notch).data)
    assert intervals.without - intervals.mended + intervals.broken == intervals.with_notches
    totals = findings.tally_table(notch).data.iloc[-1, 1:].tolist()
    assert totals == [intervals.without, intervals.with_notches, others.without, others.with_notches]


def test_chance_alone_makes_few_cells_disagree(study, monkeypatch):
    monkeypatch.setattr(chance, "RESAMPLES", 3)
    counts = chance.disagreements(study)
    assert len(counts) == 6
    assert counts.mean() < 0.01 * 1440
    monkeypatch.setattr(chance.agreement, "STANDARD_ERRORS", 0.05)
    assert chance.disagreements(study).mean() > 100

"""Our own studies, on a few synthetic replicates."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

import mpr
from mpr.paper.beyond import families, intervals, scores
from mpr.paper.beyond.rivals import SCENARIOS, SELECTORS, Rivals
from mpr.paper.lung.analysis import ncctg
from mpr.paper.methods import DEFAULT, ORACLE, STEPWISE
from mpr.paper.simulation import claims
from mpr.paper.simulation.design import TRUTH, Scenario, example

MODEL = {"time": "time", "event": "event"}


@pytest.fixture(scope="module")
def rivals(study):
    return Rivals(study)


@pytest.fixture(scope="module")
def by_family(study):
    return families.FamilyStudy(study.settings)


def with_results(original, change):
    other = object.__new__(type(original))
    other.settings, other.results = original.settings, {key: change(*key, o) for key, o in original.results.items()}
    return other


def test_stepwise_and_the_oracle_see_the_studys_data(rivals):
    data, scenario = example(500, replicate=1), Scenario(n=500)
    oracle = mpr.fit(data, **MODEL, scale="x1 + x7 + x8", shape="x1 + x5 + x6")
    np.testing.assert_allclose(rivals.results[scenario, ORACLE].estimate[1][TRUTH != 0], oracle.coef)
    np.testing.assert_allclose(rivals.results[scenario, STEPWISE].estimate[1].ravel(), mpr.stepwise(data, **MODEL).coef)
    assert all(scores.true_model(rivals.results[each, ORACLE]).value == 1 for each in SCENARIOS)


@pytest.mark.parametrize(("error", "wins"), [(0, 6), (99, 0)])
def test_whichever_method_wins_is_reported(rivals, error, wins):
    rigged = with_results(rivals, lambda _, m, o: o._replace(slope_mse=np.full((3, 2), error)) if m == STEPWISE else o)
    assert rigged.wins(scores.squared_error, more_is_better=False) == wins
    shown = [cell for (row, _), cell in rigged.table().cells.items() if row == ("MSE, scale plus shape", "Stepwise")]
    assert [cell.bold for cell in shown] == [bool(wins)] * 6


def test_stability_compares_each_selection_with_its_resamples(rivals):
    first, again = (results[Scenario(n=100), DEFAULT].estimate for results in (rivals.results, rivals.resampled))
    expected = [len(set(np.flatnonzero(a)) ^ set(np.flatnonzero(b))) for a, b in zip(first[:2], again, strict=True)]
    assert rivals.changes(DEFAULT, 100).tolist() == expected
    assert sum(expected) > 0
    assert len(rivals.stability_table().cells) == len(SELECTORS) * 6


def test_a_refit_keeps_the_selection_and_undoes_the_shrinkage(rivals):
    before, after = (intervals.outcomes(rivals, Scenario(n=500), (DEFAULT, refit)).estimate for refit in (False, True))
    np.testing.assert_array_equal(before == 0, after == 0)
    assert np.abs(after[:, scores.TRUE_EFFECTS]).sum() > np.abs(before[:, scores.TRUE_EFFECTS]).sum()
    cells = intervals.table(rivals).cells
    covered = scores.covered(rivals.results[Scenario(n=500), ORACLE])
    expected = f"{covered.mean():.2f} ({covered.mean(axis=0).min():.2f})"
    assert cells[("Oracle", "as is"), ("25% censored", "n = 500")] == expected


def test_the_advice_follows_from_the_numbers(rivals):
    def widths(scenario, method, found):
        return found._replace(se=0 * found.se, refit_se=0 * found.se + 9 * (scenario.n == 1000))

    advice = intervals.advice_table(with_results(rivals, widths)).data.set_index("n")["advice"]
    assert advice[100] == advice[500] == "None of these is usable."
    assert advice[1000] == "Usable: ALASSO, then refit."


def test_the_figures_draw_the_studys_numbers(rivals):
    left, right = rivals.figure(), intervals.figure(rivals)
    plt.close(left)
    plt.close(right)
    expected = [rivals.score(scores.true_model, DEFAULT, n) for n in (100, 500, 1000)]
    assert list(left.axes[0].containers[0].lines[0].get_ydata()) == expected
    covered = scores.covered(rivals.results[Scenario(n=100), DEFAULT]).mean(axis=0)
    np.testing.assert_array_equal(right.axes[0].lines[0].get_ydata(), covered)


@pytest.mark.parametrize("family", families.FAMILIES)
def test_each_family_recovers_its_own_coefficients(by_family, family):
    found = by_family.results[Scenario(n=1000, family=family), DEFAULT]
    np.testing.assert_allclose(found.estimate.mean(axis=0), TRUTH, atol=0.15)
    cell = by_family.table().cells[(families.FAMILIES[family], "1000"), ("true model",)]
    assert cell == f"{((found.estimate == 0) == (TRUTH == 0)).all(axis=(1, 2)).mean():.3f}"


@pytest.mark.parametrize(
    ("spoilt", "verdict"), [((), claims.HOLDS), (("gompertz",), claims.IN_PART), (families.FAMILIES, claims.FAILS)]
)
def test_the_claim_about_other_families_can_fail(by_family, spoilt, verdict):
    rigged = with_results(by_family, lambda s, _, o: o._replace(estimate=0 * o.estimate + TRUTH + (s.family in spoilt)))
    assert f"distributions {verdict}." in rigged.sentence()


def test_families_are_compared_by_bic():
    cohort = replace(ncctg(), title="cohort")
    cells = families.cohort_table([cohort]).cells
    bics = {title: mpr.fit(cohort.data, **cohort.model, family=name).bic for name, title in families.FAMILIES.items()}
    for title, bic in bics.items():
        assert cells[("cohort", "no penalty"), (title,)][:2] == (f"{bic:.1f}", bic == min(bics.values()))

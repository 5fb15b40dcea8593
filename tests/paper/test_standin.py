"""The synthetic stand-in for the paper's lung-cancer records."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import mpr
from mpr.model.datasets import data_path
from mpr.model.nonparametric.kaplan_meier import kaplan_meier
from mpr.paper import published
from mpr.paper.lung import standin
from mpr.paper.lung.schema import FACTORS
from mpr.paper.lung.standin import generator, targets
from mpr.paper.lung.standin.__main__ import write
from mpr.paper.lung.standin.follow_up import draw_follow_up
from mpr.paper.lung.standin.weibull import Weibull

SEEDS = [0, 1, 2]
generate = cache(standin.generate)


def missed(cohort):
    report = standin.calibration(cohort)
    return set(report.loc[~report["met"], "target"])


def test_the_shipped_files_are_the_generators(tmp_path):
    write(tmp_path)
    for name in ["lung_standin.csv", "lung_standin_levels.csv"]:
        # Another machine may round the last decimal of a time the other way.
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name), pd.read_csv(data_path(name)), rtol=0, atol=1.5e-4)
    assert pd.read_csv(tmp_path / "lung_standin.csv")["time"].equals(generate(0)["time"])


def test_columns_and_levels_are_in_the_papers_order():
    cohort = generate(0)
    assert list(cohort) == ["time", "event", *FACTORS]
    assert {name: tuple(cohort[name].cat.categories) for name in FACTORS} == FACTORS


@pytest.mark.parametrize("seed", SEEDS)
def test_every_target_is_met(seed):
    assert missed(generate(seed)) == set()


def test_seeds_give_different_cohorts():
    assert (generate(0)["time"] != generate(1)["time"]).mean() > 0.99


@pytest.mark.parametrize(
    ("spoil", "target"),
    [
        (lambda c: c.iloc[1:], "Patients"),
        (lambda c: c.assign(event=c["event"].mask(c["time"] > 15, 1)), "Deaths"),
        (lambda c: c.assign(time=c["time"] + 0.5), "Times beyond 20 months"),
        (lambda c: c.assign(time=c["time"] * 0.98), "Largest error in the 52 unpenalised estimates"),
        (lambda c: pd.concat([c, c], ignore_index=True), "Share of their standard errors within 25%"),
        (lambda c: c.assign(time=c["time"] * 0.8), "Median survival (months)"),
        (lambda c: c.assign(time=c["time"] * 0.8), "One-year survival"),
        (lambda c: c.assign(time=c["time"] * 0.7), "One-year survival after surgery"),
    ],
)
def test_each_check_can_fail(spoil, target):
    assert target in missed(spoil(generate(0)))


def test_a_target_out_of_reach_is_an_error_that_names_it(monkeypatch):
    monkeypatch.setattr(generator, "ATTEMPTS", 1)
    monkeypatch.setattr(generator, "_attempt", lambda rng: generate(0).iloc[1:])
    with pytest.raises(mpr.ConvergenceError, match=r"from seed 7 .* 'Patients'"):
        standin.generate(7)


def test_the_penalised_fits_play_no_part(tmp_path, monkeypatch):
    expected = generate(0)
    table = pd.read_csv(data_path("published/lung_coefficients.csv"))
    (tmp_path / "published").mkdir()
    table.query("table == 5 and penalty == 'none'").to_csv(tmp_path / "published/lung_coefficients.csv", index=False)
    monkeypatch.setattr(published, "data_path", tmp_path.joinpath)
    pd.testing.assert_frame_equal(standin.generate(0), expected, check_exact=True)


def test_rounding_errors_do_not_change_the_cohort(monkeypatch):
    expected = generate(0)
    monkeypatch.setattr(generator, "unpenalised_fit", lambda: targets.unpenalised_fit() * (1 + 1e-13))
    pd.testing.assert_frame_equal(standin.generate(0), expected, rtol=0, atol=1.5e-4)


def test_no_time_is_beyond_the_patients_own_follow_up(monkeypatch):
    drawn = []

    def recording(rng):
        drawn.append(draw_follow_up(rng))
        return drawn[-1]

    monkeypatch.setattr(generator, "draw_follow_up", recording)
    cohort = standin.generate(0)
    follow_up = drawn[-1].round(generator.DECIMALS)
    assert (cohort["time"] <= follow_up).all()
    assert (cohort["time"] == follow_up)[cohort["event"] == 0].all()


@pytest.mark.parametrize("seed", SEEDS)
def test_times_look_like_a_draw_from_the_model(seed):
    cohort = generate(seed)
    time, died = cohort["time"].to_numpy(), cohort["event"].to_numpy(dtype=bool)
    assert time.min() > 0.03
    assert np.unique(time[died].round(2), return_counts=True)[1].max() <= 8
    assert (time[~died] < 7.9).sum() < 20

    model = Weibull.of(cohort[list(FACTORS)], targets.unpenalised_fit()["estimate"])
    cox_snell = kaplan_meier(model.cumulative_hazard(time), died)
    assert np.abs(cox_snell["estimate"] - np.exp(-cox_snell["time"])).max() < 0.05


def test_the_assumptions_hold():
    cohort = generate(0)
    table = standin.assumptions(cohort)
    np.testing.assert_allclose(table["standin"], table["assumed"], atol=1 / len(cohort))
    assert (cohort.query("treatment == 'surgery'")["metastases"] == "no").mean() > 0.6
    assert (cohort[cohort["treatment"].str.startswith("chemo")]["cell_type"] == "small cell").mean() > 0.6
    assert (cohort.query("sodium == 'missing'")["albumen"] == "missing").mean() > 0.5

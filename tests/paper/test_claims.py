"""The paper's claims as code: each must be able to hold, and able to fail."""

import numpy as np
import pandas as pd
import pytest

from mpr.paper import published
from mpr.paper.simulation import claims, findings
from mpr.paper.simulation.claims import FAILS, HOLDS, IN_PART

CLAIMS = claims.SELECTION + claims.INFERENCE + claims.TIME
RANGES = {"C": 7, "IC": 3, "PT": 1, "CP": 1, "MSE": 1, "SE": 0.3, "SEE": 0.3, "estimate": 2}


def as_metrics(cells, minutes=None):
    times = published.read("timing")
    times = times if minutes is None else times.assign(minutes=minutes)
    by_penalty = times.pivot(index=["n", "tuning"], columns="penalty", values="minutes")
    return claims.by_metric(cells, "published") | {"time": by_penalty}


def verdict(start, cells):
    (claim,) = (claim for claim in CLAIMS if claim.statement.startswith(start))
    return claims.judge(claim.test(as_metrics(cells)))[0]


@pytest.fixture(scope="module")
def worlds():
    """The published tables, then synthetic ones full of noise."""
    rng, cells = np.random.default_rng(0), published.cells()
    top = cells["metric"].map(RANGES)
    noise = [(cells.assign(published=top * rng.random(len(cells))), rng.uniform(1, 9, 18)) for _ in range(8)]
    perfect = cells.assign(published=top.astype(float))
    return [as_metrics(cells), as_metrics(perfect), *(as_metrics(*world) for world in noise)]


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.statement)
def test_no_claim_is_vacuous(claim, worlds):
    comparisons = [claim.test(world).to_numpy() for world in worlds]
    assert {found.dtype for found in comparisons} == {np.dtype(bool)}
    assert comparisons[0].size >= 3
    assert comparisons[0].any()
    assert FAILS in {claims.judge(claim.test(world))[0] for world in worlds}


def test_no_comparison_is_with_a_missing_cell(worlds):
    """NaN compares as false, and would count against a claim."""
    assert not any(table.isna().any(axis=None) for table in worlds[0].values())


@pytest.mark.parametrize(
    ("start", "key", "one", "other"),
    [
        ("Selection and estimation improve", "n", 100, 1000),
        ("SCAD selects better", "penalty", "scad", "lasso"),
        ("ALASSO selects best", "penalty", "alasso", "lasso"),
        ("A second λ improves SCAD", "tuning", "single", "separate"),
        ("More censoring", "censoring", 0.25, 0.5),
        ("SCAD's intervals are worse", "penalty", "scad", "alasso"),
        ("LASSO's standard errors", "metric", "SE", "SEE"),
    ],
)
def test_reversing_the_data_reverses_the_verdict(start, key, one, other):
    cells = published.cells()
    assert verdict(start, cells) != FAILS
    assert verdict(start, cells.replace({key: {one: other, other: one}})) == FAILS


@pytest.mark.parametrize(("passed", "expected"), [(20, HOLDS), (18, HOLDS), (17, IN_PART), (10, IN_PART), (9, FAILS)])
def test_the_thresholds_are_nine_in_ten_and_a_half(passed, expected):
    assert claims.judge(pd.Series(np.arange(20) < passed)) == (expected, passed, 20)


def test_a_claim_with_no_comparisons_is_an_error():
    with pytest.raises(ValueError, match="no comparisons"):
        claims.judge(pd.Series([], dtype=bool))


def test_each_source_is_judged_on_its_own_cells(study, altered):
    cells = study.cells.assign(value=study.cells["published"].where(study.cells["design"] == "written", 7.0))
    judged = findings.verdicts(altered(cells=cells)).values()
    assert all(by["written"] == by["published"] for by in judged)
    assert sum(by["inferred"][0] != by["published"][0] for by in judged) > 10

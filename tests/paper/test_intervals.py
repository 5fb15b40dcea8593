"""The chapter on intervals, which takes the paper's methods from the study and the rest from benchmarks."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from mpr.paper import measured
from mpr.paper.beyond import bootstrap, intervals, scores
from mpr.paper.methods import DEFAULT, ORACLE
from mpr.paper.simulation.design import CENSORING, Scenario


def test_the_study_gives_the_papers_methods_and_the_benchmark_their_rivals(study):
    refits = [scores.refitted(study.results[Scenario("written", share, 500), DEFAULT]) for share in CENSORING]
    expected = np.mean([scores.coverage(found).value for found in refits])
    assert intervals.coverage(study, 500, DEFAULT, refit=True) == pytest.approx(expected)

    kept = measured.read(intervals.RIVALS).query("n == 100 and censoring == 0.25").groupby("method")["coverage"]
    cell = intervals.table(study).cells[(intervals.EXPLAIN, "as is"), ("25% censored", "n = 100")]
    assert cell == f"{kept.mean()[intervals.EXPLAIN]:.2f} ({kept.min()[intervals.EXPLAIN]:.2f})"
    figure = intervals.figure(study)
    plt.close(figure)
    assert list(figure.axes[0].lines[2].get_ydata()) == kept.get_group(ORACLE.title).tolist()


def test_each_table_of_the_bootstrap_shows_its_own_part_of_the_benchmark():
    kept = measured.read("bootstrap_coverage_explain").query("interval == 'explain, bootstrap' and term == 'effects'")
    assert bootstrap.mean("explain, bootstrap") == pytest.approx(kept["coverage"].mean())
    assert bootstrap.error("explain, bootstrap") == pytest.approx(np.hypot(*kept["error"]) / 2)
    for table, kinds in ((bootstrap.table(), bootstrap.PAPERS), (bootstrap.explain_table(), bootstrap.EXPLAIN)):
        assert {column for _, (column,) in table.cells} == set(kinds)

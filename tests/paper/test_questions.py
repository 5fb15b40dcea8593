"""The cells that hang on each question to the authors, and the zip plot."""

import matplotlib.pyplot as plt
import numpy as np

from mpr.paper.methods import DEFAULT
from mpr.paper.simulation import figures, questions
from mpr.paper.simulation.design import TRUTH, Scenario


def test_each_cell_goes_to_the_question_that_would_explain_it(study, altered):
    cells = study.cells.assign(agrees=True)
    first = "n == 100 and tuning == 'single' and component == 'scale'"
    for which in (
        "design == 'written' and table == 3 and metric == 'SE' and index == 0",
        "design == 'written' and table == 1 and metric == 'MSE' and penalty != 'scad'",
        "table == 11 and metric == 'CP' and index > 0",  # SCAD's, at 50% censoring and under both designs
        "design == 'inferred' and table == 7 and metric == 'SEE'",
    ):
        cells.loc[cells.query(f"{first} and {which}", engine="python").index, "agrees"] = False
    changed = altered(cells=cells)
    assert questions.counts(changed).to_dict() == {"variance": 1, "intercept": 2, "scad": 3, "censoring": 4, "none": 0}
    table = questions.table(changed)
    assert len(table.data) == sum(map(int, table.cells.values())) == 10


def test_a_zip_plot_ranks_intervals_by_their_distance_and_colours_those_that_miss(study):
    truth = TRUTH[0, 8]
    outcomes = study.results[Scenario(), DEFAULT]
    estimate, se = np.zeros((2, *outcomes.se.shape))
    estimate[:, 0, 8] = truth + np.array([0.01, -0.3, 0.1])
    se[:, 0, 8] = 0, 0.1, 0.1
    figure = figures.zip_plot(dict.fromkeys("abcd", outcomes._replace(estimate=estimate, se=se)), "scale", 8)
    holds, misses = (np.array(lines.get_segments()) for lines in figure.axes[0].collections)
    np.testing.assert_allclose(holds, [[[truth - 0.096, 100 / 3], [truth + 0.296, 100 / 3]]], atol=1e-4)
    np.testing.assert_allclose(misses[:, 0], [[truth + 0.01, 100], [truth - 0.496, 200 / 3]], atol=1e-4)
    assert figure.axes[0].get_title() == "a: 33%"
    plt.close(figure)

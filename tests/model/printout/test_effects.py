"""The words for a hazard ratio. tests/cli/test_findings.py tries them on whole models."""

import numpy as np
import pandas as pd
import pytest

from mpr.model.printout import effects


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        ([(2, 1.5, 3)] * 3, "The hazard is higher."),
        ([(0.8, 0.6, 1.01)] * 3, "The hazard shows no clear difference."),
        ([(0.8, 0.6, 1.0)] * 3, "The hazard seems lower, though some resamples find no difference."),
        ([(2, 1.0, 3)] * 3, "The hazard seems higher, though some resamples find no difference."),
        ([(1, 1, 1)] * 3, "The model has no difference between these."),
        ([(0.1, np.nan, np.nan)] * 3, "The data cannot measure this effect."),
        ([(0.5, 0.3, 0.9), (0.51, 0.4, 0.7), (0.52, 0.3, 0.9)], "The hazard is lower."),
        ([(3, 2, 4), (1, 0.8, 1.2), (0.5, 0.3, 0.8)], "The hazard is higher at first and lower later."),
        ([(0.2, 0.1, 0.3), (0.4, 0.3, 0.5), (0.6, 0.4, 0.9)], "is lower, and the difference fades with time."),
        ([(0.2, 0.1, 0.5), (0.4, 0.3, 0.5), (0.6, 0.4, 1.1)], "lower early on, and the difference may fade with time."),
        ([(1, 0.8, 1.2), (2, 1.5, 3), (3, 2, 4)], "is higher later on, and the difference grows with time."),
        ([(1.4, 0.8, 3), (2, 1.5, 3), (3, 0.9, 9)], "is higher for a time, and the difference may grow with time."),
    ],
)
def test_a_verdict_claims_only_what_the_intervals_show(rows, verdict):
    ratios = pd.DataFrame(rows, columns=["estimate", "lower", "upper"]).assign(time=[1, 2, 3])
    assert effects.in_sentences(ratios, is_in_shape=True)[0].endswith(verdict)


def test_an_extreme_ratio_brings_a_hint_in_place_of_its_digits():
    ratios = pd.DataFrame({"estimate": 1e9, "lower": 1e7, "upper": np.inf, "time": [1, 2, 3]})
    _, figures = effects.in_sentences(ratios, is_in_shape=False)
    assert figures.startswith("The ratio is over 1,000 at all times. ")
    assert "give the outcome away" in figures

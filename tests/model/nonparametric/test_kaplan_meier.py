"""Kaplan-Meier against R's `survfit`, and by hand."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr
from mpr.model.nonparametric.kaplan_meier import kaplan_meier

FROM_R = pd.read_csv(Path(__file__).parents[2] / "reference" / "stored" / "kaplan_meier.csv", index_col="data")


@pytest.mark.parametrize("name", ["veteran", "ncctg"])
def test_the_curve_and_its_limits_match_r(name):
    data = mpr.load(name)
    assert_allclose(kaplan_meier(data.time, data.status)[FROM_R.columns], FROM_R.loc[name], atol=1e-9)


def test_a_row_censored_at_an_event_time_is_still_at_risk():
    curve = kaplan_meier([1, 2, 2, 3, 4], [0, 1, 0, 1, 0])
    assert_allclose(curve[["time", "estimate"]], [[2, 3 / 4], [3, 3 / 8]])


def test_no_events_give_no_steps():
    assert kaplan_meier([1, 2], [0, 0]).empty

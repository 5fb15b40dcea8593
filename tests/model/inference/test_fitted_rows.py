"""Whatever is given row by row carries the data's own index, in a stored result too."""

import datetime
import pickle
import pickletools
from decimal import Decimal
from uuid import UUID

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mpr

ROWS = np.arange(137)
DAYS = pd.date_range("2020-03-01", periods=137, name="day")
INDEXES = {
    "range": pd.RangeIndex(1000, 1274, 2, name="id"),
    "large numbers": pd.Index(2**62 + ROWS[::-1]),
    "repeated": pd.Index(ROWS % 7),
    "floats": pd.Index([np.nan, *ROWS[1:] / 3]),
    "nullable": pd.Index([None, *ROWS[1:]], dtype="Int64"),
    "text": pd.Index([f"p{row}" for row in ROWS], name="karno"),
    "mixed": pd.Index([("a", 1), "b", None, Decimal("1.5"), UUID(int=3), DAYS[0], *ROWS[6:]], tupleize_cols=False),
    "times": DAYS,
    "zoned": DAYS.tz_localize("Europe/Dublin"),
    "offset": DAYS.tz_localize(datetime.timezone(datetime.timedelta(hours=2))),
    "dates": pd.Index(DAYS.date),
    "durations": DAYS - DAYS[0],
    "periods": pd.period_range("2000-01", periods=137, freq="M"),
    "intervals": pd.interval_range(0, 137),
    "factor": pd.CategoricalIndex(np.array(["b", "a"])[ROWS % 2], ["b", "a", "c"], ordered=True),
    "multi": pd.MultiIndex.from_arrays([ROWS % 3, DAYS, list("ab" * 69)[1:]], names=["upper", "day", None]),
}


def tables(result):
    return [result.outcomes, result.covariates, *map(result.residuals, (None, "martingale", "deviance"))]


@pytest.mark.parametrize("dropped", [False, True])
@pytest.mark.parametrize("kind", INDEXES)
def test_every_kind_of_index_is_kept_and_stored_as_plain_data(fit_veteran, veteran, kind, dropped):
    data = veteran.assign(n=np.where(dropped & (ROWS % 10 == 9), 0, 1)).set_axis(INDEXES[kind])
    result = fit_veteran(data, counts="n")
    stored = pickle.dumps(result, protocol=3)
    assert [name for code, name, _ in pickletools.genops(stored) if code.name == "GLOBAL"] == [
        "mpr.model.result _restore"
    ]
    expected = INDEXES[kind][data["n"].to_numpy() > 0]
    for table in tables(result) + tables(pickle.loads(stored)):
        assert table.index.equals(expected)
        assert (table.index.names, table.index.dtype) == (expected.names, expected.dtype)


def test_each_residual_lands_on_its_own_person(fit_veteran, veteran):
    data = veteran.assign(karno=veteran["karno"].where(veteran.index != 5))
    with pytest.warns(mpr.DataWarning, match="Dropped 1"):
        plain, ordered = fit_veteran(data), fit_veteran(data.sort_values("age"))
    both = data.assign(plain=plain.residuals("deviance"), ordered=ordered.residuals("deviance"))
    assert both.index[both["ordered"].isna()].tolist() == [5]
    assert_allclose(both["plain"], both["ordered"], atol=1e-7)
    assert_allclose(ordered.covariates["karno"], data["karno"][ordered.covariates.index])


def test_a_result_shares_no_index_with_its_user(fit_veteran, veteran):
    result = fit_veteran(veteran)
    veteran.index.name = result.outcomes.index.name = "changed"
    assert result.outcomes.index.name is None


@pytest.mark.parametrize("kind", ["repeated", "text", "multi"])
def test_no_plot_or_comparison_depends_on_the_index(fit_veteran, veteran, veteran_mle, kind):
    result = fit_veteran(veteran.set_axis(INDEXES[kind]))
    pd.testing.assert_frame_equal(result.compare("karno", 3), veteran_mle.compare("karno", 3))
    for draw in (lambda fit: mpr.plot.survival(fit, by="karno"), mpr.plot.weibull_check, mpr.plot.cox_snell):
        assert_allclose(*(draw(fit).lines[0].get_xydata() for fit in (result, veteran_mle)))
        plt.close("all")

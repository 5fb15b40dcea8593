"""The two plots draw the numbers of their tables."""

import matplotlib.pyplot as plt
import pytest
from matplotlib.figure import Figure

import mpr

MODEL = {"time": "time", "event": "event", "scale": ["$x$", "noise"], "shape": "z + noise"}


@pytest.fixture(scope="module")
def best(trial):
    return mpr.select(trial.rename(columns={"x": "$x$"}), **MODEL)


def test_each_share_is_drawn_beside_its_name(best):
    boot = best.bootstrap(10)
    ax = mpr.plot.selection_shares(boot, ax=Figure().subplots())
    names = [label.get_text().replace("\\", "") for label in ax.get_yticklabels()]
    assert ax.get_yticklabels()[0].get_text() == r"\$x\$"
    drawn = {
        (("scale", "shape")[index // 2], names[round(y)]): (share, index % 2 == 0)
        for index, line in enumerate(ax.lines)
        for share, y in line.get_xydata()
    }
    table = boot.summary().drop("Intercept", level="term")
    assert drawn == {label: (row["share_selected"], row["selected"]) for label, row in table.iterrows()}


def test_calibration_draws_its_table(best):
    validation = mpr.validate(best)
    ax = mpr.plot.calibration(validation, time=0.5, groups=3)
    plt.close(ax.figure)
    table = validation.calibration(0.5, groups=3)
    assert ax.lines[0].get_xydata() == pytest.approx(table[["predicted", "observed"]].to_numpy())
    assert "0.5" in ax.get_xlabel()


@pytest.mark.parametrize("plot", [mpr.plot.selection_shares, mpr.plot.calibration])
def test_a_result_is_refused_with_advice(best, plot):
    with pytest.raises(mpr.DataError, match="This plot needs"):
        plot(best)

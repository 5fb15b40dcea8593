"""`plot.effect` draws the ratios that `hazard_ratio` gives for the rows that its labels name."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mpr
from mpr import DataError, plot
from mpr.kernel.families import FAMILIES


def labels(ax):
    ax.figure.draw_without_rendering()
    return [text.get_text() for text in ax.get_legend().get_texts()]


def band(ax, index=0):
    heights = ax.collections[index].get_paths()[0].vertices[:, 1]
    return heights.min(), heights.max()


@pytest.mark.parametrize("name", FAMILIES)
def test_a_number_over_time(fit_veteran, veteran, name):
    result = fit_veteran(veteran, family=name)
    ax = plot.effect(result, "karno")
    assert labels(ax) == ["karno: 75, against 40"]
    assert ax.get_title("left") == "At trt = 1, celltype = smallcell."
    times, drawn = ax.lines[0].get_data()
    row = {"trt": 1, "celltype": "smallcell"}
    expected = result.hazard_ratio(row | {"karno": 75}, row | {"karno": 40}, times)
    assert_allclose(drawn, expected["estimate"])
    assert_allclose(band(ax), [expected["lower"].min(), expected["upper"].max()])
    assert_allclose([min(times), max(times)], veteran.query("status == 1")["months"].quantile([0.025, 0.975]))


def test_levels_with_proportional_hazards_are_flat_at_their_coefficients(veteran_mle):
    ax = plot.effect(veteran_mle, "celltype")
    assert labels(ax) == [f"celltype: {level}, against adeno" for level in ("large", "smallcell", "squamous")]
    ratios = np.exp(veteran_mle.coef["scale"].filter(like="celltype"))
    assert_allclose([line.get_ydata() for line in ax.lines[:3]], np.repeat(ratios.to_numpy()[:, None], 200, 1))
    assert_allclose(plot.effect(veteran_mle, "celltype", over="values").lines[0].get_ydata(), [1, *ratios])


def test_a_curve_over_values(fit_veteran, veteran):
    result = fit_veteran(veteran, scale="karno + I(karno**2)", shape="1")
    ax = plot.effect(result, "karno", over="values")
    x, drawn = map(np.asarray, ax.lines[0].get_data())
    assert_allclose(np.log(drawn), np.column_stack([x - 60, x**2 - 3600]) @ result.coef["scale"][1:], atol=1e-10)
    assert veteran["karno"].min() <= x.min() < x.max() <= veteran["karno"].max()
    assert ax.get_title("left") == "Against 60, at time 2.037."
    assert labels(plot.effect(result, "karno", over="values", times=[1, 6])) == ["at time 1", "at time 6"]


def test_values_and_at_choose_the_comparison(fit_veteran, veteran):
    result = fit_veteran(veteran, scale="trt * karno", shape="1")
    _, given = plt.subplots()
    assert plot.effect(result, "trt", values=[2, 1], at={"karno": 30}, times=[1, 2], ax=given) is given
    coef = result.coef["scale"]
    assert_allclose(np.log(given.lines[0].get_ydata()), -coef["trt"] - 30 * coef["trt:karno"])
    assert (labels(given), given.get_title("left")) == (["trt: 1, against 2"], "At karno = 30.")


def test_a_bootstrap_gives_its_own_bands(veteran):
    result = mpr.select(veteran, time="months", event="status", scale="karno + age", shape="1")
    boot = result.bootstrap(20)
    expected = boot.hazard_ratio({"karno": 75, "age": 62}, {"karno": 40, "age": 62}, 1)
    assert_allclose(band(plot.effect(boot, "karno")), expected.loc[0, ["lower", "upper"]].astype(float))


def test_a_dropped_covariate_says_so(nothing_kept):
    for over in ("time", "values"):
        ax = plot.effect(nothing_kept, "age", over=over)
        assert "dropped" in ax.get_title("left")
        assert_allclose(ax.lines[0].get_ydata(), 1)


def test_names_stay_text_and_many_levels_are_cut_short(fit_veteran, veteran):
    data = veteran.assign(**{r"$\x$": [rf"$\{row % 9}$" for row in veteran.index], r"_$\y$": veteran["karno"]})
    result = fit_veteran(data, scale=[r"$\x$", r"_$\y$"], shape="1")
    ax = plot.effect(result, r"$\x$")
    assert len(labels(ax)) == 6
    assert "commonest 6 of 8" in ax.get_title("left")
    for name in (r"$\x$", r"_$\y$"):
        assert labels(
            plot.effect(result, name, over="values", times=[1, 2])
        )  # as mathematics, these would fail to draw


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"over": "value"}, "Did you mean 'values'"),
        ({"values": [50]}, "two or more `values`"),
        ({"times": 3}, "two or more different `times`"),
        ({"at": {"karno": 3}}, "other covariates"),
        ({"at": {"celltype": "huge"}}, "`at` cannot be used"),
        ({"at": 3}, "must be a dict"),
    ],
)
def test_refusals(veteran_mle, arguments, message):
    with pytest.raises(DataError, match=message):
        plot.effect(veteran_mle, "karno", **arguments)
    assert plt.get_fignums() == []

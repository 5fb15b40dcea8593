"""What a plot draws is what the public interface, or a sum by hand, gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mpr import plot


def lines(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines if not line.get_label().startswith("_")}


def product_limit(time, event):
    times = np.unique(time[event == 1])
    return times, np.cumprod([1 - event[time == t].sum() / (time >= t).sum() for t in times])


def test_forest(veteran_selected):
    ax, table = plot.forest(veteran_selected), veteran_selected.summary().loc["scale"].iloc[1:]
    kept, dropped = table[table.selected], ax.lines[1]
    assert [label.get_text() for label in ax.get_yticklabels()] == list(table.index)
    assert_allclose(ax.lines[0].get_data(), [kept.estimate, np.flatnonzero(table.selected)])
    assert_allclose(np.array(ax.collections[0].get_segments())[:, :, 0], kept[["lower", "upper"]])
    assert_allclose(dropped.get_ydata(), np.flatnonzero(~table.selected))
    assert dropped.get_markerfacecolor() == "white"


def test_forest_lines_up_fits_with_different_terms(fit_veteran, veteran, veteran_mle):
    ax = plot.forest({"a": veteran_mle, "b": fit_veteran(veteran, scale="age + karno").summary()})
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert [names[round(y)] for y in lines(ax)["b"][1]] == ["age", "karno"]


def test_forest_per_standard_deviation(veteran, veteran_mle):
    ax, row = plot.forest({"a": veteran_mle, "b": veteran_mle.summary()}, per_sd=True), veteran_mle.summary().iloc[5]
    for label, bars in zip("ab", ax.collections, strict=True):
        assert lines(ax)[label][0, -1] == pytest.approx(row.estimate * veteran.karno.std())
        assert_allclose(bars.get_segments()[-1][:, 0], np.array([row.lower, row.upper]) * veteran.karno.std())


def test_another_point_is_marked_beside_the_chosen_one(fit_veteran, veteran, veteran_selected):
    assert tuple(lines(plot.bic(veteran_selected, mark={"theirs": (0.02, 0.01)}))["theirs"].ravel()) == (0.02, 0.01)
    curve = plot.bic(fit_veteran(veteran, penalty="lasso", lam=0.02), mark={"theirs": 0.05})
    assert set(lines(curve)["theirs"][0]) == {0.05}


def test_fitted_survival_over_kaplan_meier(veteran, veteran_mle):
    ax = plot.survival(veteran_mle, by="celltype")
    for steps, (level, rows) in zip(ax.patches, veteran.groupby("celltype"), strict=True):
        times, drawn = lines(ax)[level]
        assert_allclose(drawn, veteran_mle.predict_survival(rows, times).groupby("time").estimate.mean())
        assert_allclose(steps.get_data().values[1:], product_limit(rows.months, rows.status)[1], atol=1e-12)
    assert len({line.get_linestyle() for line in ax.lines}) == len({line.get_color() for line in ax.lines}) == 4


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        (lambda row: row % 2, ["0", "1"]),
        (lambda row: row, ["0 to 45", "46 to 90", "91 to 136"]),
        (lambda row: np.maximum(row - 120, 0), ["0", "1 to 16"]),
        (lambda row: row + 1.6e9, ["1600000000 to 1600000045", "1600000046 to 1600000090", "1600000091 to 1600000136"]),
    ],
)
def test_a_number_is_split_into_named_ranges(fit_veteran, veteran, values, labels):
    result = fit_veteran(veteran.assign(x=values(veteran.index)), scale="x")
    assert list(lines(plot.survival(result, by="x"))) == labels


def test_predictions_and_their_bands(veteran, veteran_mle):
    new, times = veteran.loc[[3, 100]].set_axis(["same", "same"]), [1, 2, 8]
    for ax, table in [
        (plot.predicted_survival(veteran_mle, new, times=times), veteran_mle.predict_survival(new, times)),
        (
            plot.hazard_ratio(veteran_mle, new, veteran[:1], times=times),
            veteran_mle.hazard_ratio(new, veteran[:1], times),
        ),
    ]:
        for line, band, rows in zip(ax.lines[:2], ax.collections, (table[:3], table[3:]), strict=True):
            assert_allclose(line.get_xydata(), rows[["time", "estimate"]])
            assert set(band.get_paths()[0].vertices[:, 1]) == {*rows.lower, *rows.upper}


def test_weibull_check(fit_veteran, veteran, veteran_mle):
    drawn, (times, survival) = lines(plot.weibull_check(veteran_mle)), product_limit(veteran.months, veteran.status)
    assert_allclose(drawn["Kaplan-Meier, 95% limits"], np.log([times[:-1], -np.log(survival[:-1])]), atol=1e-10)
    H = fit_veteran(veteran, scale="1", shape="1").predict_cumulative_hazard(veteran[:1], times[:-1])
    assert_allclose(drawn["Weibull"][1], np.log(H.estimate))


@pytest.mark.parametrize("family", ["weibull", "gompertz", "loglogistic"])
def test_cox_snell(fit_veteran, veteran, family):
    veteran = veteran.drop_duplicates("months")
    result = fit_veteran(veteran, family=family)
    H = result.predict_cumulative_hazard(veteran, veteran.months).estimate.to_numpy().reshape(len(veteran), -1)
    residuals, survival = product_limit(np.diag(H), veteran.status.to_numpy())
    expected = [residuals[survival > 0], -np.log(survival[survival > 0])]
    assert_allclose(lines(plot.cox_snell(result))["Residuals, 95% limits"], expected)


def test_bic_curve(fit_veteran, veteran):
    result = fit_veteran(veteran, penalty="lasso", lam=0.02)
    ax = plot.bic(result)
    for lam, value in ax.lines[0].get_xydata()[::80]:
        assert value == pytest.approx(fit_veteran(veteran, penalty="lasso", lam=lam).bic, abs=0.02)
    assert_allclose(lines(ax)["chosen"].ravel(), [0.02, result.bic])


def test_bic_surface_has_the_scale_across_and_the_shape_up(fit_veteran, veteran, veteran_selected):
    ax = plot.bic(veteran_selected)
    mesh = ax.collections[0]
    points = ([5, 50, 30], [50, 5, 30])
    values = [fit_veteran(veteran, penalty="alasso", lam=tuple(lam)).bic for lam in mesh.get_coordinates()[points]]
    assert_allclose(np.diff(mesh.get_array()[points]), np.diff(values), atol=0.02)
    assert tuple(lines(ax)["chosen"].ravel()) == veteran_selected.lam


@pytest.mark.parametrize(("component", "ratio"), [("scale", (1, 0.5)), ("shape", (2, 1))])
def test_paths_are_standardised_coefficients(fit_veteran, veteran, component, ratio):
    ax = plot.paths(fit_veteran(veteran, penalty="lasso", lam=(0.02, 0.01)), component=component)
    for lam, slope in lines(ax)["karno"].T[::35]:
        coef = fit_veteran(veteran, penalty="lasso", lam=tuple(lam * np.array(ratio))).coef
        assert slope == pytest.approx(coef[component, "karno"] * veteran.karno.std(), abs=2e-3)

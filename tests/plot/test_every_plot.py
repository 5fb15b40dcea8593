"""What all plots have in common: axes in and out, names kept as text, and awkward results."""

import matplotlib.pyplot as plt
import pytest
from matplotlib.text import Text

import mpr
from mpr import DataError, plot

PHONE_PIXELS = 358  # a screen of 390, less the margins
FROM_ANY_RESULT = {
    "cox_snell": lambda result, new, **options: plot.cox_snell(result, **options),
    "forest": lambda result, new, **options: plot.forest(result, **options),
    "hazard_ratio": lambda result, new, **options: plot.hazard_ratio(result, new, new[:1], **options),
    "predicted_survival": plot.predicted_survival,
    "survival": lambda result, new, **options: plot.survival(result, **options),
    "weibull_check": lambda result, new, **options: plot.weibull_check(result, **options),
}
PLOTS = FROM_ANY_RESULT | {
    "bic": lambda result, new, **options: plot.bic(result, **options),
    "paths": lambda result, new, **options: plot.paths(result, **options),
}


def texts(ax):
    ax.figure.draw_without_rendering()
    return [text.get_text() for text in ax.findobj(Text)]


def test_every_plot_is_tested():
    assert sorted([*PLOTS, "calibration", "effect", "selection_shares"]) == plot.__all__  # those are tested apart


@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_uses_the_axes_given_or_makes_its_own(veteran, veteran_selected, name):
    settings = dict(plt.rcParams)
    figure, (given, other) = plt.subplots(1, 2)
    assert PLOTS[name](veteran_selected, veteran[:2], ax=given) is given
    assert plt.get_fignums() == [figure.number]
    own = PLOTS[name](veteran_selected, veteran[:2])
    assert own.figure is not figure
    assert len(own.lines) == len(given.lines) > 0
    assert own.get_xlabel()
    assert not other.has_data()
    assert dict(plt.rcParams) == settings
    own.figure.draw_without_rendering()
    smallest = min(text.get_fontsize() for text in own.figure.findobj(Text) if text.get_text())
    assert smallest / 72 * PHONE_PIXELS / own.figure.get_figwidth() >= 9


@pytest.mark.parametrize("name", sorted(set(PLOTS) - {"bic", "cox_snell"}))
def test_dollar_signs_are_not_read_as_mathematics(fit_veteran, veteran, name):
    # As mathematics, these names would fail to draw.
    data = veteran.rename(columns={"months": r"$\time$", "karno": r"_$\cost$"})
    result = fit_veteran(data, time=r"$\time$", scale=[r"_$\cost$"], shape=None, penalty="lasso", lam=0.01)
    shown = texts(PLOTS[name](result, data[:2].set_axis([r"$\a$", r"_$\b$"])))
    assert any(r"\$\time\$" in text or r"_\$\cost\$" in text for text in shown)


def test_levels_and_labels_stay_text_in_legends(fit_veteran, veteran):
    result = fit_veteran(veteran.replace({"large": r"$\x$", "adeno": "_hidden"}))
    assert {r"\$\x\$", " _hidden"} <= set(texts(plot.survival(result, by="celltype")))
    assert r"\$\x\$" in texts(plot.forest({r"$\x$": result}))


AWKWARD = {
    "everything dropped": {"penalty": "scad", "lam": 100},
    "no penalty on the shape": {"penalty": "lasso", "lam": (0.05, 0), "family": "gompertz"},
    "lambda of 0": {"penalty": "alasso", "lam": 0, "shape": "1", "family": "loglogistic"},
    "constant scale": {"penalty": "lasso", "lam": 0.01, "scale": "1"},
    "no covariates": {"scale": "1", "shape": "1"},
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_results_can_be_drawn(fit_veteran, veteran, kind):
    result = fit_veteran(veteran, **AWKWARD[kind])
    plots = PLOTS if result.penalty else FROM_ANY_RESULT
    figure, grid = plt.subplots(len(plots))
    for draw, ax in zip(plots.values(), grid, strict=True):
        draw(result, veteran[:2], ax=ax)
        assert ax.has_data() or ax.texts
    figure.draw_without_rendering()


@pytest.mark.parametrize("draw", [plot.forest, plot.paths])
def test_a_constant_component_says_so(fit_veteran, veteran, draw):
    result = fit_veteran(veteran, shape="1", penalty="lasso", lam=0.01)
    assert "The shape has no covariates" in texts(draw(result, component="shape"))


def test_refusals(veteran, veteran_model, veteran_mle, veteran_selected):
    for result in (veteran_mle, mpr.select(veteran, **veteran_model | {"scale": "1", "shape": "1"})):
        for draw in (plot.bic, plot.paths):
            with pytest.raises(DataError, match="needs a penalised result with covariates"):
                draw(result)
    with pytest.raises(DataError, match="Did you mean 'celltype'"):
        plot.survival(veteran_mle, by="cell type")
    with pytest.raises(DataError, match="Did you mean 'shape'"):
        plot.forest(veteran_selected, component="shap")
    with pytest.raises(DataError, match="a table needs a result beside it"):
        plot.forest({"table": veteran_mle.summary()}, per_sd=True)
    for mark in (0.1, {"a": 0}, {"a": (1, 2, 3)}):
        with pytest.raises(DataError, match="`mark`"):
            plot.bic(veteran_selected, mark=mark)
    assert plt.get_fignums() == []

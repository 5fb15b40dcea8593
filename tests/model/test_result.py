"""What a result holds and prints, its Wald tests, and its refit."""

import inspect
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import stats

import mpr
from mpr.selection import tuner

SCALE = ["Intercept", "trt", "celltype[T.large]", "celltype[T.smallcell]", "celltype[T.squamous]", "karno"]


def test_the_public_interface():
    names = "ConvergenceError DataError DataWarning Result fit load plot read_table select stepwise validate"
    assert [name for name in dir(mpr) if getattr(mpr, name)] == names.split()
    assert issubclass(mpr.DataError, ValueError)
    assert issubclass(mpr.ConvergenceError, RuntimeError)
    for function in (mpr.fit, mpr.select, mpr.stepwise, mpr.read_table):
        _, *options = inspect.signature(function).parameters.values()
        assert all(option.kind is option.KEYWORD_ONLY for option in options)


def test_layout(veteran_mle):
    index = veteran_mle.coef.index
    assert index.names == ["component", "term"]
    assert list(index) == [*(("scale", term) for term in SCALE), ("shape", "Intercept"), ("shape", "karno")]
    cov = veteran_mle.cov
    assert all(index.equals(other) for other in (veteran_mle.se.index, cov.index, cov.columns))
    assert_allclose(np.diag(cov), veteran_mle.se**2)
    assert (veteran_mle.n, veteran_mle.n_events, veteran_mle.n_dropped, veteran_mle.n_failed) == (137, 128, 0, 0)
    assert (veteran_mle.lam, veteran_mle.penalty, veteran_mle.family) == ((0, 0), None, "weibull")
    assert (veteran_mle.edf_scale, veteran_mle.edf_shape, veteran_mle.edf) == pytest.approx((6, 2, 8))


def test_likelihood_and_covariance_are_in_the_datas_units(fit_veteran, veteran, veteran_predictors, family):
    result = fit_veteran(veteran, family=family.name)
    t, d = veteran[["months"]].to_numpy(), veteran[["status"]].to_numpy()

    def loglik(theta):
        eta = veteran_predictors(theta, veteran)
        return np.sum(d * np.log(family.hazard(t, *eta)) - family.cumulative_hazard(t, *eta))

    def score(theta):
        return np.array([loglik(theta + 1e-30j * step).imag for step in np.eye(8)]) / 1e-30

    theta = result.coef.to_numpy()
    information = [(score(theta - step) - score(theta + step)) / (2 * step.sum()) for step in np.diag(1e-4 * result.se)]
    assert result.loglik == pytest.approx(loglik(theta), abs=1e-8)
    assert result.bic == pytest.approx(-2 * loglik(theta) + 8 * np.log(137))
    assert_allclose(score(theta) * result.se, 0, atol=1e-4)
    assert_allclose(result.cov, np.linalg.inv(information), rtol=1e-4)


def test_a_result_cannot_be_changed(veteran_mle):
    before = veteran_mle.summary()
    for name in ("coef", "bic", "new"):
        with pytest.raises(AttributeError):
            setattr(veteran_mle, name, 0)
    coef, table = veteran_mle.coef, veteran_mle.summary()
    coef.iloc[:], table.loc[:, "selected"], coef.index.names = 0.0, False, ["a", "b"]
    assert_frame_equal(veteran_mle.summary(), before)


def test_summary(veteran_mle):
    table, coef, se = veteran_mle.summary(level=0.9), veteran_mle.coef, veteran_mle.se
    assert list(table) == ["estimate", "se", "lower", "upper", "p_value", "selected"]
    assert_allclose([table.lower, table.upper], stats.norm.interval(0.9, coef, se))
    assert_allclose(table.p_value, 2 * stats.norm.sf(abs(coef / se)))
    assert table.selected.all()


def test_a_dropped_term_is_exactly_zero_and_has_no_p_value(veteran_selected):
    table = veteran_selected.summary()
    assert not table.selected["scale", "trt"]
    assert table.selected["scale", "karno"]
    assert list(table.estimate == 0) == list(~table.selected)
    assert not np.signbit(table.estimate[~table.selected]).any()
    assert table.loc[~table.selected, ["lower", "upper", "p_value"]].isna().all(axis=None)
    assert veteran_selected.bic == pytest.approx(-2 * veteran_selected.loglik + veteran_selected.edf * np.log(137))


def test_select_has_the_stated_defaults_and_fit_repeats_it(fit_veteran, veteran, veteran_model, veteran_selected):
    spelt_out = mpr.select(veteran, **veteran_model, penalty="alasso", tuning="separate", seed=0, standardize=True)
    for result in (spelt_out, fit_veteran(veteran, penalty="alasso", lam=veteran_selected.lam)):
        assert_frame_equal(result.summary(), veteran_selected.summary(), check_exact=True)
    assert len(set(mpr.select(veteran, **veteran_model, tuning="single").lam)) == 1
    assert fit_veteran(veteran, penalty="lasso", lam=0.02).lam == (0.02, 0.02)


def test_the_printed_table(veteran_mle, veteran_selected):
    assert "ignore the selection" not in str(veteran_mle)
    text, row = str(veteran_selected), veteran_selected.summary().loc["scale", "karno"]
    assert "137 rows, 128 events" in text
    assert text.count("ignore the selection") == 1
    assert re.search(r"^  trt +dropped$", text, re.M)
    printed = re.search(r"^  karno(.*)<0.001$", text, re.M)[1].split()
    assert_allclose(np.array(printed, float), row[:4].astype(float), atol=5e-5)


@pytest.mark.parametrize(
    ("scale", "shape", "expected"),
    [
        ("celltype", "celltype", ["Reference level: celltype = adeno"]),
        ("C(celltype, Treatment('large')) * age", "C(trt)", ["Reference levels: celltype = large; trt = 1"]),
        ("C(trt)", "C(trt, Treatment(2))", ["Reference levels: trt = 1 (scale); trt = 2 (shape)"]),
        ("trt + C(celltype, contr.sum)", "1", []),
    ],
)
def test_reference_levels_are_printed(fit_veteran, veteran, scale, shape, expected):
    assert re.findall("Reference.*", str(fit_veteran(veteran, scale=scale, shape=shape))) == expected


def test_names_stay_text_in_html_and_in_a_terminal(fit_veteran, veteran):
    name, level, time = "<b>a&b</b>", "<script>x</script>", "<i>\x1b[31m"
    data = veteran.rename(columns={"karno": name, "months": time}).replace("large", level)
    result = fit_veteran(data, time=time, scale=[name, "celltype"], shape="C(celltype, Treatment('adeno'))")
    tags, texts, parser = set(), [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), texts.append
    parser.feed(result._repr_html_())
    assert tags == {"div", "p", "strong", "br", "table", "tr", "th", "td"}
    assert {name, f"celltype[T.{level}]"} <= set(texts)
    assert "\x1b" not in str(result)


@pytest.mark.parametrize("failed", [5, 50])
def test_failed_fits_are_counted_and_many_warn(veteran, veteran_model, monkeypatch, recwarn, failed):
    tune = tuner.tune
    monkeypatch.setattr(tuner, "tune", lambda *arguments: replace(tune(*arguments), n_tried=100, n_failed=failed))
    result = mpr.select(veteran, **veteran_model)
    assert result.n_failed == failed
    assert f"not converging: {failed} of 100" in str(result)
    assert [warning.category for warning in recwarn] == ([mpr.DataWarning] if failed == 50 else [])


@pytest.mark.parametrize("options", [{}, {"penalty": "lasso", "lam": (0.07, 1)}])
def test_wald_tests_are_quadratic_forms_in_the_selected_coefficients(fit_veteran, veteran, options):
    result = fit_veteran(veteran, shape="karno + celltype", **options)
    tests, table = result.wald(), result.summary().reset_index()
    parts = {"trt": ["scale", "joint"], "celltype": ["scale", "shape", "joint"], "karno": ["scale", "shape", "joint"]}
    assert list(tests.index) == [(term, part) for term in parts for part in parts[term]]
    for (term, part), row in tests.iterrows():
        tested = (
            table.term.str.startswith(term) & table.selected & ((table.component == part) | (part == "joint"))
        ).values
        theta, covariance = result.coef.values[tested], result.cov.values[np.ix_(tested, tested)]
        statistic = theta @ np.linalg.inv(covariance) @ theta if tested.any() else np.nan
        assert_allclose(row, [statistic, tested.sum(), stats.chi2.sf(statistic, tested.sum())], rtol=1e-7)
    assert (tests.df == 0).any() == bool(options)


def test_wald_tests_do_not_depend_on_the_reference_level(fit_veteran, veteran):
    first, second = (fit_veteran(veteran, scale=f, shape=f) for f in ("celltype", "C(celltype, Treatment('large'))"))
    assert_frame_equal(first.wald(), second.wald(), rtol=1e-5)


def test_a_model_without_terms_has_no_wald_tests(fit_veteran, veteran):
    assert fit_veteran(veteran, scale="1", shape="1").wald().empty


def test_refit_is_the_plain_fit_of_the_selected_columns(fit_veteran, veteran, family):
    penalised = fit_veteran(veteran, family=family.name, penalty="lasso", lam=0.07)
    kept, refit = penalised.coef != 0, penalised.refit()
    data = veteran.join(pd.get_dummies(veteran.celltype).rename(columns="celltype[T.{}]".format))
    columns = {part: list(penalised.coef[kept][part].index[1:]) for part in ("scale", "shape")}
    plain = fit_veteran(data, family=family.name, **columns)
    assert 2 < kept.sum() < 8
    assert_series_equal(refit.coef != 0, kept)
    assert_allclose(refit.summary()[kept].astype(float), plain.summary().astype(float), rtol=1e-4, atol=1e-7)
    assert (refit.bic, refit.edf) == pytest.approx((plain.bic, plain.edf))
    assert_frame_equal(refit.predict_survival(data, 3), plain.predict_survival(data, 3), rtol=1e-4)
    assert (refit.penalty, refit.lam) == (None, (0, 0))
    assert "ignore the selection" in str(refit)
    assert refit.refit() is refit

"""The report's first screen says what is true of the model. The data, but for the veteran trial's, are synthetic."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mpr
from mpr.model.printout import effects

TRIAL = "trial.csv --time months --event status --report out.html"


@pytest.fixture
def findings(run, monkeypatch):
    """The text of the first screen. Plots are slow to draw, so they are left out."""
    for module in ("answers", "sections"):
        monkeypatch.setattr(f"mpr.cli.report.{module}.figure", lambda caption, *_, **__: caption)

    def read(line, data=None, section="what-was-found"):
        outcome = run(line, data)
        assert outcome.exit_code == 0, outcome.stderr
        (markup,) = re.findall(rf'(?s)<section id="{section}">(.*?)</section>', Path("out.html").read_text("utf-8"))
        return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())

    return read


def cohort(log_hazard, shape=lambda data: 1.0, n=1500):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"arm": rng.choice(["A", "B"], n), "x": rng.normal(size=n), "noise": rng.normal(size=n)})
    return data.assign(months=rng.exponential(np.exp(-log_hazard(data))) ** (1 / shape(data)), status=1)


def test_the_figures_are_the_models_own(findings, veteran_mle):
    said = findings(f"fit {TRIAL} --shape karno")
    large = veteran_mle.summary(exponentiate=True).loc["scale", "celltype[T.large]"]
    figures = f"{large.estimate:.2f} ({large.lower:.2f} to {large.upper:.2f}) at all times"
    assert f"celltype: large, against adeno. The hazard is lower. The ratio is {figures}." in said
    assert "[T." not in said

    pattern = r"karno: (\d+), against (\d+)\. .*? The ratio is (\S+) .*? at time (\S+) and (\S+) .*? at time (\S+)\. "
    high, low, first, early, last, late = map(float, re.search(pattern, said).groups())
    rows = pd.DataFrame({"trt": 1, "celltype": "large", "karno": [high, low]})
    expected = veteran_mle.hazard_ratio(rows[:1], rows[1:], [early, late])["estimate"]
    assert [first, last] == pytest.approx(list(expected), abs=0.005)
    assert f"the earlier event {mpr.validate(veteran_mle).concordance:.0%} of the time" in said


def test_hazards_that_cross(findings):
    data = cohort(lambda data: 0.5 * data.x, shape=lambda data: np.where(data.arm == "B", 2, 1))
    said = findings(f"stepwise {TRIAL} --folds 0", data)
    assert "it kept arm and x. It dropped noise." in said.replace("x and arm", "arm and x")
    assert "arm: B, against A. The hazard is lower at first and higher later." in said
    assert "they are too narrow" in said
    assert "It was not tested on rows that it had not seen." in said


def test_an_interaction_with_no_effect_on_average(findings):
    data = cohort(lambda data: ((data.arm == "B") - 0.5) * data.x)
    said = findings(f"fit {TRIAL} --scale 'arm * x' --shape 1 --folds 0", data)
    assert re.search(r"x: \S+, against \S+, where arm is A\. The hazard is lower\.", said)
    assert re.search(r"x: \S+, against \S+, where arm is B\. The hazard is higher\.", said)


@pytest.mark.parametrize("flags", ["--curves", "--scale 'bs(x, df=4)'", "--scale 'I(x**2)'"])
def test_a_curve_that_is_level_between_the_quartiles(findings, flags):
    said = findings(f"stepwise {TRIAL} {flags} --shape 1 --folds 0", cohort(lambda data: 0.4 * data.x**2))
    assert said.count("The hazard is higher.") == 2
    assert "The effect of x is a curve." in said


def test_a_bend_is_not_listed_among_the_ratios(findings):
    data = cohort(lambda data: 0.4 * data.x**2)
    assert "bend(" not in findings(f"stepwise {TRIAL} --curves --shape 1 --folds 0", data, section="ratios")


def test_a_change_that_the_family_forces_is_no_finding(findings):
    said = findings(f"fit {TRIAL} --family lognormal --scale karno --shape 1 --folds 0")
    assert "The hazard is lower. The ratio is" in said
    assert "make every hazard ratio change with time" in said


def test_a_missing_value_that_matters(findings):
    data = cohort(lambda data: 1.0 * (data.arm == "B"))
    data = data.assign(noise=data.noise.where(data.arm == "A")).drop(columns="arm")
    said = findings(f"stepwise {TRIAL} --incomplete keep --folds 0", data)
    assert "It uses whether a value is missing, for noise." in said
    assert "no effect" not in said


@pytest.mark.parametrize("flags", ["", "--bootstrap 5"])
def test_a_level_with_no_events_is_given_no_ratio(findings, flags):
    data = cohort(lambda data: 1.0 * (data.arm == "B"), n=300)
    data.loc[:29, ["arm", "status"]] = "C", 0
    said = findings(f"select {TRIAL} --aim explain --scale arm --shape 1 --folds 0 {flags}", data)
    assert "arm: B, against A. The hazard is higher." in said
    assert "arm: C, against A. The data cannot measure this effect." in said


def test_a_model_that_predicts_is_not_passed_off_as_findings(findings):
    assert "some that it keeps may be noise" in findings(f"select {TRIAL} --aim predict --family weibull --folds 0")


def test_nothing_kept(findings, veteran):
    said = findings(f"select {TRIAL} --scale 'age + prior'", veteran)
    assert "It kept no covariate, of the 2 offered." in said
    assert "no better than a model with no covariates" in said


def test_a_bootstrap_gives_the_intervals_and_the_share_kept(findings, veteran):
    said = findings(f"stepwise {TRIAL} --scale 'karno + celltype' --shape 1 --bootstrap 20 --folds 0")
    boot = mpr.stepwise(veteran, time="months", event="status", scale="karno + celltype", shape="1").bootstrap(20)
    large = boot.summary().loc["scale", "celltype[T.large]"]
    assert f"({np.exp(large.lower):.2f} to {effects.short(np.exp(large.upper))})" in said
    assert f"{large.share_selected:.0%} of the resamples kept celltype." in said
    assert "only a rough guide" in said


def test_only_another_cohort_counts_as_a_test(findings, veteran):
    first, second = veteran[::2], veteran[1::2]
    line = f"fit {TRIAL} --scale karno --folds 0 --validate-on"
    second.to_csv("other.csv", index=False)
    test = mpr.validate(mpr.fit(first, time="months", event="status", scale="karno"), new=second)
    said = findings(f"{line} other.csv", first)
    assert "tested on another cohort, other.csv (n = 68" in said
    assert f"the earlier event {test.concordance:.0%} of the time" in said

    second.assign(months=second.time).to_csv("other.csv", index=False)
    assert "Read the warnings about that file" in findings(f"{line} other.csv", first)

    said = findings(f"{line} trial.csv", first)
    assert "so it is no fair test" in said
    assert "of the time" not in said


def test_a_comparison_in_words(findings, veteran_mle):
    said = findings(f"fit {TRIAL} --shape karno --compare trt --times 6 3 --folds 0", section="comparison")
    first, second = veteran_mle.compare("trt", 6).query("measure == 'survival'")["estimate"]
    assert f"trt: 2, against 1. Survival to time 6 would be {second:.1%}, against {first:.1%}" in said
    assert f"a difference of {100 * (second - first):+.1f} percentage points" in said


def test_an_arm_with_no_events_is_on_the_first_screen(findings):
    data = cohort(lambda data: 0 * data["x"], n=60)[["arm", "months"]].eval("status = (arm == 'B') & (months < 2)")
    said = findings(f"select {TRIAL} --aim explain --folds 0", data)
    assert "There are no events where 'arm = A'" in said
    assert "too few" not in said

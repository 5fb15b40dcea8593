"""What the report holds, and that no failure damages an earlier one. tests/site opens reports in a browser."""

import html
import os
import re
from pathlib import Path

import numpy as np
import pytest

import mpr

TRIAL = "trial.csv --time months --event status"


def section(name):
    (markup,) = re.findall(rf'(?s)<section id="{name}">(.*?)</section>', Path("out.html").read_text("utf-8"))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def test_the_report_holds_the_whole_analysis(run, veteran):
    data = veteran.drop(columns=["time", "age", "prior", "diagtime"]).assign(id=veteran.index + 1)
    data.loc[0, "karno"] = None
    line = f"select {TRIAL} --where 'id <= 130' --shape karno --refit --predict trial.csv --times 3 --report out.html"
    outcome = run(line, data)
    with pytest.warns(mpr.DataWarning):
        expected = mpr.select(data[:130], time="months", event="status", shape="karno").refit()

    assert (outcome.exit_code, outcome.stdout.startswith(str(expected))) == (0, True)
    assert "The scale depends on celltype, karno." in section("the-model")
    assert "trial.csv 137 Left out by the condition id <= 130 7 Left out for a missing value 1 Used 129" in section(
        "what-was-read"
    )
    assert "not offered as covariates: months, status, id." in section("what-was-read").replace(
        "status, months", "months, status"
    )
    warnings = re.findall(r"Warning: (.*)", outcome.stderr)
    assert len(warnings) == 3
    assert section("warnings") == " ".join(["Warnings", *warnings])
    ratio = expected.summary(exponentiate=True).loc["scale", "karno"]
    assert f"karno {ratio.estimate:.4f} {ratio.lower:.4f} to {ratio.upper:.4f}" in section("ratios")
    assert "ignore the selection" in section("ratios")
    assert "BIC" in section("tuning")
    assert "Cox-Snell residual" in section("fit-to-the-data")
    assert f"(higher is better) {mpr.validate(expected).concordance:.4f}" in section("validation")
    assert "survival" in section("predictions")
    assert f"mpr {line}" in section("how-it-was-made")
    assert f"numpy {np.__version__}" in section("how-it-was-made")


def test_intervals_and_no_covariates(run, veteran):
    data = veteran.assign(upper=(veteran.months * 2).where(veteran.status == 1))
    assert run("fit trial.csv --time months upper --scale 1 --report out.html", data).exit_code == 0
    assert "Time: months to upper." in section("what-was-read")
    assert "nothing to tune" in section("tuning")
    assert "compare the log-likelihoods" in section("validation")


def test_a_validation_that_fails_is_explained(run):
    outcome = run(f"fit {TRIAL} --scale 1 --folds 500 --report out.html")
    assert outcome.exit_code == 0
    assert "could not be validated" in outcome.stderr
    assert "could not be validated" in section("validation")


def refuse(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize(
    ("flags", "fault", "status"),
    [
        ("--scale karnofsky", None, 1),
        ("--scale 1 --predict absent.csv --times 1", None, 1),
        ("--scale 1", OSError(28, "No space left on device"), 1),
        ("--scale 1", KeyboardInterrupt(), 130),
    ],
)
def test_a_failed_run_leaves_the_earlier_report(run, monkeypatch, flags, fault, status):
    Path("out.html").write_text("earlier")
    if fault:
        monkeypatch.setattr("mpr.cli.report.page", lambda found: "later")
        monkeypatch.setattr(os, "fsync", refuse(fault))
    outcome = run(f"fit {TRIAL} {flags} --folds 0 --report out.html")
    assert (outcome.exit_code, "Weibull model" in outcome.stdout) == (status, bool(fault))
    assert Path("out.html").read_text() == "earlier"
    assert sorted(os.listdir()) == ["out.html", "trial.csv"]


@pytest.mark.parametrize(
    ("target", "message"),
    [("trial.csv", "holds the data"), ("notes.txt", "exists"), ("absent/out.html", "folder"), (".", "must be a file")],
)
def test_a_wrong_place_is_refused_before_the_work(run, target, message):
    Path("notes.txt").write_text("mine")
    outcome = run(f"fit {TRIAL} --report {target}")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr
    assert Path("notes.txt").read_text() == "mine"

"""The commands give the library's results on standard output, and all else on standard error."""

import csv
import io
import json
import warnings

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mpr
from mpr.model.printout import heading

TRIAL = "trial.csv --time months --event status"


def test_the_table_is_the_printed_result(run, veteran_mle):
    outcome = run(f"fit {TRIAL} --shape karno")
    assert (outcome.exit_code, outcome.stdout, outcome.stderr) == (0, f"{veteran_mle}\n", "")


def test_csv_is_the_summary_and_its_note_goes_to_standard_error(run, veteran_selected):
    outcome = run(f"select {TRIAL} --shape karno --format csv")
    assert_frame_equal(pd.read_csv(io.StringIO(outcome.stdout)), veteran_selected.summary().reset_index(), rtol=1e-4)
    assert "ignore the selection" in outcome.stderr


def test_json_is_strict_and_has_null_for_a_dropped_term(run, veteran_selected):
    found = json.loads(run(f"select {TRIAL} --shape karno --format json").stdout, parse_constant=pytest.fail)
    assert (found["n"], found["n_events"], found["penalty"], found["family"]) == (137, 128, "alasso", "weibull")
    assert [found["bic"], *found["lam"]] == pytest.approx([veteran_selected.bic, *veteran_selected.lam])
    trt = found["coefficients"][1]
    assert (trt["term"], trt["estimate"], trt["p_value"], trt["selected"]) == ("trt", 0, None, False)
    assert "ignore the selection" in found["notes"][-1]


@pytest.mark.parametrize(
    ("command", "flags", "options"),
    [
        ("fit", "--penalty lasso --lam 0.02", {"penalty": "lasso", "lam": 0.02}),
        ("fit", "--lam 0.02 1e-1 --penalty scad", {"penalty": "scad", "lam": (0.02, 0.1)}),
        ("fit", "--penalty alasso --lam=0 .1 --refit", {"penalty": "alasso", "lam": (0, 0.1)}),
        ("fit", "--family gompertz --scale 'C(trt) * karno'", {"family": "gompertz", "scale": "C(trt) * karno"}),
        ("select", "--penalty lasso --tuning single --seed 3", {"penalty": "lasso", "tuning": "single", "seed": 3}),
        ("select", "--scale trt --no-standardize", {"scale": "trt", "standardize": False}),
        ("stepwise", "--family loglogistic", {"family": "loglogistic"}),
        ("fit", "--family Weibull --reference-time 2.5", {"reference_time": 2.5}),
        ("fit", "--scale trt --scale karno", {"scale": "trt + karno"}),
        ("select", "--grouped --reference-time median", {"grouped": True, "reference_time": "median"}),
        ("select", "--keep trt --criterion aic", {"keep": "trt", "criterion": "aic"}),
        ("select", "--aim explain", {"aim": "explain"}),
        ("select", "--aim predict", {"aim": "predict"}),
        (
            "select",
            "--aim predict --family weibull --penalty alasso --no-curves",
            {"aim": "predict", "family": "weibull", "penalty": "alasso", "curves": False},
        ),
        ("stepwise", "--keep-shape karno --family auto", {"keep": {"shape": "karno"}, "family": "auto"}),
    ],
)
def test_options_reach_the_library(run, veteran, veteran_model, command, flags, options):
    with warnings.catch_warnings(action="ignore", category=mpr.DataWarning):
        expected = getattr(mpr, command)(veteran, **veteran_model | options)
    expected = expected.refit() if "--refit" in flags else expected
    found = json.loads(run(f"{command} {TRIAL} --shape karno {flags} --format json").stdout)
    assert_allclose([row["estimate"] for row in found["coefficients"]], expected.coef, rtol=1e-5)
    assert_allclose(found["lam"], expected.lam, rtol=1e-5)


def test_file_options_reach_the_reader(run, veteran, veteran_mle, tmp_path):
    data = veteran[["months", "status", "trt", "celltype", "karno"]]
    data.to_csv(tmp_path / "odd.txt", sep=":", decimal=",", encoding="cp500", index=False)
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        data[:50].to_excel(book, sheet_name="Pilot", index=False)
        data.to_excel(book, sheet_name="All", index=False)
    for source in ("odd.txt --delimiter : --decimal , --encoding cp500", "book.xlsx --sheet All"):
        assert run(f"fit {source} --time months --event status --shape karno").output == f"{veteran_mle}\n"


def test_a_warning_is_one_line_that_counts_rows_as_a_spreadsheet_does(run, veteran):
    veteran.loc[0, "karno"] = None
    outcome = run(f"fit {TRIAL} --scale karno --format json", veteran)
    assert outcome.stderr == (
        "Warning: Dropped 1 of 137 rows for missing values in 'karno': row 2. That loses 1 of the 128 events.\n"
    )
    assert (outcome.exit_code, json.loads(outcome.stdout)["n_dropped"]) == (0, 1)


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@SUM(A1)", 'a,"b"'])
def test_a_name_is_never_a_formula_in_csv(run, veteran, name):
    data = veteran[["months", "status", "karno"]].rename(columns={"karno": name})
    _, _, row, _, _ = csv.reader(io.StringIO(run(f"fit {TRIAL} --format csv", data).stdout))
    assert row[1] == (name if name[0] == "a" else f"'{name}")
    assert float(row[2]) < 0  # a negative number stays a number


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit absent.csv --time t --event d", "Cannot read absent.csv: There is no such file"),
        ("fit . --time t --event d", "It is a folder"),
        ("fit trial.csv --time month --event status", "Did you mean 'months'"),
        ("fit trial.csv --time months --event trt", 'as in --event "trt == 2"'),
        (f"fit {TRIAL} --scale 'log(karno'", "Cannot read --scale 'log(karno'"),
        (f"fit {TRIAL} --compare karnp --times 1", "Did you mean 'karno'"),
        (f"fit {TRIAL} --validate-on absent.csv", "Cannot read absent.csv"),
        (f"fit {TRIAL} --sheet One", "--sheet is for xlsx"),
    ],
)
def test_bad_input_gives_one_line_and_exit_code_1(run, line, message):
    outcome = run(line)
    (error,) = outcome.stderr.splitlines()
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert error.startswith("Error: ")
    assert message in error


def test_a_fit_that_fails_gives_one_line(run, veteran):
    veteran.loc[(veteran.celltype == "large") & (veteran.trt == 2), "status"] = 0
    outcome = run(f"fit {TRIAL} --scale 'celltype * trt' --shape 1", veteran)
    assert (outcome.exit_code, outcome.stdout, outcome.stderr.count("\n")) == (1, "", 1)
    assert "no maximum" in outcome.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit trial.csv --event status", "Missing option '--time'"),
        (f"fit {TRIAL} --shape karno --shape 1", "Give one or the other"),
        ("fitt", "No such command"),
        (f"fit {TRIAL} --format xml", "'xml' is not one of"),
        (f"fit {TRIAL} --penalty lasso", "needs --lam"),
        (f"fit {TRIAL} --lam 0.1", "Give --penalty too"),
        (f"fit {TRIAL} --penalty lasso --lam -1", "--lam must be"),
        (f"fit {TRIAL} --family auto", "Name a family"),
        (f"fit {TRIAL} --grouped", "--grouped has no effect without a penalty"),
        (f"fit {TRIAL} --seed 1", "--seed needs --bootstrap"),
        (f"fit {TRIAL} --time a b", "--time takes one column, or"),
        (f"select {TRIAL} --penalty laso", "Did you mean 'lasso'"),
        (f"select {TRIAL} --tuning both", "Choose from 'single', 'separate'"),
        (f"select {TRIAL} --criterion cv", "no criterion 'cv'"),
        (f"select {TRIAL} --reference-time mean", "--reference-time must be"),
        (f"select {TRIAL} --seed -1", "--seed must be"),
        (f"select {TRIAL} --keep trt --keep-shape karno", "either --keep"),
        (f"select {TRIAL} --times 1", "need --predict"),
        (f"select {TRIAL} --predict trial.csv", "either --times or --mean"),
        (f"select {TRIAL} --predict trial.csv --times 1 --limit 2", "--limit needs --mean"),
        (f"select {TRIAL} --predict trial.csv --times 1 --mean", "not both"),
        (f"select {TRIAL} --compare trt", "--compare needs --times"),
        (f"select {TRIAL} --compare trt --times 1 --validate-on trial.csv --format csv", "A CSV holds one table"),
        (f"select {TRIAL} --compare trt --times 1 --exponentiate --format csv", "--exponentiate has no effect"),
        (f"select {TRIAL} --incomplete fill", "Choose from 'drop', 'keep'"),
        ("select - --time t --validate-on -", "Only one"),
        (f"select {TRIAL} --aim explian", "Did you mean 'explain'"),
        (f"select {TRIAL} --folds 3", "--folds needs --report"),
        (f"select {TRIAL} --jobs 2", "--jobs has no effect"),
        ("select - --time t --predict - --mean", "Only one"),
        (f"stepwise {TRIAL} --family cox", "no family 'cox'"),
    ],
)
def test_a_wrong_option_gives_exit_code_2(run, line, message):
    outcome = run(line)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert "--help" in outcome.stderr
    assert message in outcome.stderr


def test_the_notes_in_json_do_not_depend_on_the_headings_wording(run, monkeypatch):
    line = "select trial.csv --time months --scale karno --reference-time median --format json"
    notes = json.loads(run(line).stdout)["notes"]
    reworded = [(kind, lambda run, write=write: (write(run) or "").upper()) for kind, write in heading.WRITERS]
    monkeypatch.setattr(heading, "WRITERS", reworded)
    assert len(notes) == 3
    assert json.loads(run(line).stdout)["notes"] == [note.upper() for note in notes]

"""Each flag does what its argument does in the library."""

import inspect
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mpr
from mpr.cli import main

TRIAL = "trial.csv --time months --event status --shape karno"
CASES = Path(__file__).parents[1] / "cases"


def content(outcome):
    assert outcome.exit_code == 0, outcome.stderr
    return json.loads(outcome.stdout, parse_constant=pytest.fail)


def estimates(outcome):
    return [row["estimate"] for row in content(outcome)["coefficients"]]


@pytest.mark.parametrize("name", ["fit", "select", "stepwise", "read_table"])
def test_every_argument_has_a_flag(name):
    arguments = set(inspect.signature(getattr(mpr, name)).parameters) - {"data", "path", "progress"}
    assert arguments <= {option.name for option in main.commands.get(name, main.commands["fit"]).params}


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("trial.csv --time months", {"time": "months"}),
        ("--time months trial.csv", {"time": "months"}),
        ("trial.csv --time months upper", {"time": ("months", "upper")}),
        ("--time months upper trial.csv", {"time": ("months", "upper")}),
        ("--time=months --time upper -- trial.csv", {"time": ("months", "upper")}),
        ("trial.csv --time months --entry start --counts k", {"time": "months", "entry": "start", "counts": "k"}),
        ("trial.csv --time months --weights k --cluster age", {"time": "months", "weights": "k", "cluster": "age"}),
    ],
)
def test_what_was_observed(run, veteran, flags, options):
    data = veteran.assign(
        upper=(veteran.months * 2).where(veteran.status == 1), start=veteran.months / 4, k=veteran.trt
    )
    expected = mpr.fit(data, scale="karno", shape="1", **options)
    found = content(run(f"fit --scale karno --shape 1 --format json {flags}", data))
    assert_allclose([row["se"] for row in found["coefficients"]], expected.se)
    assert found["loglik"] == pytest.approx(expected.loglik)


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_every_format_says_when_nothing_is_censored(run, form):
    assert "nothing is censored" in run(f"fit trial.csv --time months --scale karno --format {form}").output


def test_where_picks_an_endpoint_as_the_warning_advises(run):
    line = f"fit '{CASES}/adtte_two_params.csv' --time AVAL --event 'CNSR == 0' --scale 'TRTP + AGE' --shape 1"
    advice = '--where "PARAMCD == OS"'
    assert advice in run(line).stderr
    outcome = run(f"{line} {advice} --format json")
    assert outcome.stderr == ""
    assert_allclose(estimates(outcome)[1:3], [-1.5476, 0.0429], atol=5e-5)


def test_missing_drops_the_rows_as_the_warning_advises(run):
    line = f"fit '{CASES}/age_999.csv' --time days --event status --shape 1 --format json"
    assert '--missing "age=999"' in run(line).stderr
    for flags in ("--missing age=999", "--missing 999", "--missing -9 999"):
        assert content(run(f"{line} {flags}"))["n"] == 21


def test_standard_input_with_a_header_row(run, veteran, veteran_mle):
    text = "a,b,c,d,e\n" + veteran[["months", "status", "trt", "celltype", "karno"]].to_csv(index=False)
    assert run("fit - --time months --event status --shape karno --header 2", stdin=text).stdout == f"{veteran_mle}\n"


def test_an_option_given_twice_is_not_lost_in_silence(run):
    outcome = run(f"fit {TRIAL} --family gompertz --family weibull --format json")
    assert outcome.stderr == "Warning: --family was given more than once. Only the last, 'weibull', was used.\n"
    assert content(outcome)["family"] == "weibull"


def test_exponentiate(run, veteran_mle):
    ratios = veteran_mle.summary(exponentiate=True)
    assert_frame_equal(
        pd.read_csv(io.StringIO(run(f"fit {TRIAL} --exponentiate --format csv").stdout)), ratios.reset_index()
    )
    (line,) = (line for line in run(f"fit {TRIAL} --exponentiate").stdout.splitlines() if line.startswith("trt"))
    assert line.endswith("hazard ratio")
    assert float(line.split()[1]) == pytest.approx(np.exp(veteran_mle.coef["scale", "trt"]), rel=1e-3)


def test_json_gains_a_key_only_for_an_option_that_was_given(run):
    plain, more = (
        content(run(f"stepwise {TRIAL} --format json {flags}")) for flags in ("", "--criterion aic --reference-time 2")
    )
    assert more.keys() - plain.keys() == {"criterion", "aic", "reference_time"}
    assert more["aic"] == pytest.approx(-2 * more["loglik"] + 2 * more["edf"])


@pytest.mark.parametrize("aim", ["explain", "predict"])
def test_a_flag_that_is_not_given_leaves_the_aim_its_own_setting(run, veteran, veteran_model, aim):
    expected = mpr.select(veteran, **veteran_model, aim=aim)
    assert run(f"select {TRIAL} --aim {aim}").stdout == f"{expected}\n"
    found = content(run(f"select {TRIAL} --aim {aim} --format json"))
    assert (found["aim"], found["reference_time"]) == (aim, expected.reference_time)
    assert found[found["criterion"]] == pytest.approx(getattr(expected, expected.criterion))


def test_predictions(run, veteran, veteran_mle):
    new = veteran.loc[[0, 50], ["trt", "celltype", "karno"]].set_axis([2, 3])
    new.to_csv("new.csv", index=False)
    for flags, expected in [
        ("--times 1 2.5 6", veteran_mle.predict_survival(new, [1, 2.5, 6])),
        ("--times 6 --given 2", veteran_mle.predict_survival(new, 6, given=2)),
        ("--mean --limit 12", veteran_mle.predict_mean(new, 12)),
    ]:
        line = f"fit {TRIAL} --predict new.csv {flags}"
        assert_frame_equal(pd.read_csv(io.StringIO(run(f"{line} --format csv").stdout)), expected, check_dtype=False)
        assert_allclose(pd.DataFrame(content(run(f"{line} --format json"))["predictions"]), expected)
        assert_allclose([float(cell) for cell in run(line).stdout.splitlines()[-1].split()], expected.iloc[-1], 1e-3)


def test_a_missing_code_in_the_new_rows_gives_no_prediction(run):
    Path("new.csv").write_text("trt,celltype,karno\n1,large,999\n1,large,60\n")
    outcome = run(f"fit {TRIAL} --missing 999 --missing months=-1 --predict new.csv --mean --format json")
    first, second = content(outcome)["predictions"]
    assert (first["estimate"], first["limit"], second["estimate"] > 0) == (None, "Infinity", True)
    assert "no prediction for rows that lack a value which the model needs: 2." in outcome.stderr


def test_the_bootstrap_gives_the_intervals_of_coefficients_and_predictions(run, veteran, veteran_mle):
    boot = veteran_mle.bootstrap(20, seed=3)
    line = f"fit {TRIAL} --bootstrap 20 --seed 3"
    found = content(run(f"{line} --predict trial.csv --times 3 --format json"))
    table = pd.DataFrame(found["coefficients"])
    assert_allclose(table[["bootstrap_lower", "bootstrap_upper"]], boot.summary()[["lower", "upper"]], 1e-6)
    assert_allclose(table["lower"], veteran_mle.summary()["lower"])
    assert_allclose(pd.DataFrame(found["predictions"])["upper"], boot.predict_survival(veteran, 3)["upper"], 1e-6)
    assert run(line).stdout == f"{veteran_mle}\n\n{boot}\n"


def test_curves_and_incomplete_rows(run, veteran):
    data = veteran[["months", "status", "karno", "age"]].assign(age=veteran.age.where(veteran.index % 5 > 0))
    line = "stepwise trial.csv --time months --event status --format json"
    dropping = run(line, data)
    assert '--incomplete "keep"' in dropping.stderr
    found = content(run(f"{line} --curves --incomplete keep", data))
    assert (content(dropping)["n"], found["n"]) == (109, 137)
    assert {"missing(age)", "bend(karno)[1]"} <= {row["term"] for row in found["coefficients"]}


def test_a_comparison_in_each_format(run, veteran_mle):
    line = f"fit {TRIAL} --compare celltype --times 3 6 --given 1"
    expected = veteran_mle.compare("celltype", [3, 6], given=1)
    table = pd.read_csv(io.StringIO(run(f"{line} --format csv").stdout))
    assert_frame_equal(table, expected, check_dtype=False)
    found = content(run(f"{line} --format json"))["comparison"]
    assert_frame_equal(pd.DataFrame(found["estimates"]), expected, check_dtype=False)
    assert "Differences are against adeno" in found["notes"][0]
    *words, estimate, lower, _, upper = run(line).stdout.splitlines()[-1].split()
    assert " ".join(words) == "squamous 6 difference in restricted mean"
    assert_allclose([float(estimate), float(lower), float(upper)], expected.iloc[-1, 3:].astype(float), 1e-3)


def test_a_comparison_takes_the_bootstraps_intervals(run, veteran_mle):
    found = content(run(f"fit {TRIAL} --compare trt --times 3 --bootstrap 20 --format json"))
    expected = veteran_mle.bootstrap(20).compare("trt", 3)
    assert_allclose(pd.DataFrame(found["comparison"]["estimates"])["upper"], expected["upper"], 1e-6)


def test_a_level_is_never_a_formula_in_csv(run, veteran):
    data = veteran[["months", "status", "karno"]].assign(arm=veteran.trt.map({1: "=A1", 2: "@B"}), dose=-veteran.trt)
    line = f"fit {TRIAL} --scale 'arm + karno' --times 3 --format csv"
    assert set(pd.read_csv(io.StringIO(run(f"{line} --compare arm", data).stdout))["value"]) == {"'=A1", "'@B"}
    line = line.replace("arm", "dose")
    assert set(pd.read_csv(io.StringIO(run(f"{line} --compare dose", data).stdout))["value"]) == {-1, -2}


def test_a_comparison_of_a_dropped_covariate_says_so(run):
    found = content(run(f"select {TRIAL} --compare trt --times 3 --format json"))
    assert "The selection dropped trt" in found["comparison"]["notes"][0]


def test_a_validation_on_another_file_in_each_format(run, veteran, fit_veteran):
    first, second = (veteran[["months", "status", "trt", "celltype", "karno"]][start::2] for start in (0, 1))
    second.to_csv("other.csv", index=False)
    expected = mpr.validate(fit_veteran(first), new=second).summary().reset_index()
    line = f"fit {TRIAL} --validate-on other.csv"
    assert_frame_equal(pd.read_csv(io.StringIO(run(f"{line} --format csv", first).stdout)), expected)
    outcome = run(f"{line} --format json", first)
    found = content(outcome)["validation"]
    assert_frame_equal(pd.DataFrame(found["measures"]), expected)
    assert (found["n"], found["n_events"], outcome.stderr) == (len(second), second.status.sum(), "")
    (shown,) = (row for row in run(line, first).stdout.splitlines() if row.startswith("concordance"))
    assert float(shown.split()[-2]) == pytest.approx(expected["model"][0], abs=1e-4)


def test_the_other_file_is_read_like_the_first(run, veteran, fit_veteran):
    data = veteran.assign(karno=veteran.karno.mask(veteran.index % 9 == 0, 999))
    halves = {"a.xlsx": data[::2], "b.xlsx": data[1::2].drop(columns="diagtime")}
    for name, half in halves.items():
        with pd.ExcelWriter(name) as book:
            half[:5].to_excel(book, sheet_name="Pilot", index=False)
            pd.DataFrame([range(8)]).to_excel(book, sheet_name="All", index=False)
            half.to_excel(book, sheet_name="All", index=False, startrow=2)
    halves["b.xlsx"].to_csv("b.csv", index=False)
    first, second = (half.query("karno < 999 and age > 40") for half in halves.values())
    expected = mpr.validate(fit_veteran(first), new=second)

    model = "--time months --event status --scale 'trt + celltype + karno' --shape karno"
    reading = "--sheet All --header 3 --missing karno=999 --missing diagtime=-1 --where 'age > 40'"
    for name in ("b.xlsx", "b.csv"):
        found = content(run(f"fit a.xlsx {model} {reading} --validate-on {name} --format json"))["validation"]
        assert found["n"] == len(second)
        assert found["measures"][2]["model"] == pytest.approx(expected.loglik)


def test_trouble_with_the_other_file_names_it(run, veteran):
    first, second = veteran[::2], veteran[1::2]
    line = f"fit {TRIAL} --scale karno --validate-on other.csv"
    second.assign(months=second.time).to_csv("other.csv", index=False)
    assert "The times of other.csv seem to be in another unit" in run(line, first).stderr
    second.drop(columns="karno").to_csv("other.csv", index=False)
    outcome = run(line, first)
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert outcome.stderr.startswith("Error: Cannot test the model on other.csv.")
    assert "karno" in outcome.stderr


def test_a_test_on_the_fitted_rows_is_not_passed_off_as_a_validation(run, veteran):
    line = f"fit {TRIAL} --scale karno --validate-on other.csv"
    veteran[50:].to_csv("other.csv", index=False)
    assert "Of the 87 rows of other.csv, 30 are also in the data" in run(line, veteran[:80]).stderr
    coarse = veteran.assign(months=np.ceil(veteran.months / 6), karno=veteran.karno // 50)[
        ["months", "status", "karno"]
    ]
    coarse[1::2].to_csv("other.csv", index=False)
    assert "also in the data" not in run(line, coarse[::2]).stderr  # these match by chance

"""Outcomes and covariates that are easy to misread give the clean file's fit, a warning, or an error that helps."""

import datetime
import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import mpr
from mpr import DataError, DataWarning

CASES = Path(__file__).parents[1] / "cases"
MODEL = {"time": "days", "event": "status", "scale": "arm + age", "shape": "1"}
TRIAL = {"time": "AVAL", "event": "CNSR == 0", "scale": "TRTP + AGE"}


def fit(data, **options):
    return mpr.fit(mpr.read_table(CASES / data) if isinstance(data, str) else data, **MODEL | options)


def assert_clean(result):
    assert (result.n, result.n_events) == (24, 16)
    assert_allclose(result.coef["scale"].iloc[1:], [-1.5476, 0.0429], atol=5e-5)


def proposals(message):
    return re.findall(r'event="(.*?)"', str(message))


@pytest.fixture
def base():
    return pd.read_csv(CASES / "base.csv")


@pytest.fixture
def dated(base):
    start = pd.Timestamp("2019-01-13") + pd.to_timedelta(base.index * 17, unit="D")
    return base.assign(start=start, end=start + pd.to_timedelta(base.days, unit="D")).drop(columns="days")


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("base.csv", {}),
        ("fail_susp.csv", {}),
        ("plus_censored.csv", {}),
        ("plus_censored.csv", {"event": None}),
        ("adtte_cnsr2.csv", TRIAL),
        *[(file, {"time": "end - start"}) for file in ("dates_iso.csv", "dates_dayfirst.csv", "dates.xlsx")],
        ("dates_serial.csv", {"time": "end-start"}),
        *[(f"base.{kind}", {}) for kind in ("csv.gz", "sav", "dta", "rds", "parquet", "xls", "ods")],
        ("adtte.xpt", TRIAL),
        ("multiselect_thousands.csv", {}),
        *[(f"{name}.xlsx", {}) for name in ("escaped_return", "merged_group", "two_row_header_vertical")],
    ],
)
def test_a_file_gives_the_clean_fit_in_silence(file, options):
    assert_clean(fit(file, **options))


@pytest.mark.parametrize(
    ("file", "doubt"),
    [
        ("thousands_dot_tab.tsv", r"'1\.387' was read as 1387"),
        ("mean_sd.xlsx", "Skipped.*row 27: Mean 575 0.666667.*row 28: SD"),
        ("total_unlabelled.xlsx", "Skipped.*row 26"),
        ("label_row_then_names.xlsx", "names were taken from row 2.*`header`"),
        ("codes_3_10.csv", r"'gleason', '3\.1' and '3\.10' were read as the same number"),
    ],
)
def test_a_file_gives_the_clean_fit_with_a_warning(file, doubt):
    with pytest.warns(DataWarning, match=doubt):
        assert_clean(fit(file, event="status > 0"))


@pytest.mark.parametrize(
    ("file", "name", "first"), [("percent.csv", "ef", [50, 59]), ("currency.csv", "cost", [6850, 8083])]
)
def test_percentages_and_amounts_are_numbers(file, name, first):
    assert list(fit(file, scale=None).covariates[name][:2]) == first


def test_counts_are_pointed_out_and_fit_as_repeated_rows():
    data = mpr.read_table(CASES / "grouped_counts.csv")
    with pytest.warns(DataWarning, match="'count' looks like.*`counts`"):
        fit(data, scale=None)
    assert_allclose(fit(data, scale=None, counts="count").coef, fit(data.loc[data.index.repeat(data["count"])]).coef)


@pytest.mark.parametrize(
    ("file", "name"), [("cens_censor.csv", "censor"), ("cens_suspended.csv", "suspended"), ("cens_yesno.csv", "Censor")]
)
def test_a_name_that_suggests_censoring_warns_and_shows_both_ways(file, name):
    with pytest.warns(DataWarning, match="name suggests the opposite") as caught:
        assert fit(file, event=name).n_events == 8
    as_censoring, as_event = proposals(caught[0].message)
    assert_clean(fit(file, event=as_censoring))
    assert fit(file, event=as_event).n_events == 8


@pytest.mark.parametrize(
    "name",
    [
        "CNSR",
        "os_cens",
        "PFSCNSR",
        "isCensored",
        "Censoring flag",
        "Suspension",
        "susp",
        "still alive?",
        "Still running",
        "Zensiert",
    ],
)
def test_other_names_that_suggest_censoring(base, name):
    with pytest.warns(DataWarning, match="name suggests the opposite"):
        fit(base.rename(columns={"status": name}), event=name)


@pytest.mark.parametrize("name", ["uncensored", "not_censored", "census_death", "license_revoked", "suspected", "dead"])
def test_names_that_do_not(base, name):
    assert_clean(fit(base.rename(columns={"status": name}), event=name))


def test_words_outrank_the_name(base):
    assert_clean(fit(base.assign(censor=base.status.map({1: "dead", 0: "alive"})), event="censor"))


@pytest.mark.parametrize(
    ("file", "options", "counts", "proposed"),
    [
        ("status_unknown.csv", {}, r"'Dead' \(16\), 'Alive' \(\d\), 'Unknown' \(\d\)", "status == 'Dead'"),
        ("adtte_cnsr2.csv", TRIAL | {"event": "CNSR"}, r"0 \(16\)", "CNSR == 0"),
    ],
)
def test_an_error_counts_the_values_and_its_proposal_is_right(file, options, counts, proposed):
    with pytest.raises(DataError, match=counts) as caught:
        fit(file, **options)
    assert proposals(caught.value) == [proposed]
    assert_clean(fit(file, **options | {"event": proposed}))


@pytest.mark.parametrize(
    ("events", "others"),
    [
        (["Relapse"], ["No relapse"]),
        (["Dead, of disease", "Dead, other cause"], ["Alive", "Lost to follow-up"]),
        (["Progressed"], ["Progression-free", "Not known"]),
        (["Transplant", "Resolved"], ["Censored"]),
        (["Yes"], ["No", "Unknown"]),
        (["fail"], ["pass"]),
    ],
)
def test_a_proposal_follows_the_words(base, events, others):
    base["status"] = np.where(base.status, np.resize(events, 24), np.resize(others, 24))
    with pytest.raises(DataError) as caught:
        fit(base)
    (proposed,) = proposals(caught.value)
    assert_clean(fit(base, event=proposed))


@pytest.mark.parametrize("values", [["Alive", "Unknown"], ["red", "green"], [3, 7], ["F", "S", "X"], ["F", "M"]])
def test_nothing_is_proposed_where_the_words_say_nothing(base, values):
    with pytest.raises(DataError) as caught:
        fit(base.assign(status=np.resize(values, 24)))
    assert proposals(caught.value) == ["status == VALUE"]


def test_an_unknown_status_is_not_quietly_an_event(base):
    with pytest.warns(DataWarning, match="'Unknown' was counted as an event"):
        fit("status_unknown.csv", event="status != Alive")
    assert_clean(fit("status_unknown.csv", event="status not in (Alive, Unknown)"))
    base.loc[1, "status"] = 99
    for event in ("status > 0", "status != 0"):
        with pytest.warns(DataWarning, match="'status' has 99 in 1 of 24 rows"):
            fit(base, event=event)


@pytest.mark.parametrize(("name", "code"), [("status", 9), ("days", -1)])
def test_a_missing_code_that_cannot_be_fitted_is_refused_with_its_remedy(base, name, code):
    base.loc[1, name] = code
    with pytest.raises(DataError, match=re.escape(f"missing={{'{name}': [{code}]}}")):
        fit(base)


def test_a_plus_must_agree_with_the_event(base):
    with pytest.raises(DataError, match=r"ends in \+ is censored.*rows 0, 3"):
        fit(base.assign(days=base.days.astype(str) + "+"))


@pytest.mark.parametrize(
    ("file", "name", "code", "rows"), [("age_999.csv", "age", 999, 3), ("days_9999.csv", "days", 9999, 1)]
)
def test_a_missing_code_warns_and_its_remedy_drops_the_rows(file, name, code, rows):
    with pytest.warns(DataWarning, match=rf"'{name}' has {code} in {rows} of 24 rows.*missing=\{{'{name}': \[{code}\]"):
        assert fit(file).n == 24
    with pytest.warns(DataWarning, match=f"Dropped {rows} of 24"):
        assert fit(mpr.read_table(CASES / file, missing={name: [code]})).n == 24 - rows


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (range(40, 80, 3), [-9]),
        (range(40, 80, 3), [-1]),
        (range(40, 80, 3), [997, 998, 999]),
        (range(40, 80, 3), [-99, 888]),
        (range(-5, 6), [-999]),
        (range(0, 90_000, 7001), [-99]),
        (range(1, 18), [99]),
        ([21.5, 30.2, 25.0], [999.9]),
        ([0, 1], [9]),
        ([1, 2, 3], [88, 99]),
    ],
)
def test_other_missing_codes(base, values, codes):
    base["age"] = [*codes, *np.resize(values, 24 - len(codes))]
    with pytest.warns(DataWarning, match=f"'age' has {', '.join(map(str, codes))} in"):
        fit(base)


@pytest.mark.parametrize(
    ("values", "extreme"),
    [
        (range(40, 80, 3), 99),
        (range(60, 66), 99),
        (range(18, 46, 2), 99),
        (range(0, 700, 50), 999),
        ([0, 1], -1),
        (range(-6, 20, 2), -9),
        (range(6), 9),
        (range(40, 80, 3), 500),
    ],
)
def test_a_true_value_is_no_missing_code(base, values, extreme):
    assert fit(base.assign(age=[extreme, *np.resize(values, 23)])).n == 24


def test_the_bundled_cohorts_are_quiet():
    for time in ("time", "months"):  # the longest time is 999 days, and the best Karnofsky score 99
        mpr.fit(mpr.load("veteran"), time=time, event="status", scale="trt + karno + diagtime + age + prior", shape="1")
        mpr.fit(mpr.load("ncctg").dropna(), time=time, event="status", scale="age + sex + ph.ecog + wt.loss", shape="1")
    mpr.fit(mpr.load("lung_standin"), time="time", event="event", shape="1")


def test_stacked_endpoints_warn(base):
    with pytest.warns(DataWarning, match="'USUBJID' repeat: there are 24 in 48 rows.*PARAMCD == OS"):
        assert fit("adtte_two_params.csv", **TRIAL).n == 48
    for name in ("id", "Patient ID", "subject_no", "Study ID", "mouse"):
        with pytest.warns(DataWarning, match=f"'{name}' repeat"):
            fit(base.assign(**{name: base.index // 2}))


def test_stacked_ids_are_left_out_of_the_default_formula():
    with pytest.warns(DataWarning) as caught:
        assert fit("adtte_two_params.csv", **TRIAL | {"scale": None}).n == 48
    left_out, repeated = (str(warning.message) for warning in caught)
    assert "'USUBJID' (an ID)" in left_out
    assert "'USUBJID' repeat" in repeated


def test_ids_may_repeat_in_clusters_or_with_entry(base):
    assert_clean(fit(base.assign(id=base.index // 2), cluster="id"))
    assert_clean(fit(base.assign(id=base.index // 2, start=0), entry="start"))


def test_ids_of_sites_and_studies_may_repeat(base):
    assert_clean(fit(base.assign(STUDYID=base.index % 5, unit=base.index % 6)))
    assert_clean(
        fit(base.assign(STUDYID=base.index % 5, site_id=base.index // 2, SUBJID=base.index % 12, USUBJID=base.index))
    )


def test_dates_are_not_taken_for_times(dated):
    with pytest.warns(DataWarning, match='look like dates.*time="end - start"'):
        fit("dates_serial.csv", time="end")
    sas = (dated.end - pd.Timestamp("1960-01-01")).dt.days
    for name in ("ADT", "end", "last_seen"):
        with pytest.warns(DataWarning, match="look like dates"):
            fit(dated.assign(**{name: sas}), time=name)
    for ends in (dated.end, dated.end.dt.strftime("%d/%m/%Y")):
        with pytest.raises(DataError, match=r"'end' holds dates.*time=\"end - start\""):
            fit(dated.assign(end=ends), time="end")


def both(convert):
    return lambda d: d.assign(start=convert(d.start), end=convert(d.end))


DATES = {
    "datetimes": lambda d: d,
    "date objects": both(lambda column: column.dt.date),
    "ISO text": both(lambda column: column.astype(str)),
    "month first": both(lambda column: column.dt.strftime("%m/%d/%Y")),
    "compact numbers": both(lambda column: column.dt.strftime("%Y%m%d").astype(int)),
    "timedeltas": both(lambda column: column - pd.Timestamp("2000-01-01")),
    "two zones": lambda d: d.assign(
        start=d.start.dt.tz_localize("UTC"), end=d.end.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    ),
    "Arrow": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "Polars": lambda d: pl.from_pandas(d).cast({"start": pl.Date, "end": pl.Date}),
}


@pytest.mark.parametrize("kind", DATES)
def test_two_columns_of_dates_give_days(base, dated, kind):
    assert_allclose(fit(DATES[kind](dated), time="end - start").coef, fit(base).coef)


@pytest.mark.parametrize(
    "convert",
    [
        lambda days: pd.to_timedelta(days, unit="D"),
        lambda days: pd.to_timedelta(days, unit="D").astype(str),
        lambda days: pd.to_timedelta(days, unit="D").convert_dtypes(dtype_backend="pyarrow"),
        lambda days: pd.Series([datetime.timedelta(day) for day in days], dtype=object),
    ],
)
def test_a_timedelta_gives_days(base, convert):
    assert_allclose(fit(base.assign(days=convert(base.days))).coef, fit(base).coef)


def test_a_difference_takes_a_unit_and_awkward_names_and_stays_out_of_the_default_formula(base, dated):
    data = dated.rename(columns={"end": "follow-up (end)", "start": "d/x"})
    result = fit(data, time="(follow-up (end) - `d/x`) / 365.25", scale=None)
    assert_allclose(result.coef, fit(base, time="days / 365.25").coef)


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ("start - end", "must be positive.*'start - end'.*rows 0, 1"),
        ("end - start / 7", r'brackets: time="\(end - start\) / 7"'),
        ("end - strat", "no column 'strat'. Did you mean 'start'"),
        ("end - age", "'end' holds dates, but 'age' does not"),
        ("end - end", "always 0"),
    ],
)
def test_a_difference_that_is_refused(dated, time, message):
    with pytest.raises(DataError, match=message):
        fit(dated, time=time)


def test_day_and_month_are_never_guessed(base):
    days = [f"{row % 12 + 1:02}/{row // 2 + 1:02}/" for row in base.index]
    with pytest.raises(DataError, match="no other date settles it"):
        fit(
            base.assign(start=[day + "2019" for day in days], end=[day + "2021" for day in days[::-1]]),
            time="end - start",
        )


def test_a_blank_date_drops_its_row_and_a_placeholder_warns(dated):
    with pytest.warns(DataWarning, match="Dropped 1 of 24 rows"):
        fit(dated.assign(end=dated.end.mask(dated.index == 1)), time="end - start")
    text = both(lambda column: column.astype(str))(dated)
    text.loc[1, "end"] = "9999-12-31"
    with pytest.warns(DataWarning, match="'end' has 9999-12-31 in row 1, far from"):
        fit(text, time="end - start")


def test_a_repeated_name_is_refused_only_where_it_is_used():
    data = mpr.read_table(CASES / "redcap_labels.csv")
    outcome = {"time": "Follow-up (days)", "event": "Did the patient die?"}
    assert_allclose(fit(data, **outcome, scale="Arm").coef, fit("base.csv", scale="arm").coef)
    with pytest.raises(DataError, match=r"More than one column is called 'Complete\?'"):
        fit(data, **outcome, scale="Arm + Complete?")


def test_a_formula_that_was_never_calculated_is_refused():
    for file, options in [
        ("formula_placeholder.xlsx", {}),
        ("formula_placeholder.xlsx", {"scale": None}),
        ("formula_uncached.xlsx", {"time": "months"}),
    ]:
        with pytest.warns(DataWarning), pytest.raises(DataError, match="Open and save the workbook"):
            fit(file, **options)

"""SPSS, Stata, SAS, R and Parquet files give the dates, labels and numbers that their programs show."""

import gzip
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_allclose

import mpr
from mpr import DataError, DataWarning, read_table
from mpr.cohort.table.where import keep_rows

CASES = Path(__file__).parents[1] / "cases"
CLEAN = pd.read_csv(CASES / "relapse.csv").astype({"status": "int32"})
WRITERS = {"dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav, "xpt": pyreadstat.write_xport}


def fit(data, **options):
    return mpr.fit(data, **{"time": "days", "event": "status", "scale": "x", "shape": "1"} | options)


def assert_clean(result):
    assert (result.n, result.n_events) == (40, 25)
    assert_allclose(result.coef["scale"]["x"], -0.2892, atol=5e-5)


@pytest.fixture
def write(tmp_path):
    def write_file(kind, columns, **options):
        path = tmp_path / f"table.{kind}"
        WRITERS[kind](pd.DataFrame(columns), path, **options)
        return path

    return write_file


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("date_format.dta", {"time": "end - start", "scale": None}),
        ("clock_format.dta", {"time": "end - start"}),
        ("duration.sav", {"time": "spell * 144"}),
        *[("labelled_event.sav", {"event": "status" + test}) for test in ("", " == 1", " == 'Relapse'", " > 0", "!=0")],
        ("far_date.sav", {}),
        ("windows_text.xpt", {}),
        ("with_a_fit.RData", {}),
        *[("kinds.RData", {"event": "relapse" + test}) for test in ("", " == 1", " == Relapse")],
    ],
)
def test_a_file_gives_the_clean_fit_in_silence(file, options):
    result = fit(read_table(CASES / file), **options)
    assert_clean(result)
    assert_allclose(result.coef, fit(CLEAN).coef, atol=1e-7)  # the intercepts show the unit of time


def test_the_columns_that_no_fit_uses():
    assert read_table(CASES / "duration.sav").spell[0] == pd.Timedelta(hours=113, minutes=20)
    assert read_table(CASES / "far_date.sav").until[0].year == 9999
    assert read_table(CASES / "far_date.sav", missing=["9999-12-31"]).until.isna().sum() == 1
    assert read_table(CASES / "float32_code.dta", missing=[99.9]).bmi.isna().sum() == 4
    assert sorted(set(read_table(CASES / "shared_labels.dta").pain)) == [1, 2, 3, 4, 5]
    assert read_table(CASES / "windows_text.xpt").cause[0] == "Crohn’s"
    assert read_table(CASES / "windows_text.xpt", encoding="latin-1").cause[0] == "Crohn\x92s"
    kinds = read_table(CASES / "kinds.RData")
    assert list(kinds.countdown) == list(range(40, 0, -1))
    assert (kinds.site[0], str(kinds.until[1]), pd.isna(kinds.until[0])) == ("Zürich", "9999-12-31 00:00:00", True)


# Dates and durations


@pytest.mark.parametrize(
    "display",
    ["%td", "%-td", "%d", "%dD_m_Y", "%tdDD/NN/YY", "%tc", "%tcDDmonCCYY_HH:MM", "%tw", "%tmMon_CCYY", "%tq", "%th"],
)
def test_stata_dates_are_those_that_pandas_reads(write, tmp_path, display):
    unit = "td" if "d" in display[:4] else display[1:3]
    numbers = np.array([-53, -1, 0, 51, 52, 243, np.nan]) * (123_456_789 if unit == "tc" else 1)
    expected = pd.read_stata(write("dta", {"when": numbers}, variable_format={"when": f"%{unit}"})).when
    found = read_table(write("dta", {"when": numbers}, variable_format={"when": display})).when
    assert list(found.astype(str).fillna("NaT")) == list(expected.astype("datetime64[us]").astype(str).fillna("NaT"))


SPSS_2020, SAS_2020 = 13_797_302_400, 21_916  # 2 January, in seconds since 1582 and in days since 1960
DAY, SPELL = pd.Timestamp("2020-01-02"), pd.Timedelta(hours=113, minutes=20)


@pytest.mark.parametrize(
    ("kind", "displays", "number", "expected"),
    [
        ("sav", "DATE11 ADATE10 EDATE10 SDATE10 JDATE7 QYR8 MOYR8 WKYR10 DATETIME20", SPSS_2020, DAY),
        ("sav", "TIME10 TIME11.2 DTIME12", 408_000, SPELL),
        ("sav", "TIME10", -408_000, -SPELL),
        ("sav", "WKDAY9 MONTH9 F8.2 DOLLAR8", 3, 3),
        ("xpt", "DATE9. date7. YYMMDD10. MONYY7. WORDDATE18. YYQ6. YEAR4. JULIAN7. E8601DA. NLDATE20.", SAS_2020, DAY),
        ("xpt", "DATETIME20. DATETIME22.3 DTDATE9. E8601DT19. E8601DN10. TOD8.", SAS_2020 * 86_400, DAY),
        ("xpt", "TIME8. HHMM5. MMSS8. HOUR5. TOD8. E8601TM8.", 408_000, SPELL),
        ("xpt", "BEST12. 8.2 DOLLAR8. DAYGRP.", 3, 3),
        ("dta", "%tcHH:MM:SS %tchh:mm %tcMM:SS.sss", 408_000_000, SPELL),
        ("dta", "%tcHH:MM %tC", SAS_2020 * 86_400_000, DAY),
        ("dta", "%ty %tg %9.0g %10.2f", 2015, 2015),
    ],
)
def test_a_display_format_says_what_a_number_counts(write, kind, displays, number, expected):
    formats = {f"c{at}": display for at, display in enumerate(displays.split())}
    frame = read_table(
        write(kind, {name: [float(number), np.nan] for name in formats} | {"n": 1}, variable_format=formats)
    )
    assert {formats[name]: frame[name][0] for name in formats} == dict.fromkeys(displays.split(), expected)
    assert frame.iloc[1, :-1].isna().all()


def test_a_missing_code_among_dates_counts_only_if_it_is_no_date(write):
    path = write("dta", {"end": [9999.0, 99_999_999.0]}, variable_format={"end": "%td"})
    with pytest.warns(DataWarning, match="'end' is formatted as dates.*99999999.*`missing`"):
        assert list(read_table(path).end) == [9999, 99_999_999]
    end = read_table(path, missing=[9999, 99_999_999]).end
    assert (end[0], pd.isna(end[1])) == (pd.Timestamp("1987-05-18"), True)


def test_a_business_calendar_is_pointed_out(write):
    with pytest.warns(DataWarning, match="business calendar"):
        read_table(write("dta", {"day": [1.0]}, variable_format={"day": "%tbnyse"}))


# Single precision

DOSES = np.resize([0.1, 25.3, 12345.67, 99.9], 40)


def shortened_sas(path):
    """The same transport file, whose only variable now has LENGTH 4."""
    head, mark, rest = path.read_bytes().partition(b"HEADER RECORD*******OBS")
    rows = b"".join(rest[start : start + 4] for start in range(80 - len(mark), len(rest), 8))
    head = head.replace(struct.pack(">hhhh", 1, 0, 8, 1), struct.pack(">hhhh", 1, 0, 4, 1))
    path.write_bytes(head + mark + rest[: 80 - len(mark)] + rows)
    return path


@pytest.mark.parametrize("kind", ["dta", "parquet", "widened sav", "widened csv", "short xpt"])
def test_a_number_in_single_precision_is_the_one_that_was_typed(write, tmp_path, kind):
    path, single = tmp_path / "doses", pd.DataFrame({"dose": DOSES.astype(np.float32)})
    if kind == "dta":
        single.to_stata(path, write_index=False)
    elif kind == "parquet":
        single.to_parquet(path)
    elif kind == "widened csv":
        single.astype(float).to_csv(path, index=False)
    elif kind == "widened sav":
        path = write("sav", single.astype(float))
    else:
        path = shortened_sas(write("xpt", {"dose": DOSES}, file_format_version=5))
    assert read_table(path, missing=[99.9]).dose.isna().sum() == 10
    data = read_table(path).assign(days=CLEAN.days, x=CLEAN.x)
    for test, count in {"== 25.3": 10, "in (0.1, 25.3)": 20, ">= 25.3": 30, "<= 0.1": 10, "> 99.9": 10}.items():
        assert len(keep_rows(data, [f"dose {test}"])) == count
        assert fit(data, event=f"dose {test}").n_events == count
    if kind in ("dta", "parquet"):
        assert list(data.dose) == list(DOSES)


def test_single_precision_changes_no_other_number_and_hides_no_code(tmp_path):
    numbers = np.r_[np.random.default_rng(0).lognormal(0, 9, 5000), 123_456_792, 99_999_999].astype(np.float32)
    pd.DataFrame({"x": numbers}).to_stata(tmp_path / "x.dta", write_index=False)
    found = read_table(tmp_path / "x.dta", missing=[99_999_999]).x
    assert_allclose(found[:-1], numbers[:-1].astype(float), rtol=2**-24)
    assert (found.iloc[-2], np.isnan(found.iloc[-1])) == (123_456_792, True)
    with pytest.warns(DataWarning, match="'x' has 99.9"):
        fit(CLEAN.assign(x=np.r_[99.9, CLEAN.x[1:]].astype(np.float32)))


# Value labels


@pytest.mark.parametrize("kind", ["sav", "dta"])
@pytest.mark.parametrize(
    ("codes", "labels", "events"),
    [
        ([0, 1], {0: "No relapse", 1: "Relapse"}, ["", "== 1", "== relapse", "in (1)", ">= 1", "!= 'No relapse'"]),
        ([0, 1], {0: "Censored", 1: "Graft  loss "}, ["", "== Graft loss"]),
        ([0, 1], {0: "Nein", 1: "Ja"}, [""]),
        ([0, 1], {1: "Relapse"}, ["", "== 1", "== Relapse"]),
        ([1, 0], {0: "Dead", 1: "Alive"}, ["", "== 0"]),
        ([2, 1], {1: "Yes", 2: "No"}, ["", "== 1", "< 2"]),
        ([1, 2], {1: "0", 2: "1"}, ["", "== 1", "> 0"]),  # as Stata's encode leaves them
    ],
)
def test_a_labelled_event_goes_by_its_code_or_its_label(write, kind, codes, labels, events):
    status = np.array(codes, "int32")[CLEAN.status]
    data = read_table(write(kind, CLEAN.assign(status=status), variable_value_labels={"status": labels}))
    for test in events:
        assert_clean(fit(data.sort_values("x").copy(), event=f"status {test}".strip()))
        assert not test or len(keep_rows(data, [f"status {test}"])) == 25


@pytest.mark.parametrize("labels", [{0: "Relapse", 1: "No relapse"}, {1: "Censored"}, {0: "Dead"}])
def test_labels_that_deny_the_codes_are_not_overruled(write, labels):
    data = read_table(write("sav", CLEAN.assign(status=1 - CLEAN.status), variable_value_labels={"status": labels}))
    with pytest.raises(DataError, match=r'suggest that 0 marks an event\. If so, write event="status == 0"'):
        fit(data)
    assert_clean(fit(data, event="status == 0"))


def test_a_name_that_suggests_censoring_warns_unless_the_labels_settle_it(write):
    def labelled(*texts):
        columns = CLEAN.rename(columns={"status": "cens"})
        return read_table(write("sav", columns, variable_value_labels={"cens": dict(enumerate(texts))}))

    assert_clean(fit(labelled("Censored", "Relapse"), event="cens"))
    with pytest.warns(DataWarning, match="name suggests the opposite"):
        fit(labelled("Nein", "Ja"), event="cens")


def test_codes_that_share_a_label_stay_apart(write):
    status = CLEAN.status * np.resize([1, 2], 40)
    labels = {"status": {0: "Alive", 1: "Dead", 2: "Dead"}}
    data = read_table(write("sav", CLEAN.assign(status=status), variable_value_labels=labels))
    assert list(data.status.cat.categories) == ["Alive", "Dead (1)", "Dead (2)"]
    assert_clean(fit(data))
    assert_clean(fit(data, event="status == Dead"))
    assert fit(data, event="status == 2").n_events == (status == 2).sum()


@pytest.mark.parametrize("scale", ["pain", "C(pain)"])
def test_new_rows_may_show_labels_where_the_fitted_rows_showed_codes(write, scale):
    labels = {"pain": {1: "none", 3: "severe"}}
    result = fit(
        read_table(write("sav", CLEAN.assign(pain=np.resize([1, 2, 3], 40)), variable_value_labels=labels)), scale=scale
    )
    new = read_table(write("sav", {"pain": [3, 1]}, variable_value_labels=labels))
    assert list(new.pain) == ["severe", "none"]
    expected = result.predict_survival({"pain": [3, 1]}, [100])
    assert_allclose(result.predict_survival(new, [100]).estimate, expected.estimate)


def test_labels_are_not_times(write):
    columns = CLEAN.assign(days=np.resize([1, 2], 40))
    data = read_table(write("sav", columns, variable_value_labels={"days": {1: "under a year", 2: "longer"}}))
    with pytest.raises(DataError, match="should hold numbers"):
        fit(data)


# Encodings


@pytest.mark.parametrize(
    ("kind", "options"), [("xpt", {}), ("sav", {}), ("dta", {"version": 12}), ("dta", {"version": 15})]
)
@pytest.mark.parametrize(
    ("text", "encoding", "given"),
    [
        ("Zürich", "utf-8", None),
        ("Zürich", "cp1252", None),
        ("Zürich", "latin-1", "latin-1"),
        ("Łódź", "cp1250", "cp1250"),
        ("東京", "euc_jp", "euc_jp"),
    ],
)
def test_text_is_decoded_whatever_the_file_declares(write, kind, options, text, encoding, given):
    stored = text.encode(encoding)
    stand_in = "Q" * len(stored)
    labels = {} if kind == "xpt" else {"variable_value_labels": {"arm": {1: stand_in}}}
    path = write(kind, {"site": [stand_in], "arm": np.array([1], "int32")}, **options | labels)
    path.write_bytes(path.read_bytes().replace(stand_in.encode(), stored))
    assert list(read_table(path, encoding=given).iloc[0]) == [text, text if labels else 1]


def test_a_wrong_encoding_is_named():
    with pytest.raises(DataError, match="not utf-8 text"):
        read_table(CASES / "windows_text.xpt", encoding="utf-8")
    with pytest.raises(DataError, match="no `encoding` 'klingon'"):
        read_table(CASES / "windows_text.xpt", encoding="klingon")


# Several tables, and files that end too soon


def test_a_library_of_data_sets_offers_a_choice():
    path = CASES / "two_members.xpt"
    with pytest.warns(DataWarning, match="data set 'A' was read, and not 'B'. Give `sheet`"):
        assert_clean(fit(read_table(path)))
    assert_clean(fit(read_table(path, sheet="A")))
    assert not read_table(path, sheet="B").equals(read_table(path, sheet="A"))
    with pytest.raises(DataError, match="no data set 'C'"):
        read_table(path, sheet="C")


def test_a_library_in_version_8(write):
    first = write("xpt", CLEAN, table_name="A_LONG_NAME_FOR_IT").read_bytes()
    path = write("xpt", {"age": [61, 72]}, table_name="ADSL")
    path.write_bytes(first + path.read_bytes()[240:])
    assert list(read_table(path, sheet="ADSL").age) == [61, 72]
    assert_clean(fit(read_table(path, sheet="A_LONG_NAME_FOR_IT")))


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("xpt", {"file_format_version": 5}),
        ("xpt", {"file_format_version": 8}),
        ("dta", {"variable_value_labels": {"status": {0: "No", 1: "Yes"}}}),
        ("sav", {}),
        ("sav", {"row_compress": True}),
        ("sav", {"compress": True}),
        *[(name, None) for name in ("base.parquet", "base.rds", "kinds.RData", "base.csv.gz", "base.ods", "base.xls")],
    ],
)
def test_a_file_that_was_cut_short_is_refused(write, tmp_path, kind, options):
    path = CASES / kind if options is None else write(kind, CLEAN.assign(site="abc"), **options)
    content = gzip.decompress(path.read_bytes()) if kind == "kinds.RData" else path.read_bytes()
    for lost in (80, 97, 160, len(content) // 2):
        (tmp_path / "cut").write_bytes(content[:-lost])
        with pytest.raises(DataError, match=r"cut short|may be incomplete"):
            read_table(tmp_path / "cut")


def test_a_transport_file_that_ends_with_a_whole_row(write):
    with pytest.raises(DataError, match="cut short"):
        read_table(CASES / "cut_short.xpt")
    path = write("xpt", CLEAN, file_format_version=8)
    path.write_bytes(path.read_bytes()[:-240])
    with pytest.raises(DataError, match="30 of its 40 rows"):
        read_table(path)


def test_a_failure_of_the_library_is_not_called_damage(tmp_path):
    content = gzip.decompress((CASES / "with_a_fit.RData").read_bytes())
    unbound_value, unheard_of = struct.pack(">i", 252), struct.pack(">i", 200)
    (tmp_path / "new.RData").write_bytes(content.replace(unbound_value, unheard_of))
    with pytest.raises(DataError, match=r"library.*failed.*saveRDS") as caught:
        read_table(tmp_path / "new.RData")
    assert "damaged" not in str(caught.value)


# R's NA


@pytest.mark.parametrize("name", ["days", "status", "x", "w"])
@pytest.mark.parametrize("options", [{}, {"scale": "log(x + 9)"}, {"event": "status > 0"}])
def test_a_signalling_nan_is_a_blank_like_any_other(name, options):
    data = CLEAN.astype(float).assign(w=1.0)
    values = data[name].to_numpy(copy=True)
    values.view(np.uint64)[3] = 0x7FF00000000007A2
    data[name] = values
    with pytest.warns(DataWarning, match="Dropped 1 of 40"):
        result = fit(data, weights="w", **options)
    assert_allclose(result.coef, fit(data.dropna(), weights="w", **options).coef)
    assert result.predict_survival(data, [100]).estimate.isna().sum() == (name == "x")


def test_a_frame_from_r_gives_numpy_nothing_to_warn_of():
    assert np.isnan(read_table(CASES / "kinds.RData").gappy.to_numpy() * 2).sum() == 1

"""Workbooks as other programs than Excel write them, and Excel's own less usual cells."""

import re
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from pandas.testing import assert_frame_equal

import mpr
from mpr import DataError, DataWarning, read_table

CASES = Path(__file__).parents[1] / "cases"
CLEAN = pd.read_csv(CASES / "relapse.csv")
DAY = datetime(2020, 1, 2)


def rewritten(source, target, change=lambda part: part, rename=lambda name: name):
    with zipfile.ZipFile(source) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(target, "w") as archive:
        for name, part in parts.items():
            archive.writestr(rename(name), change(part))
    return target


def saved(path, cells, number_format=None):
    book = openpyxl.Workbook()
    for row in [["id", "value"], *enumerate(cells)]:
        book.active.append(row)
    for cell in book.active["B"][1:] if number_format else ():
        cell.number_format = number_format
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["date_format_31", "capital_strings", "backslashes", "empty_fill"])
def test_a_workbook_gives_the_clean_table(name):
    frame = read_table(CASES / f"{name}.xlsx")
    assert frame.pop("seen")[0] == DAY
    assert_frame_equal(frame, CLEAN, check_dtype=False)


def strict(part):
    for usual, name in {
        b"spreadsheetml/2006/main": b"spreadsheetml/main",
        b"officeDocument/2006/relationships": b"officeDocument/relationships",
    }.items():
        part = part.replace(b"schemas.openxmlformats.org/" + usual, b"purl.oclc.org/ooxml/" + name)
    return part


FILTER = b'<autoFilter ref="A1:D41"><filterColumn colId="0"><customFilters><customFilter operator="notEqual" val=" "/>'
QUIRKS = {
    "strict": {"change": strict},
    "capitals": {"rename": lambda name: name.replace("sheet1", "Sheet1").replace("styles", "Styles")},
    "other names": {
        "rename": lambda name: re.sub(r"(styles|sharedStrings)\.xml", r"\g<1>2.xml", name),
        "change": lambda part: re.sub(rb"(styles|sharedStrings)\.xml", rb"\g<1>2.xml", part),
    },
    "absolute links": {"change": lambda part: part.replace(b'Target="worksheets', b'Target="/xl/worksheets')},
    "a filter on blanks": {
        "change": lambda part: part.replace(
            b"</sheetData>", b"</sheetData>" + FILTER + b"</customFilters></filterColumn></autoFilter>"
        )
    },
    "an unknown setting": {"change": lambda part: part.replace(b"<workbookView ", b'<workbookView WindowWidth="9" ')},
    "an odd font": {"change": lambda part: part.replace(b'<family val="2"', b'<family val="34"')},
    "an odd date of creation": {"change": lambda part: re.sub(rb"(W3CDTF\">)[^<]*", rb"\g<1>yesterday", part)},
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_what_holds_no_values_does_not_matter(tmp_path, quirk):
    source = CASES / "date_format_31.xlsx"
    changed = rewritten(source, tmp_path / "changed.xlsx", **QUIRKS[quirk])
    assert changed.read_bytes() != rewritten(source, tmp_path / "same.xlsx").read_bytes()
    assert_frame_equal(read_table(changed), read_table(source))


def test_every_built_in_format_of_dates(tmp_path):
    dates = [*range(14, 23), *range(27, 37), 45, 47, *range(50, 59), *range(71, 79), 80, 81]
    expected = dict.fromkeys(dates, DAY) | dict.fromkeys([46, 79], timedelta(43832))
    expected |= dict.fromkeys([1, 4, 10, 11, 37, 44, 48, 59, 62, 67, 70], 43832)
    source = saved(tmp_path / "book.xlsx", [43832], "mm-dd-yy")

    def read_as(number):
        used = b'numFmtId="%d"' % number
        path = rewritten(source, tmp_path / "as.xlsx", lambda part: part.replace(b'numFmtId="14"', used))
        return read_table(path).value[0]

    assert {number: read_as(number) for number in expected} == expected


@pytest.mark.parametrize(
    ("number_format", "expected"),
    [
        ('yyyy"年"m"月"', DAY),
        ("[$-411]ggge", DAY),
        ('0.0 "days"', 43832),
        ("0.0 kg", 43832),
        ("[h]:mm", timedelta(43832)),
    ],
)
def test_a_format_of_the_users_own(tmp_path, number_format, expected):
    assert read_table(saved(tmp_path / "book.xlsx", [43832], number_format)).value[0] == expected


@pytest.mark.parametrize("origin", [MAC_EPOCH, WINDOWS_EPOCH])
def test_dates_on_either_side_of_the_origin(tmp_path, origin):
    book = openpyxl.Workbook()
    book.epoch = origin
    for row in [["change", "born"], [-1, DAY], [-2, datetime(1890, 5, 17)]]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert read_table(tmp_path / "book.xlsx").to_dict("list") == {
        "change": [-1, -2],
        "born": [DAY, datetime(1890, 5, 17)],
    }


def test_an_error_in_a_cell_is_no_blank(tmp_path):
    path = saved(tmp_path / "book.xlsx", [1.5, "#DIV/0!", "#N/A", 2.5, 3.5])
    frame = read_table(rewritten(path, tmp_path / "other.xlsx", rename=lambda name: name.replace("/", "\\")))
    assert list(frame.value.fillna("blank")) == ["1.5", "#DIV/0!", "blank", "2.5", "3.5"]
    with pytest.raises(DataError, match="'#DIV/0!' in row 1"):
        mpr.fit(frame, time="value", scale="1")


def test_a_stray_cell_far_away(tmp_path):
    book = openpyxl.load_workbook(saved(tmp_path / "book.xlsx", [1.5, 2.5]))
    book.active["XFD2"] = "x"
    book.save(tmp_path / "wide.xlsx")
    with pytest.warns(DataWarning, match="no name"):
        assert list(read_table(tmp_path / "wide.xlsx").value) == [1.5, 2.5]
    book.active["A1048576"] = "x"
    book.save(tmp_path / "vast.xlsx")
    with pytest.raises(DataError, match="reaches column XFD and row 1,048,576"):
        read_table(tmp_path / "vast.xlsx")

"""Files as people save them give the same table as a clean file, or one clear error."""

import csv
import re
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from mpr.errors import DataError, DataWarning
from mpr.files import read_table, reader

VETERAN = Path(__file__).parents[2] / "data" / "veteran.csv"
TEXT = VETERAN.read_text()
CLEAN = pd.read_csv(VETERAN, converters={"months": float})
EUROPEAN = TEXT.replace(",", ";").replace(".", ",")
HEADER, *LINES = TEXT.splitlines()
ROWS = [list(CLEAN.columns), *map(list, CLEAN.itertuples(index=False))]


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return write_and_read


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title == "Hidden" else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def values(column):
    return [None if pd.isna(value) else value for value in column]


def rewrite_sheet(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, change(part) if "worksheets/" in name else part)


QUOTED = CLEAN.to_csv(index=False, quoting=csv.QUOTE_ALL, lineterminator="\n")
SAME_TABLE = {
    "clean": TEXT,
    "UTF-8 mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.replace(",", "\t").encode("utf-16"),
    "UTF-16 LE, no mark": TEXT.encode("utf-16-le"),
    "UTF-16 BE, no mark": TEXT.encode("utf-16-be"),
    "UTF-32": TEXT.encode("utf-32"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "no last line end": TEXT.rstrip(),
    "tabs": TEXT.replace(",", "\t"),
    "bars": TEXT.replace(",", "|"),
    "semicolons": TEXT.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "tabs, decimal commas": EUROPEAN.replace(";", "\t"),
    "sep line": "sep=;\n" + EUROPEAN,
    "spaces": TEXT.replace(",", " , ").replace("\n", "\xa0\n"),
    "quotes": QUOTED,
    "spaces round quotes": QUOTED.replace(",", " , ").replace("\n", " \n"),
    "empty rows": "\n" + TEXT.replace("\n", "\n\n,,,\n  \n"),
    "empty columns": "\n".join(f",{line.replace(',', ',,', 1)},," for line in [HEADER, *LINES]),
    "delimiter ends the rows": "\n".join([HEADER, *(line + "," for line in LINES)]),
    "delimiter ends the header": "\n".join([HEADER + ",", *LINES]),
    "title": "Lung cancer; a trial, of veterans\n\n" + TEXT,
    "padded titles": "Veterans,,,,,,,,\nExported,2024-01-31,,,,,,,\n" + TEXT,
    "write.csv": "\n".join(['"",' + HEADER, *(f'"{at}",{line}' for at, line in enumerate(LINES, 1))]),
    "pandas index": CLEAN.to_csv(),
    "write.table": "\n".join([HEADER, *(f'"{at}",{line}' for at, line in enumerate(LINES, 1))]).replace(",", " "),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_gives_the_clean_table(read, form):
    assert_frame_equal(read(SAME_TABLE[form]), CLEAN, check_exact=True)


@pytest.mark.parametrize("word", ["Zürich", "décès", "Peña", "São João", "Tromsø", "5 µg", "€", "ação"])
@pytest.mark.filterwarnings("ignore:.*guessed to be cp1252")
def test_short_western_files(read, word):
    assert read(f"site,x\n{word},1\n".encode("cp1252")).site[0] == word


def test_only_an_uncertain_encoding_warns(read):
    assert list(read("Größe,durée\n1,2\n".encode("cp1252"))) == ["Größe", "durée"]
    for text, encoding in [("Łódź", "cp1250"), ("léčba", "cp1250"), ("Москва", "cp1251"), ("décès", "mac-roman")]:
        content = f"site,x\n{text},1\n".encode(encoding)
        with pytest.warns(DataWarning, match="guessed.*`encoding`"):
            assert read(content).x[0] == 1
        assert read(content, encoding=encoding).site[0] == text


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("x;y\n1.234,5;1\n2.000;2", {}, [1234.5, 2000]),
        ('x,y\n"1,234.5",1\n"2,000",2', {}, [1234.5, 2000]),
        ('x,y\n"1,234,567",1\n"2,000",2', {}, [1234567, 2000]),
        ("x;y\n1\u202f234,5;1\n2 000;2", {}, [1234.5, 2000]),
        ("x;y\n1'234.5;1", {}, [1234.5]),
        ("x;y\n1 234.567;1", {}, [1234.567]),
        ("x;y\n1,234;0,5", {}, [1.234]),
        ("x;y\n1.234;0,5", {}, [1234]),
        ('x,y\n"1,234",0.5', {}, [1234]),
        ("x;y\n0,234;1", {}, [0.234]),
        ("x,y\n1.234,1", {}, [1.234]),
        ("x\ty\n1.234\t1", {}, [1.234]),
        ("x;y\n1.234;1", {"decimal": ","}, [1234]),
        ("x;y\n1.234;1", {"decimal": "."}, [1.234]),
        ("x;y\n−1,5E-3;1\n+2;2\nInf;3", {}, [-0.0015, 2, np.inf]),
        ("x,y\n9007199254740993,1", {}, [9007199254740993]),
        ("x,y\n100000000000000000000,1", {}, [1e20]),
        ("x,y\nNA,1\n.,1\n#N/A,1\n,1\n NaN ,1\n2,1", {}, [None] * 5 + [2]),
        ("x,y\nNA,1\n,2", {}, [None, None]),
        ("x\n1\n2", {}, [1, 2]),
        ("x:y\n1:2", {"delimiter": ":"}, [1]),
        ("x\ty\n1\t2", {"delimiter": r"\t"}, [1]),
        ("x;dose, mg\n1,5;2\n2,5;3", {}, [1.5, 2.5]),
        ("Title\nx,2019,2020\n1,2,3", {}, [1]),
    ],
)
def test_numbers(read, text, options, expected):
    column = read(text, **options).x
    assert column.dtype.kind in "if"
    assert values(column) == expected


@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}])
def test_floats_round_trip(read, options):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=2000) * 10.0 ** rng.integers(-300, 300, 2000), "y": rng.random(2000)})
    assert_frame_equal(read(frame.to_csv(index=False, **options)), frame, check_exact=True)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["None", " missing ", "null", "NA", "Na"], ["None", "missing", "null", None, "Na"]),
        (["TRUE", "FALSE", "yes", "Yes"], ["TRUE", "FALSE", "yes", "Yes"]),
        (["1.234,5", "<5", "2,5", ""], ["1234.5", "<5", "2.5", None]),
        (["1,234", "a", "b"], ["1,234", "a", "b"]),
        (["1", "2", "1_000", "1-2"], ["1", "2", "1_000", "1-2"]),
        (["01.02.2020", "03.04.2021"], ["01.02.2020", "03.04.2021"]),
        (['"a;b"', '"two\nlines"', '5" nail'], ["a;b", "two\nlines", '5" nail']),
        (["e\u0301", "é"], ["é", "é"]),
        (["total", "partial", "total"], ["total", "partial", "total"]),
    ],
)
def test_text(read, cells, expected):
    assert values(read("x;y\n" + "".join(f"{cell};1\n" for cell in cells)).x) == expected


@pytest.mark.parametrize(
    "footer", ["Total,,16663,128,,,,,", "Source: Prentice, R.", "* days,,,,,,,,", "\nA note\nMore"]
)
def test_lines_below_the_table_are_skipped_with_a_warning(read, footer):
    with pytest.warns(DataWarning, match="Skipped.*row 1(39|40)") as caught:
        assert_frame_equal(read(TEXT + footer), CLEAN)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("text", "message", "expected"),
    [
        ("x,,y\n1,a,2", "no name", {"x": [1], "unnamed_1": ["a"], "y": [2]}),
        (",y\n1.5,2", "no name", {"unnamed_1": [1.5], "y": [2]}),
        ("x y\n7 1 2\n9 3 4", "row name", {"x": [1, 3], "y": [2, 4]}),
        ("Patients,1\nx,y,z\n1,2,3", "Skipped.*row 1: Patients", {"x": [1], "y": [2], "z": [3]}),
        ("x;y\n1,5;1\n2,5;1\n3.5;1", "'3.5' does not fit", {"x": ["1,5", "2,5", "3.5"], "y": [1, 1, 1]}),
        ('x,y\na,"\nb,"\n', "row 2 runs over", {"x": ["a"], "y": ["b,"]}),
    ],
)
def test_doubtful_readings_warn(read, text, message, expected):
    with pytest.warns(DataWarning, match=message):
        assert read(text).to_dict("list") == expected


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("x;y\n1,234;1", {}, "column 'x', '1,234' could be 1234 or 1.234.*`decimal`"),
        ("x;y\n1.234;1", {}, "column 'x', '1.234' could be 1.234 or 1234.*`decimal`"),
        ('x,y\n"1,234",1', {}, "'1,234' could be"),
        ("x\ty\tz\n1.234\t0.5\t0,5", {}, "both decimal marks"),
        ("x,y,z\n1,2,3\n\n4,5\n6,7,8", {}, "Row 4 has 2 cells"),
        ("x,y,z\n1,2,3\n4,5", {}, "Row 3 has 2 cells"),
        ("x,y\n1,2\n3,4,5\n6,7", {}, "Row 3 has 3 cells"),
        ("x,y\n1,2,5\n1,3,5", {}, "Row 2 has 3 cells"),
        ('x,y\n1,a\n2,"b\n3,c\n', {}, "Row 3 has a quotation mark"),
        ("\n".join(LINES), {}, "Row 1 holds data"),
        ("x,y\n", {}, "no rows"),
        ("", {}, "empty"),
        ("\ufeff \n,,\n", {}, "empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99), {"name": "old.xls"}, "old xls"),
        ("<html><table></table></html>", {"name": "export.xls"}, "not a CSV"),
        (b"PK\x03\x04 cut short", {"name": "book.xlsx"}, "damaged"),
        (b"x,y\n\xe9,1", {"encoding": "utf-8"}, "not utf-8 text"),
        ("x,y\né,1\né,2\n".encode() + b"\xe9,3", {}, "UTF-8, but line 4 is not"),
        (TEXT, {"encoding": "klingon"}, "no `encoding`"),
        (TEXT, {"encoding": 8}, "no `encoding`"),
        (TEXT, {"delimiter": ";;"}, "`delimiter` must"),
        (TEXT, {"delimiter": ""}, "`delimiter` must"),
        (TEXT, {"decimal": "comma"}, "`decimal` must"),
        (TEXT, {"sheet": "Data"}, "`sheet` is for xlsx"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusals(read, content, options, message):
    with pytest.raises(DataError, match=message):
        read(content, **options)


def test_paths_that_are_not_files(tmp_path):
    for path, message in [(tmp_path, "folder"), (tmp_path / "absent.csv", "absent.csv.*no such file"), (3, "`path`")]:
        with pytest.raises(DataError, match=message):
            read_table(path)


def test_size_limit(read, workbook, monkeypatch):
    path = workbook(Data=ROWS)
    monkeypatch.setattr(reader, "MAX_BYTES", path.stat().st_size)
    with pytest.raises(DataError, match="Unpacked, it is over the limit"):
        read_table(path)
    with pytest.raises(DataError, match="It is over the limit"):
        read(TEXT * 10)


def test_workbook_with_a_title_and_margins(workbook):
    path = workbook(Data=[[None, "Veterans"], [], *([None, *row] for row in ROWS)], Empty=[])
    assert_frame_equal(read_table(path), CLEAN, check_exact=True)


def test_workbook_cells(workbook):
    day = datetime(2020, 1, 31)
    rows = [["x", "typed", "flag", "day", "stray"], [1.234, "2,5", True, day, 1.5], ["#N/A", 1.234, False, None, "<5"]]
    frame = read_table(workbook(Data=rows))
    assert {name: values(column) for name, column in frame.items()} == {
        "x": [1.234, None],
        "typed": [2.5, 1.234],
        "flag": ["TRUE", "FALSE"],
        "day": [day, None],
        "stray": ["1.5", "<5"],
    }


def test_choice_of_sheet(workbook):
    path = workbook(Hidden=ROWS[:5], Notes=[["About"], ["trt", "arm"], ["time", "days"]], Data=ROWS)
    with pytest.warns(DataWarning, match="'Data' was read, and not 'Hidden', 'Notes'"):
        assert_frame_equal(read_table(path), CLEAN)
    assert len(read_table(path, sheet="Hidden")) == 4
    with pytest.raises(DataError, match="Did you mean 'Data'"):
        read_table(path, sheet="data")
    with pytest.raises(DataError, match="for text files"):
        read_table(path, delimiter=",")


def test_workbook_that_understates_its_size_loses_no_row(workbook):
    path = workbook(Data=ROWS)
    rewrite_sheet(path, lambda xml: re.sub(rb'<dimension ref="[^"]*"', b'<dimension ref="A1:B2"', xml))
    assert_frame_equal(read_table(path), CLEAN)


def test_workbook_cut_short_or_empty(workbook):
    path = workbook(Data=ROWS)
    rewrite_sheet(path, lambda xml: xml[: len(xml) // 2])
    with pytest.raises(DataError, match="damaged"):
        read_table(path)
    with pytest.raises(DataError, match="empty"):
        read_table(workbook(Data=[]))

"""A table's HTML and CSV."""

import base64
import io
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from mpr.paper.table import MARK, PAPER, Cell, Folds, Table, number

AWKWARD = """<b>"a" & 'b'</b>, λ"""


def parse(table):
    return ElementTree.fromstring(table._repr_html_())


def rows(table, part):
    return [["".join(cell.itertext()) for cell in row] for row in parse(table).find(f".//{part}")]


def test_text_stays_text_wherever_it_is():
    frame = pd.DataFrame(
        {AWKWARD: [AWKWARD, Cell(AWKWARD, link=AWKWARD)]},
        pd.MultiIndex.from_product([[AWKWARD], [AWKWARD, "plain"]], names=["section", f"{AWKWARD}!"]),
    )
    frame.columns = [f"{AWKWARD}?"]
    page = parse(table := Table.of("name", AWKWARD, frame, note=AWKWARD, sections=True))
    assert page.find(".//b") is None
    assert rows(table, "thead") == [[f"{AWKWARD}!", f"{AWKWARD}?"]]
    assert rows(table, "tbody") == [[AWKWARD], [AWKWARD, AWKWARD], ["plain", AWKWARD]]
    assert page.find(".//table").get("aria-label") == page.find(".//td/a").get("href") == AWKWARD
    assert page.find("p/strong").text == page.findall("p")[1].text.strip() == AWKWARD


def test_the_csv_holds_plain_values_and_is_what_the_link_downloads():
    frame = pd.DataFrame(
        {("x", "mean"): [-1.23456789, np.nan], ("x", "note"): [Cell(AWKWARD, True, True), "two\nlines"]},
        pd.Index([100, 500], name="n"),
    )
    table = Table.of("name", "Title", frame, ".2f")
    expected = pd.DataFrame({"n": [100, 500], "x: mean": [-1.23457, np.nan], "x: note": [AWKWARD, "two\nlines"]})
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(table.csv)), expected, check_exact=True)
    link = parse(table).find(".//a[@download='name.csv']").get("href")
    assert base64.b64decode(re.sub("^data:text/csv;base64,", "", link)) == b"\xef\xbb\xbf" + table.csv.encode()
    assert [row[:2] for row in rows(table, "tbody")] == [["100", "−1.23"], ["500", ""]]


def test_headings_span_their_columns_and_repeated_labels_are_left_out():
    frame = pd.DataFrame(
        np.arange(9).reshape(3, 3),
        pd.MultiIndex.from_tuples([("a", "p"), ("a", "q"), ("b", "q")], names=["one", "two"]),
        pd.MultiIndex.from_tuples([("x", "1"), ("x", "2"), ("y", "2")]),
    )
    table = Table.of("name", "Title", frame)
    spans = [[(cell.text, cell.get("colspan")) for cell in row] for row in parse(table).find(".//thead")]
    assert spans == [[(None, "2"), ("x", "2"), ("y", "1")], [("one, two", "2"), ("1", "1"), ("2", "1"), ("2", "1")]]
    assert rows(table, "tbody") == [["a", "p", *"012"], ["", "q", *"345"], ["b", "q", *"678"]]


def test_a_cell_that_differs_is_marked_by_more_than_colour():
    frame = pd.DataFrame({"a": [Cell("1", differs=True)], "b": [Cell("2", bold=True)], "c": [Cell("3")]})
    table = Table.of("name", "Title", frame)
    assert rows(table, "tbody") == [["0", f"{MARK}1", "2", "3"]]
    assert [strong.text for strong in parse(table).findall(".//td/strong")] == ["2"]


def test_numbers_have_a_true_minus_and_no_negative_zero():
    assert [number(-0.004), number(-0.006), number(np.nan), number(12.34, 1)] == ["0.00", "−0.01", "", "12.3"]


def test_only_a_table_with_both_sources_has_the_switch():
    def choices(labels):
        table = Table.of("name", "Title", pd.DataFrame({"a": [1, 2]}, labels))
        return [choice.get("value") for choice in parse(table).findall(".//input")]

    assert choices([PAPER, "written"]) == ["paper", "ours", "both"]
    assert choices([f"{PAPER}, minutes", "ours, seconds"]) == ["paper", "ours", "both"]
    assert choices(["paper's method", "Cox"]) == []
    assert choices(["written", "inferred"]) == []


def test_folds_hold_each_table_under_its_title_and_start_closed():
    tables = [Table.of(name, AWKWARD + name, pd.DataFrame({"a": [1]})) for name in "xy"]
    for open_first in (False, True):
        html = Folds(*tables, open_first=open_first)._repr_html_()
        assert html.count('<details class="mpr-fold" open>') == open_first
        folds = ElementTree.fromstring(f"<div>{html.replace(' open>', '>')}</div>")
        assert [fold.find("summary").text for fold in folds] == [table.title for table in tables]
        assert [fold.find(".//a").get("download") for fold in folds] == ["x.csv", "y.csv"]

"""A table for a reader: HTML with a link to its CSV. It needs no style sheet, so it looks the same in a notebook."""

from base64 import b64encode
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from html import escape
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

Labels = tuple[str, ...]

# Translucent colours suit a light page and a dark one.
STYLE = """
.mpr-table { margin: 0.8em 0; font-size: 0.8rem; }
.mpr-table p { margin: 0.4em 0; }
.mpr-frame { overflow-x: auto; }
.mpr-table table { border-collapse: collapse; table-layout: auto; font-size: inherit; color: inherit; margin: 0;
  font-variant-numeric: tabular-nums; border-top: 2px solid #888; border-bottom: 2px solid #888; }
.mpr-table table tbody tr, .mpr-table table tbody tr:nth-child(odd) { background: none; color: inherit; }
.mpr-table table th, .mpr-table table td { padding: 0.1em 0.4em; white-space: nowrap; text-align: right; }
.mpr-table table thead th { text-align: center; border-bottom: 1px solid #8888; }
.mpr-table table tbody th { text-align: left; font-weight: normal; vertical-align: top; }
.mpr-table table .section th { font-weight: bold; background: #8882; }
.mpr-table table .first > * { border-top: 1px solid #8884; }
.mpr-table table .edge { border-left: 1px solid #8884; }
.mpr-table table .paper { font-style: italic; }
.mpr-table table .differs { background: #e69f0050; }
.mpr-table.prose table th, .mpr-table.prose table td { white-space: normal; text-align: left; vertical-align: top;
  padding: 0.35em 0.5em; border-top: 1px solid #8884; min-width: 6em; }
.mpr-table.prose table .long { min-width: 13em; }
.mpr-table a[download] { white-space: nowrap; }
.mpr-table form { margin: 0.4em 0; }
.mpr-table label { display: inline-block; margin: 0 0 0 0.9em; padding: 0.3em 0; cursor: pointer; }
.mpr-table:has([value=paper]:checked) tr.ours, .mpr-table:has([value=ours]:checked) tr.paper,
.mpr-table:has([value=both]:checked) .alone { display: none; }
.mpr-table:has([value=ours]:checked) tr.leads > * { border-top: 1px solid #8884; }
.mpr-fold { border-bottom: 1px solid #8884; }
.mpr-fold > summary { padding: 0.4em 0; font-size: 0.9rem; cursor: pointer; }
.mpr-fold[open] > summary { font-weight: bold; }
.mpr-fold .mpr-table > p:first-of-type { display: none; }
"""
MARK = "≠"
LONG = 40  # characters, past which a cell of prose gets a wider column
PAPER = "paper"  # the last label of a row of published values; a unit may follow a comma
SWITCH = (
    '<form autocomplete="off" role="radiogroup" aria-label="Whose values to show">Show:'
    '<label><input type="radio" name="source" value="paper"/> the paper’s</label>'
    '<label><input type="radio" name="source" value="ours"/> ours</label>'
    '<label><input type="radio" name="source" value="both" checked="checked"/> both</label></form>'
)


class Cell(NamedTuple):
    text: str
    bold: bool = False
    differs: bool = False
    link: str = ""


@dataclass(frozen=True)
class Table:
    """`cells` maps (row labels, column labels) to text or a `Cell`, in reading order. `data` is what the CSV holds."""

    name: str
    title: str
    cells: Mapping[tuple[Labels, Labels], Cell | str]
    data: pd.DataFrame
    note: str = ""
    sections: bool = False  # whether the first row label heads a group of rows
    prose: bool = False  # whether cells hold sentences
    corner: str = ""  # the heading of the row labels

    @classmethod
    def of(
        cls, name: str, title: str, data: pd.DataFrame, formats: str | Mapping[Any, str] = "", **options: Any
    ) -> "Table":
        """A frame as it stands, with a format specification for all its columns or for each."""

        def text(value: Any, column: Any) -> Cell | str:
            if isinstance(value, Cell | str):
                return value
            spec = formats if isinstance(formats, str) else formats.get(column, "")
            return "" if pd.isna(value) else format(value, spec).replace("-", "−")

        cells = {
            (_labels(row), _labels(column)): text(value, column)
            for row, *values in data.itertuples(name=None)
            for column, value in zip(data.columns, values, strict=True)
        }
        plain = data.map(lambda value: value.text if isinstance(value, Cell) else value)
        plain.columns = [": ".join(_labels(column)) for column in data.columns]
        names = data.index.names[1:] if options.get("sections") else data.index.names
        options.setdefault("corner", ", ".join(filter(None, names)))
        return cls(name, title, cells, plain.reset_index(), **options)

    @property
    def csv(self) -> str:
        return self.data.to_csv(index=False, lineterminator="\n", float_format="%.6g")

    def __repr__(self) -> str:
        return f"{self.title}\n{self.data.to_string(index=False, max_rows=20)}"

    def _repr_html_(self) -> str:
        rows = list(dict.fromkeys(row for row, _ in self.cells))
        columns = list(dict.fromkeys(column for _, column in self.cells))
        content = b64encode(self.csv.encode("utf-8-sig")).decode()  # the mark lets Excel read Greek letters
        link = f'<a download="{self.name}.csv" href="data:text/csv;base64,{content}">Download CSV</a>'
        classes = _classes({"mpr-table tex2jax_ignore mathjax_ignore": True, "prose": self.prose})
        anchor = f' id="{self.name.replace("_", "-")}"' if self.name.startswith("table_") else ""
        switch = SWITCH if _compares(rows) else ""
        return (
            f'<div class="{classes}"{anchor}>'
            f"<style>{STYLE}</style><p><strong>{escape(self.title)}</strong></p>{switch}"
            f'<div class="mpr-frame" tabindex="0"><table aria-label="{escape(self.title)}">'
            f"<thead>{''.join(self._head(columns, len(rows[0]) - self._section_labels))}</thead>"
            f"<tbody>{''.join(self._body(rows, columns))}</tbody></table></div>"
            f"<p>{escape(self.note)} {link}</p></div>"
        )

    @property
    def _section_labels(self) -> int:
        """How many of a row's labels stand above it, and not beside it."""
        return 1 if self.sections else 0

    def _head(self, columns: list[Labels], indent: int) -> Iterator[str]:
        for depth in range(1, len(columns[0]) + 1):
            corner = escape(self.corner) if depth == len(columns[0]) else ""
            spans = ((labels[-1], len(list(run))) for labels, run in groupby(column[:depth] for column in columns))
            headings = "".join(f'<th colspan="{span}">{escape(label)}</th>' for label, span in spans)
            yield f'<tr><th colspan="{indent}">{corner}</th>{headings}</tr>'

    def _body(self, rows: list[Labels], columns: list[Labels]) -> Iterator[str]:
        edges = [index == 0 or column[:-1] != columns[index - 1][:-1] for index, column in enumerate(columns)]
        compares = _compares(rows)
        last_from: dict[str, Labels] = {}  # each source's latest row
        for above, row in zip([(), *rows], rows, strict=False):
            if self.sections and row[:1] != above[:1]:
                yield f'<tr class="section"><th colspan="{len(row) - 1 + len(columns)}">{escape(row[0])}</th></tr>'
            source = _source(row) if compares else ""
            alike = last_from.get(source, ())
            last_from[source] = row
            headings = (_heading(row[: depth + 1], above, alike) for depth in range(self._section_labels, len(row)))
            cells = (_cell(self.cells.get((row, c), ""), edge) for c, edge in zip(columns, edges, strict=True))
            classes = _classes({"first": row[:-1] != above[:-1], "leads": row[:-1] != alike[:-1], source: compares})
            yield f'<tr class="{classes}">{"".join(headings)}{"".join(cells)}</tr>'


class Folds:
    """Tables that each show only their title until the reader opens them."""

    def __init__(self, *tables: Table, open_first: bool = False) -> None:
        self.tables = tables
        self.open_first = open_first

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self.tables))

    def _repr_html_(self) -> str:
        folds = []
        for index, table in enumerate(self.tables):
            state = " open" if self.open_first and index == 0 else ""
            summary = f"<summary>{escape(table.title)}</summary>"
            folds.append(f'<details class="mpr-fold"{state}>{summary}{table._repr_html_()}</details>')
        return "".join(folds)


def number(value: float, digits: int = 2) -> str:
    """A number as the paper prints it, with no negative zero."""
    return "" if pd.isna(value) else f"{value:z.{digits}f}".replace("-", "−")


def _labels(key: Any) -> Labels:
    return tuple(map(str, key if isinstance(key, tuple) else (key,)))


def _source(row: Labels) -> str:
    return "paper" if row[-1].partition(",")[0] == PAPER else "ours"


def _compares(rows: list[Labels]) -> bool:
    return len(set(map(_source, rows))) == 2


def _heading(labels: Labels, above: Labels, alike: Labels) -> str:
    """A label is not repeated, unless the switch hides the row above. `alike` is the last row from the same source."""
    text = escape(labels[-1])
    depth = len(labels)
    if labels != above[:depth]:
        return f"<th>{text}</th>"
    return "<th></th>" if labels == alike[:depth] else f'<th><span class="alone">{text}</span></th>'


def _cell(content: Cell | str, edge: bool) -> str:
    cell = Cell(content) if isinstance(content, str) else content
    text = escape(cell.text)
    if cell.differs:
        text = MARK + text
    if cell.bold:
        text = f"<strong>{text}</strong>"
    if cell.link:
        text = f'<a href="{escape(cell.link)}">{text}</a>'
    classes = _classes({"edge": edge, "long": len(cell.text) > LONG, "differs": cell.differs})
    return f'<td class="{classes}">{text}</td>'


def _classes(wanted: Mapping[str, bool]) -> str:
    return " ".join(name for name, applies in wanted.items() if applies)

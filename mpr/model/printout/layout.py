"""A result as text and as HTML. Names from the user's data stay text in both."""

import math
from collections.abc import Collection
from html import escape
from textwrap import fill

import pandas as pd

from mpr.cohort.cohort import COMPONENTS
from mpr.model.inference.ratios import CONSTANT_RATIOS, exponentiated

HEADER = ["estimate", "se", "95% lower", "95% upper", "p"]
DROPPED = ["dropped", "", "", "", ""]
#: A component with more dropped coefficients than this has them counted, not listed, here and in plots.
MOST_DROPPED = 30
WIDTH = 100  # characters in a line of prose

Rows = list[list[str]]


def printable(text: str) -> str:
    """Text with line breaks and a terminal's control characters spelt out."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def sections(summary: pd.DataFrame, meanings: list[str]) -> list[Rows]:
    """The cells of each component, and then of each kind of ratio that always holds, under a row of headings."""
    found = [_coefficients(component, summary.loc[component]) for component in COMPONENTS]
    ratios = exponentiated(summary, meanings)[summary["selected"]]
    constant = ratios[ratios["meaning"].isin(CONSTANT_RATIOS)]
    return found + [_ratios(str(name), part) for name, part in constant.groupby("meaning", sort=False)]


def _coefficients(component: str, summary: pd.DataFrame) -> Rows:
    listed, n_unlisted = worth_listing(summary)
    rows = [[component, *HEADER]]
    for term, *numbers, p, kept in listed.itertuples():
        cells = [*map(number, numbers), p_value(p)] if kept else DROPPED
        rows.append([printable(term), *cells])
    if n_unlisted:
        rows.append([f"{n_unlisted:,} others", *DROPPED])
    return rows


def _ratios(name: str, ratios: pd.DataFrame) -> Rows:
    rows = [[name, "estimate", "", "95% lower", "95% upper", ""]]
    for (_, term), ratio, lower, upper in ratios[["estimate", "lower", "upper"]].itertuples():
        rows.append([printable(term), number(ratio), "", number(lower), number(upper), ""])
    return rows


def worth_listing(summary: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """The rows of one component that get a line, and the number that are only counted."""
    n_dropped = int((~summary["selected"]).sum())
    return (summary[summary["selected"]], n_dropped) if n_dropped > MOST_DROPPED else (summary, 0)


def p_value(p: float) -> str:
    if math.isnan(p):
        return ""
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def number(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:.4f}" if 1e-3 <= abs(value) < 1e5 else f"{value:.2e}"


def wrapped(lines: list[str]) -> str:
    return "\n".join(fill(printable(line), WIDTH, subsequent_indent="  ") for line in lines)


def aligned(rows: Rows, words: Collection[int] = ()) -> str:
    """Numbers to the right, and the columns of `words` to the left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    forms = [f"<{width}" if at in words else f">{width}" for at, width in enumerate(widths)]
    return "\n".join("  ".join(map(format, row, forms)).rstrip() for row in rows)


def as_text(heading: list[str], components: list[Rows]) -> str:
    """One table, with the first section's headings above all."""
    column_names = components[0][0][1:]
    blank = [""] * len(column_names)
    rows = [["", *column_names]]
    for position, (header, *body) in enumerate(components):
        if position == len(COMPONENTS):  # a gap before the ratios
            rows.append(["", *blank])
        rows.append([header[0], *blank])
        rows += [[f"  {term}", *cells] for term, *cells in body]
    return f"{wrapped(heading)}\n\n{aligned(rows, words=[0])}"


def as_html(heading: list[str], components: list[Rows]) -> str:
    def row(label: str, *cells: str, tag: str = "td") -> str:
        numbers = "".join(f'<{tag} style="text-align: right">{escape(cell)}</{tag}>' for cell in cells)
        return f'<tr><{tag} style="text-align: left">{escape(label)}</{tag}>{numbers}</tr>'

    body = "".join(row(*header, tag="th") + "".join(row(*cells) for cells in rows) for header, *rows in components)
    title, *lines = (escape(printable(line)) for line in heading)
    return (  # the classes stop notebooks from reading a name with two dollar signs as mathematics
        '<div class="mpr-result tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{title}</strong><br>{'<br>'.join(lines)}</p>"
        f'<div class="mpr-frame" style="overflow-x: auto"><table>{body}</table></div></div>'
    )

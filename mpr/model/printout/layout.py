"""A result as text and as HTML. Names from the user's data stay text in both."""

from html import escape
from textwrap import fill

import pandas as pd

from mpr.cohort.cohort import COMPONENTS
from mpr.model.inference.ratios import CONSTANT_RATIOS, exponentiated

HEADER = ["estimate", "se", "95% lower", "95% upper", "p"]
DROPPED = ["dropped", "", "", "", ""]
#: A component with more dropped coefficients than this has them counted, not listed, here and in plots.
MOST_DROPPED = 30

Rows = list[list[str]]


def printable(text: str) -> str:
    """Text with line breaks and a terminal's control characters spelt out."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def sections(summary: pd.DataFrame, meanings: list[str]) -> list[Rows]:
    """The cells of each component, and then of each kind of ratio that always holds, under a row of headings."""
    found = []
    for component in COMPONENTS:
        part = summary.loc[component]
        dropped = int((~part["selected"]).sum())
        rows = [[component, *HEADER]]
        for term, *numbers, p, kept in (part[part["selected"]] if dropped > MOST_DROPPED else part).itertuples():
            rows.append([printable(term), *(_cells(numbers, p) if kept else DROPPED)])
        found.append(rows + [[f"{dropped:,} others", *DROPPED]] * (dropped > MOST_DROPPED))
    ratios = exponentiated(summary, meanings)[summary["selected"]]
    for name, part in ratios[ratios["meaning"].isin(CONSTANT_RATIOS)].groupby("meaning", sort=False):
        rows = [[str(name), HEADER[0], "", *HEADER[2:4], ""]]
        for (_, term), ratio, lower, upper in part[["estimate", "lower", "upper"]].itertuples():
            rows.append([printable(term), number(ratio), "", number(lower), number(upper), ""])
        found.append(rows)
    return found


def _cells(numbers: list[float], p: float) -> list[str]:
    return [*map(number, numbers), "<0.001" if p < 0.001 else f"{p:.3f}"]


def number(value: float) -> str:
    return f"{value:.4f}" if 1e-3 <= abs(value) < 1e5 else f"{value:.2e}"


def as_text(heading: list[str], components: list[Rows]) -> str:
    blank = [""] * (len(components[0][0]) - 1)
    rows = [["", *components[0][0][1:]]]
    for position, ((title, *_), *body) in enumerate(components):
        rows += [["", *blank]] * (position == len(COMPONENTS))
        rows += [[title, *blank], *([f"  {term}", *cells] for term, *cells in body)]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]).rstrip() for row in rows]
    return "\n".join([*(fill(printable(line), 100, subsequent_indent="  ") for line in heading), "", *lines])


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

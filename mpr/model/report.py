"""A result as text and as HTML. Names from the user's data stay text in both."""

from html import escape
from textwrap import fill

import pandas as pd

from mpr.kernel.penalties import PENALTIES
from mpr.model.cohort import Cohort
from mpr.selection.estimate import Estimate

HEADER = ["", "estimate", "se", "95% lower", "95% upper", "p"]


def heading(
    cohort: Cohort, estimate: Estimate, penalty: str | None, tuning: str | None, stepwise: bool, refitted: bool
) -> list[str]:
    if penalty:
        scale, shape = estimate.lam
        lam = f"{scale:.3g}" if scale == shape else f"{scale:.3g} (scale), {shape:.3g} (shape)"
        method = f"{PENALTIES[penalty].title}, lambda = {lam}" + (", chosen by BIC" if tuning else "")
    else:
        method = "stepwise by BIC" if stepwise else "refitted without the penalty" if refitted else "no penalty"
    dropped = f" ({cohort.n_dropped} dropped for missing values)" if cohort.n_dropped else ""
    return [
        f"{cohort.problem.family.title} model, {method}",
        f"{len(cohort.time)} rows{dropped}, {cohort.event.sum():.0f} events; times from {printable(cohort.time_name)}",
        f"Log-likelihood {estimate.loglik:.2f}, BIC {estimate.bic:.2f}, degrees of freedom {sum(estimate.edf):.1f}",
    ]


def notes(estimate: Estimate, after_selection: bool) -> list[str]:
    lines = []
    if estimate.n_failed:
        lines.append(f"Fits passed over for not converging: {estimate.n_failed} of {estimate.n_tried}.")
    if after_selection:
        lines.append("Intervals and p-values ignore the selection, so they overstate certainty.")
    return lines


def reference_levels(cohort: Cohort) -> list[str]:
    """A line that names the level with which each factor's others are compared, if there is a factor."""
    found: dict[str, dict[str, list[str]]] = {}
    for component, term in cohort.terms:
        names = {cohort.labels[column][1] for column in term.columns}
        for variable, column in cohort.columns.items():
            if term.factors == (variable.column,) and isinstance(column, pd.Categorical):
                absent = [level for level in column.categories if f"{term.name}[T.{level}]" not in names]
                if len(absent) == 1:  # otherwise its contrasts have no reference
                    found.setdefault(term.name, {}).setdefault(str(absent[0]), []).append(component)
    pairs = [
        f"{name} = {level}" + f" ({components[0]})" * (len(levels) > 1)
        for name, levels in found.items()
        for level, components in levels.items()
    ]
    return [printable(f"Reference level{'s' * (len(pairs) > 1)}: {'; '.join(pairs)}")] if pairs else []


def printable(text: str) -> str:
    """Text with line breaks and a terminal's control characters spelt out."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def _sections(summary: pd.DataFrame) -> dict[str, list[list[str]]]:
    sections: dict[str, list[list[str]]] = {}
    for (component, term), *numbers, p, selected in summary.itertuples(name=None):
        shown = [*map(_number, numbers), "<0.001" if p < 0.001 else f"{p:.3f}"] if selected else ["dropped", *[""] * 4]
        sections.setdefault(component, []).append([printable(term), *shown])
    return sections


def _number(value: float) -> str:
    return f"{value:.4f}" if 1e-3 <= abs(value) < 1e5 else f"{value:.2e}"


def as_text(heading: list[str], summary: pd.DataFrame) -> str:
    rows = [HEADER]
    for component, section in _sections(summary).items():
        rows += [[component, *[""] * 5], *([f"  {term}", *cells] for term, *cells in section)]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]).rstrip() for row in rows]
    return "\n".join([*(fill(line, 100, subsequent_indent="  ") for line in heading), "", *lines])


def as_html(heading: list[str], summary: pd.DataFrame) -> str:
    def row(label: str, cells: list[str], tag: str = "td") -> str:
        numbers = "".join(f'<{tag} style="text-align: right">{escape(cell)}</{tag}>' for cell in cells)
        return f'<tr><{tag} style="text-align: left">{escape(label)}</{tag}>{numbers}</tr>'

    body = "".join(
        row(component, HEADER[1:], "th") + "".join(row(term, cells) for term, *cells in section)
        for component, section in _sections(summary).items()
    )
    return (  # the classes stop notebooks from reading a name with two dollar signs as mathematics
        '<div class="mpr-result tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{escape(heading[0])}</strong><br>{'<br>'.join(map(escape, heading[1:]))}</p>"
        f'<div class="mpr-frame" style="overflow-x: auto"><table>{body}</table></div></div>'
    )

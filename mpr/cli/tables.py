"""The cells of the tables that both the terminal and the report show. Each table's first row is its heading."""

import math

import pandas as pd

from mpr.cli.analysis import Analysis
from mpr.model.printout import heading, sentences
from mpr.model.printout.heading import Kind
from mpr.model.printout.layout import MOST_DROPPED, printable

Rows = list[list[str]]


def number(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:#.4g}".removesuffix(".")


def coefficients(found: Analysis, exponentiate: bool) -> pd.DataFrame:
    """The result's summary, and beside it any bootstrap's."""
    table = found.result.summary(exponentiate=exponentiate)
    if found.bootstrap is None:
        return table
    resampled = found.bootstrap.summary(exponentiate=exponentiate)
    ends = {f"bootstrap_{end}": resampled[end] for end in ("lower", "upper")}
    return table.assign(**ends, share_selected=resampled["share_selected"])


def ratios(found: Analysis, component: str) -> Rows:
    """One component's exponentiated coefficients. A bootstrap's intervals take the place of the result's own."""
    table = coefficients(found, exponentiate=True).loc[component]
    dropped, resampled = int((~table["selected"]).sum()), found.bootstrap is not None
    rows = [[component, "estimate", "95% interval", "selected" if resampled else "p", "what it is"]]
    for term, row in (table[table["selected"]] if dropped > MOST_DROPPED else table).iterrows():
        ends = row[["bootstrap_lower", "bootstrap_upper"] if resampled else ["lower", "upper"]]
        interval = " to ".join(map(number, ends)) if ends.notna().all() else ""
        last = f"{row['share_selected']:.0%}" if resampled else p_value(row["p_value"])
        estimate, meaning = (number(row["estimate"]), row["meaning"]) if row["selected"] else ("dropped", "")
        rows.append([printable(str(term)), estimate, interval, last, meaning])
    return rows + [[f"{dropped:,} others", "dropped", "", "", ""]] * (dropped > MOST_DROPPED)


def p_value(p: float) -> str:
    return "" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def predictions(table: pd.DataFrame, mean: bool) -> Rows:
    names = ["row", str(table.columns[1]), "mean life" if mean else "survival", "95% lower", "95% upper"]
    return [names, *([str(row), f"{at:g}", *map(number, rest)] for row, at, *rest in table.itertuples(index=False))]


def about_predictions(found: Analysis) -> str:
    given = "" if found.wanted.given is None else f" They are for those who survive to {found.wanted.given:g}."
    source = "" if found.bootstrap is None else " The intervals are the bootstrap's."
    return f"Predictions, with rows numbered as in a spreadsheet.{given}{source}"


def description(found: Analysis) -> list[str]:
    """The model in words, to stand above ratios. `cautions` has the rest of the printout's heading."""
    run = found.result._run
    lines = heading.lines(run, Kind.TITLE, Kind.DETAIL, Kind.PREMISE, Kind.RATIOS)
    return [*(line.text for line in lines), *sentences.in_words(run)]


def cautions(found: Analysis) -> list[str]:
    """Those that hold for the intervals in `ratios`."""
    if found.bootstrap is None:
        return found.result.notes
    about = (
        f"The intervals are percentiles from {found.wanted.bootstrap} resamples. The whole procedure was repeated on "
        'each, so they allow for any selection. "Selected" is the share of resamples that kept a coefficient.'
    )
    still_true = [line.text for line in heading.lines(found.result._run, Kind.CAUTION)]
    return [*still_true, about, *found.bootstrap.notes]

"""The cells of the tables that both the terminal and the report show. Each table's first row is its heading."""

import math

import pandas as pd

from mpr.cli.analysis import Analysis
from mpr.model.printout import heading, sentences
from mpr.model.printout.heading import Kind
from mpr.model.printout.layout import Rows, p_value, printable, worth_listing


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
    listed, n_unlisted = worth_listing(coefficients(found, exponentiate=True).loc[component])
    resampled = found.bootstrap is not None
    ends = ["bootstrap_lower", "bootstrap_upper"] if resampled else ["lower", "upper"]
    rows = [[component, "estimate", "95% interval", "selected" if resampled else "p", "what it is"]]
    for term, row in listed.iterrows():
        estimate = number(row["estimate"]) if row["selected"] else "dropped"
        evidence = f"{row['share_selected']:.0%}" if resampled else p_value(row["p_value"])
        meaning = row["meaning"] if row["selected"] else ""
        rows.append([printable(str(term)), estimate, interval(*row[ends]), evidence, meaning])
    if n_unlisted:
        rows.append([f"{n_unlisted:,} others", "dropped", "", "", ""])
    return rows


def interval(lower: float, upper: float) -> str:
    return "" if math.isnan(lower) or math.isnan(upper) else f"{number(lower)} to {number(upper)}"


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

"""The cells of the tables that both the terminal and the report show. Each table's first row is its heading."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from mpr.cli.analysis import Analysis
from mpr.cli.second_file import External
from mpr.model.predictions import covariate_values
from mpr.model.predictions.comparison import values_without_events
from mpr.model.predictions.effect import in_words
from mpr.model.printout import heading, sentences
from mpr.model.printout.heading import Kind
from mpr.model.printout.layout import Rows, p_value, printable, worth_listing

if TYPE_CHECKING:
    from mpr.model.resampling.validation import Validation

COMPARED = {
    "survival": "survival",
    "restricted_mean": "restricted mean",
    "survival_difference": "difference in survival",
    "restricted_mean_difference": "difference in restricted mean",
}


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
    table = coefficients(found, exponentiate=True)[~found.result._cohort.is_bend]  # a bend's columns are no effects
    listed, n_unlisted = worth_listing(table.loc[component])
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


def comparison(table: pd.DataFrame, covariate: str) -> Rows:
    rows = [[printable(covariate), "time", "measure", "estimate", "95% interval"]]
    for value, time, measure, estimate, lower, upper in table.itertuples(index=False):
        rows.append(
            [printable(in_words(value)), f"{time:g}", COMPARED[measure], number(estimate), interval(lower, upper)]
        )
    return rows


def about_comparison(found: Analysis) -> str:
    assert found.comparison is not None
    first = in_words(found.comparison["value"].iloc[0])
    said = [
        f"Everyone is given each value of {found.wanted.compare} in turn, and their predictions are averaged.",
        f"The restricted mean is the average time without the event, up to that time. Differences are against {first}.",
    ]
    if compared_was_dropped(found):
        advice = "To estimate them, name it in --keep."
        if values_without_events(found.result._cohort, str(found.wanted.compare)):
            advice = "One of its values has no events, so the true difference may be large."
        said.append(f"The selection dropped {found.wanted.compare}, so they are 0. {advice}")
    if found.wanted.given is not None:
        said.append(f"All this is for those who survive to {found.wanted.given:g}.")
    if found.bootstrap:
        said.append("The intervals are the bootstrap's.")
    else:
        said.append("The intervals take the model's terms, and these people's other covariates, as fixed.")
    said.append("A difference is causal only if nothing outside the model confounds it.")
    return " ".join(said)


def compared_was_dropped(found: Analysis) -> bool:
    return found.wanted.compare not in covariate_values.kept(found.result._cohort, found.result._estimate.selected)


def measures(validation: "Validation") -> Rows:
    from mpr.model.resampling.validation import TITLES

    rows = [["measure", "model", "no covariates"]]
    for name, *values in validation.summary().itertuples():
        rows.append([TITLES[name], *map(number, values)])
    return rows


def about_external(test: External) -> list[str]:
    """What was tested on the file of --validate-on, and then the notes on it."""
    about = f"The model, as it stands, was tested on {test.name}: n = {test.n:,}, with {test.n_events:,} events."
    return [about, *test.notes]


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

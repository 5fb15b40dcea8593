"""The sections that follow the findings: the effects' pictures, and whatever else the flags asked for."""

import math

import pandas as pd

from mpr import plot
from mpr.cli import tables
from mpr.cli.analysis import Analysis
from mpr.cli.report import findings
from mpr.cli.report.figures import figure, plots
from mpr.cli.report.markup import Markup, table, tag
from mpr.cli.second_file import External
from mpr.errors import collected_warnings
from mpr.model.predictions.effect import in_words
from mpr.model.printout import effects
from mpr.model.printout.effects import Covariate, Told
from mpr.model.printout.sentences import some
from mpr.model.resampling.validation import Validation

MOST_PICTURED = 8  # covariates
MOST_PICTURES = 10
MOST_ROWS = 200  # of a table
MOST_DIFFERENCES = 4  # that are put in words
ENDS = ["estimate", "lower", "upper"]
DEFINITIONS = {
    "concordance": "The concordance is the share of pairs of rows whose events the model puts in the right order.",
    "integrated_brier": "The Brier score is the mean squared error of the predicted survival.",
    "auc": "The AUC is how often a row that had the event by some time was given a higher risk than one that had not.",
    "calibration_slope": "A calibration slope below 1 means that the predicted differences are too large.",
}


def each_effect(found: Analysis, told: list[Told], n_leading: int, rest: list[Covariate]) -> list[Markup]:
    """The first screen has already put the first `n_leading` of `told` in words."""
    parts = []
    if told[n_leading:]:
        items = [item for each in told[n_leading:] for item in findings.items(found, each)]
        parts.append(tag("ul", *items, class_="effects"))

    drawn: list[Markup] = []
    unpictured = []
    for each in told:
        if len(drawn) < MOST_PICTURES:
            drawn += _pictures(found, each)
        else:
            unpictured.append(each.covariate)
    source = "the bootstrap's 95% intervals" if found.effects_from is found.bootstrap else "95% intervals"
    parts += [tag("p", f"The line at 1 means no effect. Bands and bars are {source}."), plots(drawn)]

    names = [covariate.name for covariate in unpictured + rest]
    if names:
        parts.append(tag("p", f"The evidence for these is weaker, and the table of ratios has them: {some(names)}."))
    return parts


def _pictures(found: Analysis, told: Told) -> list[Markup]:
    """Over time if the effect changes with it, and over the covariate's values if it does not, or is a curve."""
    name = told.covariate.name
    captions = {}
    if told.changes_with_time:
        captions["time"] = f"The hazard ratio of {name} over time"
    if told.covariate.is_curved or not told.changes_with_time:
        captions["values"] = f"The hazard ratio at each value of {name}"
    ending = "." if told.changes_with_time else ". It is the same at all times."
    source = found.effects_from
    with collected_warnings():  # they would be about rows that the user never gave
        return [
            figure(caption + effects.where(setting) + ending, plot.effect, source, name, over=over, at=setting)
            for over, caption in captions.items()
            for setting in told.settings
        ]


def comparison(found: Analysis) -> list[Markup]:
    assert found.comparison is not None
    parts = []
    if not tables.compared_was_dropped(found):
        parts.append(tag("ul", *_differences(found)[:MOST_DIFFERENCES], class_="effects"))
    parts.append(tag("p", tables.about_comparison(found)))

    by_measure = []
    for measure, part in found.comparison.groupby("measure", sort=False):
        rows = tables.comparison(part.head(MOST_ROWS), str(found.wanted.compare))
        without_measure = [[value, time, *numbers] for value, time, _, *numbers in rows]
        title = f"{tables.COMPARED[str(measure)].capitalize()}.{_cut_short(len(part))}"
        by_measure.append(tag("div", tag("strong", title), table(without_measure, kind="compared")))
    return [*parts, plots(by_measure)]


def _differences(found: Analysis) -> list[Markup]:
    """Each value against the first, at the last of the times."""
    assert found.comparison is not None
    time = found.comparison["time"].max()
    rows = found.comparison[found.comparison["time"] == time].drop_duplicates(["measure", "value"])
    by_measure = {measure: part.set_index("value") for measure, part in rows.groupby("measure")}
    first, *others = by_measure["survival"].index
    items = []
    for value in others:
        survival = by_measure["survival"]["estimate"]
        points = _with_interval(100 * by_measure["survival_difference"].loc[value, ENDS], " percentage points")
        mean = _with_interval(by_measure["restricted_mean_difference"].loc[value, ENDS])
        sentence = (
            f"Survival to time {time:g} would be {survival.loc[value]:.1%}, against {survival.loc[first]:.1%}: a "
            f"difference of {points}. Up to then, the average time without the event would differ by {mean}."
        )
        subject = f"{found.wanted.compare}: {in_words(value)}, against {in_words(first)}."
        items.append(tag("li", tag("strong", subject), " ", sentence))
    return items


def _with_interval(row: pd.Series, unit: str = "") -> str:
    """All three to the same decimal place, with at least two digits in the largest."""
    largest = row.abs().max()
    decimals = 1 - math.floor(math.log10(largest)) if 0 < largest < 1 else int(largest < 100)
    estimate, lower, upper = (f"{value:+,.{decimals}f}" for value in row)
    return f"{estimate}{unit}" if row.isna().any() else f"{estimate}{unit} ({lower} to {upper})"


def external(test: External) -> list[Markup]:
    about, *notes = tables.about_external(test)
    return [tag("p", about), *measures(test.validation, notes, "The other cohort's rows", defined=False)]


def measures(validation: Validation, notes: list[str], rows: str, defined: bool) -> list[Markup]:
    """What either kind of validation found. `rows` says which were predicted, and `defined` if the terms are known."""
    shown = validation.summary().index
    definitions = [] if defined else [text for name, text in DEFINITIONS.items() if name in shown]
    parts = [table(tables.measures(validation), kind="measures"), tag("p", " ".join([*definitions, *notes]))]
    if validation.brier is not None:
        caption = f"{rows}, grouped by their predicted survival. Points near the diagonal were predicted well."
        parts.append(plots([figure(caption, plot.calibration, validation)]))
    return parts


def predictions(found: Analysis) -> list[Markup]:
    assert found.predictions is not None
    rows = tables.predictions(found.predictions.head(MOST_ROWS), found.wanted.mean)
    return [tag("p", tables.about_predictions(found) + _cut_short(len(found.predictions))), table(rows)]


def _cut_short(n_rows: int) -> str:
    return f" These are the first {MOST_ROWS} rows of {n_rows:,}." if n_rows > MOST_ROWS else ""

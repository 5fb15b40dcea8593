"""The later sections of the report: the model, its checks, its tuning, and how it was made."""

import platform
from datetime import UTC, datetime
from importlib.metadata import version

import pandas as pd

import mpr.version
from mpr import plot
from mpr.cli import messages, parsing, tables
from mpr.cli.analysis import Analysis, name_of
from mpr.cli.report import answers
from mpr.cli.report.figures import figure, in_plain_names, plots
from mpr.cli.report.markup import Markup, table, tag
from mpr.cohort.cohort import COMPONENTS
from mpr.model.predictions.effect import in_words
from mpr.model.printout.effects import Covariate
from mpr.model.printout.sentences import some

LIBRARIES = ("numpy", "scipy", "pandas", "numba", "formulaic", "matplotlib")
MOST_COVARIATES = 40  # whose values are described
MOST_NAMES = 200  # of columns that were not offered
MOST_LEVELS = 8  # that are counted
MOST_CURVES = 6  # in a plot of the fit


def model(found: Analysis) -> list[Markup]:
    title, *lines = tables.description(found)
    if found.result is not found.selection:
        lines.insert(0, f"The terms were selected by this fit: {found.selection.describe()[0]}")
    return [tag("p", tag("strong", title)), tag("ul", *(tag("li", line) for line in lines))]


def warnings() -> list[Markup]:
    shown = messages.warnings_shown()
    if not shown:
        return [tag("p", "There were none.")]
    return [tag("ul", *(tag("li", text) for text in shown), class_="caution")]


def data(found: Analysis, kept: list[Covariate]) -> list[Markup]:
    return [_rows_used(found), *_roles(found), *_covariates(found.result.covariates, kept)]


def _rows_used(found: Analysis) -> Markup:
    result, reading = found.result, found.reading
    used = len(result.outcomes)
    counts = {
        f"Read from {name_of(reading.file)}": found.rows_read,
        f"Left out by the condition {' and '.join(reading.where)}": found.rows_read - found.rows_chosen,
        "Left out for a missing value": result.n_dropped,
        "Left out for a count or a weight of 0": found.rows_chosen - result.n_dropped - used,
        "Used": used,
    }
    return table([["Rows", "number"], *([what, f"{count:,}"] for what, count in counts.items() if count)])


def _roles(found: Analysis) -> list[Markup]:
    roles = []
    for role in ("time", "event", "entry", "counts", "weights", "cluster"):
        if role in found.model:
            given = found.model[role]
            roles.append(f"{role.capitalize()}: {' to '.join(given) if isinstance(given, tuple) else given}.")
    if found.reading.missing:
        roles.append(f"Codes read as missing: {', '.join(found.reading.missing)}.")
    offered = set(found.result.covariates)
    others = some([name for name in dict.fromkeys(found.columns) if name not in offered], MOST_NAMES)
    return [
        tag("p", " ".join(roles)),
        tag("p", f"Of the {len(found.columns):,} columns, these were not offered as covariates: {others}."),
    ]


def _covariates(offered: pd.DataFrame, kept: list[Covariate]) -> list[Markup]:
    names = list(offered)
    if not names:
        return []
    shown = names if len(names) <= MOST_COVARIATES else [each.name for each in kept[:MOST_COVARIATES]]
    rows = [["Covariate", "values in the rows used"], *([name, _values(offered[name])] for name in shown)]
    if len(shown) < len(names):
        rows.append([f"{len(names) - len(shown):,} others", "offered too"])
    return [table(rows, words=[1])]


def _values(column: pd.Series) -> str:
    if isinstance(column.dtype, pd.CategoricalDtype) or column.nunique() <= 2:
        counts = column.value_counts(sort=False).sort_index()
        described = some([f"{in_words(level)} ({count:,})" for level, count in counts.items()], MOST_LEVELS)
    else:
        described = f"{column.min():.6g} to {column.max():.6g}, median {column.median():.6g}"
    n_missing = column.isna().sum()
    return f"{described}; missing in {n_missing:,}" if n_missing else described


def ratios(found: Analysis) -> list[Markup]:
    bootstrap = found.bootstrap
    about = (
        "Each estimate is the exponential of a coefficient. It compares a level, which follows a T in brackets, with "
        "its reference level, or rows that differ by 1 in a number. A ratio of 1 means no effect. A baseline has every "
        "number at 0 and every factor at its reference level."
    )
    cautions = tables.cautions(found)
    if found.selects and not bootstrap:
        cautions.append("The option --bootstrap gives intervals that allow for the selection.")
    elif not bootstrap:
        cautions.append(
            "The intervals rest on a large sample, and on a model that was chosen before the data were seen."
        )
    parts = [
        tag("p", about),
        tag("ul", *(tag("li", messages.in_command_terms(text)) for text in cautions), class_="caution"),
        *(table(tables.ratios(found, component), words=[4], kind="ratios") for component in COMPONENTS),
    ]
    if bootstrap and found.selects and len(found.result.coef) > len(COMPONENTS):
        caption = "The share of resamples that kept each coefficient. This model dropped those with hollow marks."
        parts.append(plots([figure(caption, in_plain_names(plot.selection_shares, found.result), bootstrap)]))
    return parts


def tuning(found: Analysis) -> list[Markup]:
    selection = found.selection
    if found.selects and not selection.penalty and len(selection.coef) > len(COMPONENTS):
        how = "A penalty proposed models, and the best were" if found.kind == "select" else "The model was"
        about = (
            f"{how} improved one term at a time, by the criterion that is named under The model. It weighs a "
            "model's fit against its size. The coefficients are not penalised, so there is nothing to tune."
        )
        return [tag("p", about)]
    if not selection.penalty or len(selection.coef) == len(COMPONENTS):
        return [tag("p", "No coefficient of this model is penalised, so there is nothing to tune.")]
    about = (
        "The tuning parameter, lambda, sets how hard the coefficients are pulled towards 0. The criterion weighs a "
        "model's fit against its size, and less is better."
    )
    if selection._procedure.tuning == "steady":
        about += " To predict well, lambda stays near a usual value unless the criterion clearly asks for another."
    drawn = [figure("The criterion over the tuning parameters. The star is this model.", plot.bic, selection)]
    for component in COMPONENTS:
        if len(selection.coef[component]) > 1:
            caption = f"The {component}'s coefficients as the penalty grows. The upright line is this model."
            drawn.append(figure(caption, in_plain_names(plot.paths, selection), selection, component=component))
    return [tag("p", about), plots(drawn)]


def checks(found: Analysis, kept: list[Covariate]) -> list[Markup]:
    result, covariates = found.result, found.result.covariates
    caption = "Fitted survival (thick), averaged over the rows, on top of what was observed (thin steps)."
    drawn = [figure(caption, plot.survival, result)]
    for covariate in kept:
        column = covariates[covariate.name]
        if column.dtype != "category" or column.nunique() <= MOST_CURVES:
            drawn.append(figure(f"The same, split by {covariate.name}.", plot.survival, result, by=covariate.name))
            break
    caption = (
        "A row's Cox-Snell residual is the fitted hazard that it met while it was watched. If the model fits, the "
        "steps follow the diagonal, though the last few are noisy."
    )
    drawn.append(figure(caption, plot.cox_snell, result))
    about = "These plots use the rows that the model was fitted to. They can show a poor fit, but not good prediction."
    return [tag("p", about), plots(drawn)]


def validation(found: Analysis) -> list[Markup]:
    validated = found.validation
    if validated is None:
        return [tag("p", found.not_validated)]
    about = (
        f"The rows were split into {len(validated.folds)} folds. Each fold was predicted by repeating the whole "
        "procedure on the others, so these figures estimate how well the model would predict new rows like these."
    )
    return [
        tag("p", about),
        *answers.measures(validated, validated.notes, "Held-out rows", defined=bool(found.external)),
    ]


def record() -> list[Markup]:
    versions = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    return [
        tag("pre", tag("code", parsing.command_line())),
        tag("p", f"Run on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC, by mpr {mpr.version.describe()}."),
        tag("p", f"Python {platform.python_version()}, {versions}."),
    ]

"""What each section of the report says."""

import platform
from datetime import UTC, datetime
from importlib.metadata import version

import pandas as pd

import mpr.version
from mpr import plot
from mpr.cli import messages, parsing, tables
from mpr.cli.analysis import Analysis, name_of
from mpr.cli.report.figures import figure
from mpr.cli.report.markup import Markup, table, tag
from mpr.model.result import Result

COMPONENTS = ("scale", "shape")
LIBRARIES = ("numpy", "scipy", "pandas", "numba", "formulaic", "matplotlib")
MOST_COVARIATES, MOST_NAMES, MOST_LEVELS, MOST_PREDICTIONS = 40, 200, 8, 200
MEASURES = {
    "concordance": "Concordance (higher is better)",
    "integrated_brier": "Brier score (lower is better)",
    "loglik": "Log-likelihood (higher is better)",
    "auc": "Time-dependent AUC (higher is better)",
    "calibration_slope": "Calibration slope (1 is best)",
    "observed_over_expected": "Observed over expected events (1 is best)",
}


def model(found: Analysis) -> list[Markup]:
    title, *lines = tables.description(found)
    if found.result is not found.selection:
        lines.insert(0, f"The terms were selected by this fit: {found.selection.describe()[0]}")
    return [tag("p", tag("strong", title)), tag("ul", *(tag("li", line) for line in lines))]


def warnings() -> list[Markup]:
    shown = messages.warnings_shown()
    return (
        [tag("ul", *(tag("li", text) for text in shown), class_="caution")] if shown else [tag("p", "There were none.")]
    )


def data(found: Analysis) -> list[Markup]:
    result, reading, covariates = found.result, found.reading, found.result.covariates
    used = len(covariates)
    counts = {
        f"Read from {name_of(reading.file)}": found.rows_read,
        f"Left out by the condition {' and '.join(reading.where)}": found.rows_read - found.rows_chosen,
        "Left out for a missing value": result.n_dropped,
        "Left out for a count or a weight of 0": found.rows_chosen - result.n_dropped - used,
        "Used": used,
    }
    rows = [["Rows", "number"], *([what, f"{count:,}"] for what, count in counts.items() if count)]
    roles = [
        f"{role.capitalize()}: {' to '.join(given) if isinstance(given, tuple) else given}."
        for role in ("time", "event", "entry", "counts", "weights", "cluster")
        if (given := found.model.get(role)) is not None
    ]
    if reading.missing:
        roles.append(f"Codes read as missing: {', '.join(reading.missing)}.")
    others = [name for name in dict.fromkeys(found.columns) if name not in covariates]
    parts = [
        table(rows),
        tag("p", " ".join(roles)),
        tag("p", f"Of the {len(found.columns):,} columns, these were not offered as covariates: {_names(others)}."),
    ]
    if not len(covariates.columns):
        return parts
    shown = list(covariates) if len(covariates.columns) <= MOST_COVARIATES else _kept(result)[:MOST_COVARIATES]
    rows = [["Covariate", "values in the rows used"], *([name, _values(covariates[name])] for name in shown)]
    if more := len(covariates.columns) - len(shown):
        rows.append([f"{more:,} others", "offered too"])
    return [*parts, table(rows, words=[1])]


def _names(names: list[str]) -> str:
    return ", ".join(names[:MOST_NAMES]) + f" and {len(names) - MOST_NAMES:,} more" * (len(names) > MOST_NAMES)


def _values(column: pd.Series) -> str:
    if not isinstance(column.dtype, pd.CategoricalDtype) and column.nunique() > 2:
        return f"{column.min():.6g} to {column.max():.6g}, median {column.median():.6g}"
    counts = column.value_counts(sort=False).sort_index()
    levels = [f"{level:g}" if isinstance(level, float) else str(level) for level in counts.index[:MOST_LEVELS]]
    more = f" and {len(counts) - MOST_LEVELS} more levels" * (len(counts) > MOST_LEVELS)
    return ", ".join(f"{level} ({count:,})" for level, count in zip(levels, counts, strict=False)) + more


def _kept(result: Result) -> list[str]:
    """The columns that were kept as terms by themselves, those with the strongest evidence first."""
    summary = result.summary().query("selected").sort_values("p_value", kind="stable")
    offered = set(result.covariates)
    names = (term if term in offered else term.partition("[T.")[0] for _, term in summary.index)
    return [name for name in dict.fromkeys(names) if name in offered]


def ratios(found: Analysis) -> list[Markup]:
    result, bootstrap = found.result, found.bootstrap
    about = (
        "Each estimate is the exponential of a coefficient. It compares a level with its reference level, or rows that "
        "differ by 1 in a number, and 1 means no effect. A baseline has every number at 0 and every factor at its "
        "reference level."
    )
    cautions, selects = tables.cautions(found), found.kind != "fit" or bool(found.selection.penalty)
    if selects and not bootstrap:
        cautions.append("The option --bootstrap gives intervals that allow for the selection.")
    elif not bootstrap:
        cautions.append(
            "The intervals rest on a large sample, and on a model that was chosen before the data were seen."
        )
    source = ", with intervals that ignore any selection" if bootstrap else ", with 95% intervals"
    plots = [
        figure(
            f"The {component}'s coefficients for one standard deviation of each column{source}. These are not "
            "exponentiated, so 0 means no effect. A hollow mark was dropped.",
            plot.forest,
            result,
            component=component,
            per_sd=True,
        )
        for component in COMPONENTS
        if component == "scale" or len(result.coef[component]) > 1
    ]
    if bootstrap and selects and len(result.coef) > 2:
        plots.append(figure("The share of resamples that kept each coefficient.", plot.selection_shares, bootstrap))
    return [
        tag("p", about),
        tag("p", " ".join(cautions), class_="caution"),
        *(table(tables.ratios(found, component), words=[4], kind="ratios") for component in COMPONENTS),
        _plots(plots),
    ]


def tuning(found: Analysis) -> list[Markup]:
    selection = found.selection
    if not selection.penalty or len(selection.coef) == 2:
        return [tag("p", "Nothing was penalised, so there was nothing to tune.")]
    about = (
        "The tuning parameter, lambda, sets how hard the coefficients are pulled towards 0. The criterion weighs a "
        "model's fit against its size, and less is better."
    )
    plots = [figure("The criterion over the tuning parameters. The star is this model.", plot.bic, selection)]
    for component in (component for component in COMPONENTS if len(selection.coef[component]) > 1):
        caption = f"The {component}'s coefficients as the penalty grows. The upright line is this model."
        plots.append(figure(caption, plot.paths, selection, component=component))
    return [tag("p", about), _plots(plots)]


def checks(found: Analysis) -> list[Markup]:
    result, covariates = found.result, found.result.covariates
    readable = (
        name for name in _kept(result) if covariates[name].dtype != "category" or covariates[name].nunique() < 7
    )
    captions: dict[str | None, str] = {
        None: "Fitted survival (thick), averaged over the rows, on top of what was observed (thin steps)."
    }
    if by := next(readable, None):
        captions[by] = f"The same, split by {by}."
    plots = [figure(caption, plot.survival, result, by=by) for by, caption in captions.items()]
    caption = (
        "A row's Cox-Snell residual is the fitted hazard that it met while it was watched. If the model fits, the "
        "steps follow the diagonal, though the last few are noisy."
    )
    return [_plots([*plots, figure(caption, plot.cox_snell, result)])]


def validation(found: Analysis) -> list[Markup]:
    if (validated := found.validation) is None:
        return [tag("p", found.not_validated)]
    about = (
        f"The rows were split into {len(validated.folds)} folds. Each fold was predicted by repeating the whole "
        "procedure on the others, so these figures estimate how well the model would predict new rows."
    )
    terms = {
        "concordance": "The concordance is the share of pairs of rows whose events the model puts in the right order.",
        "integrated_brier": "The Brier score is the mean squared error of the predicted survival.",
    }
    summary = validated.summary()
    rows = [[MEASURES[name], *map(tables.number, values)] for name, *values in summary.itertuples()]
    parts = [
        tag("p", about),
        table([["Measure", "model", "no covariates"], *rows]),
        tag("p", " ".join([*(text for name, text in terms.items() if name in summary.index), *validated.notes])),
    ]
    if validated.brier is None:
        return parts
    caption = "Held-out rows, grouped by their predicted survival. Points near the diagonal were predicted well."
    return [*parts, _plots([figure(caption, plot.calibration, validated)])]


def predictions(found: Analysis) -> list[Markup]:
    assert found.predictions is not None
    total = len(found.predictions)
    more = f" These are the first {MOST_PREDICTIONS} of {total:,}." * (total > MOST_PREDICTIONS)
    rows = tables.predictions(found.predictions.head(MOST_PREDICTIONS), found.wanted.mean)
    return [tag("p", tables.about_predictions(found) + more), table(rows)]


def record() -> list[Markup]:
    versions = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    return [
        tag("pre", tag("code", parsing.command_line())),
        tag("p", f"Run on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC, by mpr {mpr.version.describe()}."),
        tag("p", f"Python {platform.python_version()}, {versions}."),
    ]


def _plots(plots: list[Markup]) -> Markup:
    return tag("div", *plots, class_="plots")

"""Tables 4, 5, 12 and 13 for any cohort. The paper's cohort, or its stand-in, gets the published rows as well."""

import numpy as np
import pandas as pd

from mpr.model.result import Result
from mpr.paper import published
from mpr.paper.lung import comparison
from mpr.paper.lung.analysis import Analysis
from mpr.paper.methods import DEFAULT, SIX, UNPENALISED, Method
from mpr.paper.settings import Settings
from mpr.paper.simulation.tables import SYMBOLS
from mpr.paper.table import MARK, PAPER, Cell, Table, number

SUMMARY = {
    "lambda_scale": ("λ, scale", 3),
    "lambda_shape": ("λ, shape", 3),
    "edf": ("Degrees of freedom", 1),
    "edf_scale": ("… in the scale", 1),
    "edf_shape": ("… in the shape", 1),
    "bic": ("BIC", 1),
}
COEFFICIENT_TITLES = {5: "Coefficients of ALASSO", 12: "Coefficients with one λ", 13: "Coefficients with two λ"}


def selection_table(analysis: Analysis) -> Table:
    """Table 4."""
    cells: dict = {}
    theirs = published.lung_summary()
    for method in SIX:
        shown = {PAPER: (comparison.printed_selections(method), theirs.loc[method])} if analysis.comparable else {}
        for version, fits in analysis.versions.items():
            shown[version] = comparison.selections(analysis, fits[method]), _statistics(fits[method])
        for covariate in analysis.covariates.values():
            kept = {version: chosen.xs(covariate) for version, (chosen, _) in shown.items()}
            for version, marks in kept.items():
                differs = bool((marks["selected"] != kept.get(PAPER, marks)["selected"]).any())
                cells[_row(covariate, version), method.heading] = Cell(_symbols(marks), differs=differs)
        for key, (label, digits) in SUMMARY.items():
            for version, (_, statistics) in shown.items():
                if key in statistics:
                    cells[_row(label, version), method.heading] = number(statistics[key], digits)
        if analysis.comparable:
            cells[("Time, minutes", PAPER), method.heading] = number(theirs.loc[method, "minutes"], 1)
        cells[_row("Time, seconds", list(shown)[-1]), method.heading] = number(analysis.seconds[method], 3)
    data = pd.DataFrame(
        [(row[0], "".join(row[1:]), *column, getattr(cell, "text", cell)) for (row, column), cell in cells.items()],
        columns=["row", "source", "tuning", "penalty", "value"],
    )
    note = "β: selected in the scale; α: in the shape. In brackets if none of its coefficients is significant at 5%."
    if analysis.comparable:
        note += f" {MARK} marks a selection that differs from the paper's."
    return _labelled(analysis, 4, "What each method selects", cells, data, note)


def coefficient_table(analysis: Analysis, table: int) -> Table:
    """Table 5, 12 or 13."""
    cells = {}
    parts = []  # of the CSV
    digits = 2 if analysis.comparable else 3  # the public cohorts have effects per year and per point
    for method in comparison.TABLES[table]:
        shown = {PAPER: comparison.printed(method, table)} if analysis.comparable else {}
        for version, fits in analysis.versions.items():
            shown[version] = fits[method].summary().eval("bold = p_value < 0.05")
        parts += [
            rows[["estimate", "se"]].assign(method=_title(method), source=source) for source, rows in shown.items()
        ]
        by_term = {version: rows.to_dict("index") for version, rows in shown.items()}  # far quicker to look up
        for component, term in analysis.mle.coef.index:
            label = analysis.label(term)
            found = {version: terms[component, term] for version, terms in by_term.items()}
            is_zero = {version: round(values["estimate"], 2) == 0 for version, values in found.items()}
            for version, values in found.items():
                estimate, se, bold, selected = (values[name] for name in ("estimate", "se", "bold", "selected"))
                dropped = not selected and method != UNPENALISED
                text = "0" if dropped else f"{number(estimate, digits)} ({number(se, digits)})"
                differs = method != UNPENALISED and is_zero[version] != is_zero.get(PAPER, is_zero[version])
                row = (f"{component.capitalize()} ({SYMBOLS[component]})", *_row(label, version))
                cells[row, (_title(method),)] = Cell(text, bool(bold), differs)
    note = "Estimates (standard errors), bold if significant at 5%. 0 is dropped."
    if analysis.comparable:
        note += f" {MARK} marks a coefficient that is 0.00 on one side only."
    return _labelled(
        analysis, table, COEFFICIENT_TITLES[table], cells, pd.concat(parts).reset_index(), note, sections=True
    )


def hazard_ratio_table(analysis: Analysis) -> Table:
    """Section 5.2: exp(β) for what two-λ ALASSO keeps in the scale."""
    shown = {PAPER: comparison.printed(DEFAULT)} if analysis.comparable else {}
    shown |= {version or "estimate": fits[DEFAULT].summary() for version, fits in analysis.versions.items()}
    rows: dict[str, dict[str, str]] = {}
    for version, summary in shown.items():
        for term, row in summary.loc["scale"].iloc[1:].iterrows():
            ratio, lower, upper = np.exp(row[["estimate", "lower", "upper"]].to_numpy(float))
            varies = "*" if summary.at[("shape", term), "selected"] else ""
            text = f"{ratio:.3f}{varies} ({lower:.2f} to {upper:.2f})" if row["selected"] else ""
            rows.setdefault(analysis.label(term), {})[version] = text
    frame = pd.DataFrame.from_dict({label: row for label, row in rows.items() if any(row.values())}, orient="index")
    note = "exp(β) with 95% limits; blank if dropped."
    if frame.map(lambda text: "*" in text).any(axis=None):
        note += " *Also in the shape: the hazard ratio changes with time, and this is that of the cumulative hazards"
        note += " at one month."
    title = f"Hazard ratios of two-λ ALASSO ({analysis.title})"
    return Table.of(f"hazard_ratios_{analysis.name}", title, frame.rename_axis("covariate"), note=note)


def closeness_table(analysis: Analysis, settings: Settings | None = None) -> Table:
    """How near the penalised columns come. For the stand-in, also the range over others like it."""
    own = comparison.all_closeness(analysis)
    others = comparison.over_stand_ins(settings or Settings.from_environment()) if analysis.synthetic else None
    rows: dict[str, dict] = {method.title: {} for method in SIX}
    for (version, place, measure), value in np.ndenumerate(own):
        spec = comparison.FORMATS[measure]
        text = f"{value:{spec}}"
        if others is not None:
            alike = others[:, version, place, measure]
            text += f" ({alike.min():{spec}} to {alike.max():{spec}})"
        rows[SIX[place].title][list(analysis.versions)[version], comparison.MEASURES[measure]] = text
    for method in SIX:
        slopes = comparison.printed(method)["estimate"].drop("Intercept", level="term")
        rows[method.title]["dropping all", comparison.MEASURES[0]] = f"{(slopes == 0).mean():.0%}"
    note = f"Over the {len(slopes)} slopes. The last column is what a model with no covariates would score."
    note += "" if others is None else f" In brackets, the range over {len(others)} synthetic stand-ins."
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
    return Table.of(
        f"closeness_{analysis.name}", f"Against the published penalised fits ({analysis.title})", frame, note=note
    )


def all_tables(analysis: Analysis) -> list[Table]:
    coefficients = [coefficient_table(analysis, table) for table in comparison.TABLES]
    return [selection_table(analysis), *coefficients, hazard_ratio_table(analysis)]


def _statistics(result: Result) -> dict[str, float]:
    return dict(zip(SUMMARY, (*result.lam, result.edf, result.edf_scale, result.edf_shape, result.bic), strict=True))


def _symbols(marks: pd.DataFrame) -> str:
    kept = marks[marks["selected"]]["significant"]
    return " ".join(SYMBOLS[part] if clear else f"({SYMBOLS[part]})" for part, clear in kept.items()) or "–"


def _row(label: str, version: str) -> tuple[str, ...]:
    return (label, version) if version else (label,)


def _title(method: Method) -> str:
    return "No penalty" if method == UNPENALISED else method.title


def _labelled(
    analysis: Analysis, table: int, title: str, cells: dict, data: pd.DataFrame, note: str, sections: bool = False
) -> Table:
    title = f"Table {table}. {title} ({analysis.title})"
    return Table(f"table_{table}_{analysis.name}", title, cells, data.assign(cohort=analysis.title), note, sections)

"""Whether the paper holds: in a few sentences, and for each of its tables and figures."""

from collections.abc import Callable

import pandas as pd

from mpr.paper.lung import comparison, figures
from mpr.paper.lung import findings as lung_findings
from mpr.paper.lung import tables as lung_tables
from mpr.paper.lung.analysis import Analysis
from mpr.paper.simulation import claims, findings, tables
from mpr.paper.simulation.design import DESIGNS
from mpr.paper.simulation.study import Study
from mpr.paper.table import Cell, Table

#: The chapter of each table and figure, and the function that makes it.
EXHIBITS: dict[str, tuple[str, Callable]] = {
    "Table 1": ("selection", tables.selection_table),
    "Table 2": ("time", tables.time_table),
    "Table 3": ("inference", tables.inference_table),
    "Table 4": ("lung", lung_tables.selection_table),
    "Table 5": ("lung", lung_tables.coefficient_table),
    "Table 6": ("selection", tables.selection_table),
    **{f"Table {number}": ("inference", tables.inference_table) for number in range(7, 12)},
    "Table 12": ("lung", lung_tables.coefficient_table),
    "Table 13": ("lung", lung_tables.coefficient_table),
    "Figure 1": ("lung", figures.bic),
    "Figure 2": ("lung", figures.weibull_check),
}

HOW_CLAIMS_ARE_JUDGED = (
    "We put each claim in our own words, and turned it into comparisons between numbers of the tables. It holds if "
    "nine in ten of them go its way, and holds in part if half do. ALASSO is the adaptive LASSO, λ is a tuning "
    "parameter, and n is the sample size."
)


def on_the_simulation(study: Study) -> str:
    return (
        f"Of the {len(study.cells) // len(DESIGNS):,} numbers in the simulation's tables, "
        f"{study.agreement('written'):.1%} agree with ours to within Monte Carlo error under the design as written, "
        f"and {study.agreement('inferred'):.1%} under a design that we inferred."
    )


def on_what_is_left(study: Study) -> str:
    left = findings.disagreements(study)
    scad = findings.scad_intervals(left)
    return f"Of the {len(left)} that still disagree, {len(scad)} are SCAD's standard errors and coverage."


def on_the_claims(study: Study) -> str:
    count = len(claims.SELECTION + claims.INFERENCE)
    return f"Of {count} claims about selection and inference, {findings.tally(study)}, under the design as written."


def claim_lines(study: Study) -> list[str]:
    """A line for each claim, with its verdict under the design as written."""
    lines = []
    for claim, by_source in findings.verdicts(study).items():
        found, passed, total = by_source["written"]
        lines.append(f"{found.capitalize()} ({passed} of {total}): {claim.statement}")
    return lines


def lung_source(analysis: Analysis) -> str:
    if analysis.synthetic:
        return "The lung-cancer records are not public, so we check that analysis on a synthetic stand-in."
    return "The lung-cancer analysis is checked on the records given."


def on_the_lung_data(analysis: Analysis) -> str:
    same_zeros = comparison.all_closeness(analysis)[:, :, comparison.MEASURES.index("same zeros")]
    at_theirs, at_ours = (f"{shares.min():.0%} to {shares.max():.0%}" for shares in same_zeros)
    return (
        f"{lung_source(analysis)} Given the paper's tuning parameters, each method treats {at_theirs} of the "
        f"coefficients as the paper does, by keeping or by dropping them. When we tune afresh, that is {at_ours}."
    )


def index_table(study: Study, analysis: Analysis) -> Table:
    """Links are relative to a chapter of the book's part on the reproduction."""
    shares = study.cells.groupby(["table", "design"])["agrees"].mean()
    verdicts = {
        f"Table {table}": f"{written:.0%} of the cells agree as written, and {inferred:.0%} as inferred."
        for table, written, inferred in shares.unstack()[list(DESIGNS)].itertuples()
    }
    verdicts["Table 2"] = "The times do not compare, since they are of another program on other hardware."
    scope = "This is checked only on the synthetic stand-in. " if analysis.synthetic else ""
    verdicts |= {name: scope + checked for name, (checked, _) in lung_findings.verdicts(analysis).items()}

    def link(name: str, chapter: str) -> str:
        cohort = f"-{analysis.name}" if chapter == "lung" and name.startswith("Table") else ""
        return f"{chapter}.html#{name.lower().replace(' ', '-')}{cohort}"

    rows = {
        name: {
            "chapter": Cell(chapter, link=link(name, chapter)),
            "code": Cell(code.__name__, link=f"../_modules/{code.__module__.replace('.', '/')}.html#{code.__name__}"),
            "verdict": verdicts[name],
        }
        for name, (chapter, code) in EXHIBITS.items()
    }
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("item")
    return Table.of("index", "The paper's tables and figures", frame, note=f"{study.settings.size}.", prose=True)

"""Slips in the printed paper. Those in its tables are found by searching the published numbers."""

from collections.abc import Iterator

import pandas as pd

from mpr.paper import published
from mpr.paper.lung.comparison import printed, printed_selections
from mpr.paper.lung.schema import TITLES
from mpr.paper.methods import SIX, UNPENALISED, Method
from mpr.paper.simulation.tables import coefficient
from mpr.paper.table import Table, number

IN_THE_TEXT = {
    "Section 3.3": "The unpenalised estimates are said to minimise the likelihood, which they maximise.",
    "Section 5": "The youngest age group is given as “< 40−”, though the next starts at 50.",
    "Section 5.1": "The scale is written λ, where τ is meant.",
    "Tables 1 and 6": "The first LASSO columns are headed C(0) and IC(7), the wrong way round.",
}


Slips = Iterator[tuple[str, str]]  # where, and what


def slip_table() -> Table:
    rows = [*IN_THE_TEXT.items(), *_in_the_simulation(), *_in_the_coefficients(), *_in_table_4()]
    frame = pd.DataFrame(rows, columns=["where", "what"]).groupby("where", sort=False).agg(" ".join)
    return Table.of("slips", "Slips in the arXiv version (all numbers as published)", frame, prose=True)


def _in_the_simulation() -> Slips:
    cells = published.read("inference")
    coverage = cells.pivot(index=["table", "component", "n", "index"], columns="tuning", values="CP")
    same = (coverage["single"] == coverage["separate"]).groupby(["table", "component", "n"]).all()
    for table, component, n in same.index[same]:
        yield f"Table {table}", f"At n = {n}, the {component}'s coverage is the same for one λ as for two."
    for c in cells.query("SEE < SE and CP >= 0.99 or SEE <= SE / 4 and CP > 0.9").itertuples():
        what = f"{coefficient(c.component, c.index)} (n = {c.n}, {Method(c.penalty, c.tuning).title})"
        yield f"Table {c.table}", f"{what} has coverage {c.CP:.2f}, with SEE {c.SEE:.2f} below SE {c.SE:.2f}."


def _in_the_coefficients() -> Slips:
    first, last = (printed(UNPENALISED, table)[["estimate", "se"]] for table in (5, 13))
    for key in first.index[(first != last).any(axis=1)]:
        values = f"{_pair(first.loc[key])} in the first two, but {_pair(last.loc[key])} in the last"
        yield "Tables 5, 12 and 13", f"The unpenalised {_name(key)} is {values}."
    for method in SIX:
        table = 12 if method.tuning == "single" else 13
        column = printed(method, table)
        whose = f"{method.penalty.upper()}'s"
        flipped = (column["estimate"] * first["estimate"] < 0) & (column["estimate"].abs() > 0.2)
        for key in column.index[flipped]:
            values = f"{number(column.at[key, 'estimate'])}; unpenalised, it is {number(first.at[key, 'estimate'])}"
            yield f"Table {table}", f"{whose} {_name(key)} is {values}."
        for key in column.index[(column["se"] == 0) & (column["estimate"].abs() > 0.05)]:
            yield f"Table {table}", f"{whose} {_name(key)} is {_pair(column.loc[key])}."


def _in_table_4() -> Slips:
    coefficients = published.read("lung_coefficients").query("table > 5")
    for method in SIX:
        rows = coefficients[(coefficients[["penalty", "tuning"]] == [*method]).all(axis=1)]
        bold = rows.groupby(["covariate", "component"])["bold"].any()
        marks = printed_selections(method)
        for covariate, component in marks.index[marks["significant"] & ~bold[marks.index]]:
            what = f"{covariate} ({component}; {method.title})"
            yield "Table 4", f"{what} is marked significant, but is not so in Table {rows['table'].iloc[0]}."


def _name(key: tuple[str, str]) -> str:
    column, _, level = key[1].removesuffix("]").partition("[T.")
    return f"{key[0]} coefficient for “{TITLES[column]}: {level}”"


def _pair(row: pd.Series) -> str:
    return f"{number(row['estimate'])} ({number(row['se'])})"

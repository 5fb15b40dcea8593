"""Tables 1 to 3 and 6 to 11, in the paper's layout, with our two designs under each published row."""

import pandas as pd

from mpr.cohort.cohort import COMPONENTS
from mpr.paper.methods import SIX, TUNINGS, Method
from mpr.paper.simulation.design import DESIGNS, TRUTH
from mpr.paper.simulation.study import Study, failures
from mpr.paper.table import MARK, PAPER, Cell, Table, number

SYMBOLS = {"scale": "β", "shape": "α"}
SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def coefficient(component: str, index: int) -> str:
    return SYMBOLS[component] + str(index).translate(SUBSCRIPTS)


def selection_table(study: Study, table: int) -> Table:
    """Table 1 or 6."""
    cells = _cells(study, table, ["tuning", "component", "n", "penalty", "metric"])
    rows = [
        (TUNINGS[c.tuning], f"{c.component.capitalize()} ({SYMBOLS[c.component]})", str(c.n))
        for c in cells.itertuples()
    ]
    columns = [(c.penalty.upper(), c.metric) for c in cells.itertuples()]
    title = f"Variable selection, {cells['censoring'].iloc[0]:.0%} censoring"
    return _compared(study, table, title, cells, rows, columns, "component, n")


def inference_table(study: Study, table: int) -> Table:
    """Table 3, or one of 7 to 11."""
    cells = _cells(study, table, ["tuning", "component", "index", "n", "metric"])
    rows = [
        (TUNINGS[tuning], f"{coefficient(component, index)} = {number(TRUTH[COMPONENTS.index(component), index], 1)}")
        for tuning, component, index in cells[["tuning", "component", "index"]].to_numpy()
    ]
    columns = [(f"n = {c.n}", "mean" if c.metric == "estimate" else c.metric) for c in cells.itertuples()]
    title = f"Estimates and intervals of {cells['penalty'].iloc[0].upper()}, {cells['censoring'].iloc[0]:.0%} censoring"
    return _compared(study, table, title, cells, rows, columns, "true value")


def time_table(study: Study) -> Table:
    """Table 2."""
    times = study.times.query("design == 'written'")
    cells: dict = {}
    for row in times.itertuples():
        column = Method(row.penalty, row.tuning).heading
        cells[(str(row.n), "paper, minutes"), column] = number(row.minutes, 1)
        cells[(str(row.n), "ours, milliseconds"), column] = number(1000 * row.seconds, 0)
    note = (
        f"Synthetic data as written, {study.settings.size}. The paper ran R on other hardware, so this compares two "
        "whole set-ups, not two algorithms."
    )
    return Table("table_2", "Table 2. Mean time for one selection, 25% censoring", cells, times, note, corner="n")


def all_tables(study: Study) -> list[Table]:
    return [
        selection_table(study, 1),
        time_table(study),
        inference_table(study, 3),
        selection_table(study, 6),
        *(inference_table(study, table) for table in range(7, 12)),
    ]


def failure_table(study: Study) -> Table:
    """What did not converge: whole selections, and single fits within the searches."""
    counts: dict[tuple, dict[tuple, str]] = {}
    for (scenario, method), outcomes in study.results.items():
        row = counts.setdefault((scenario.design, f"{scenario.censoring:.0%}", scenario.n), {})
        row[method.heading] = f"{(outcomes.error != '').sum()} ({outcomes.failed_fits.sum()})"
    frame = pd.DataFrame.from_dict(counts, orient="index")[[method.heading for method in SIX]]
    return Table.of(
        "failures",
        "Replicates that failed (and single fits that failed within a search)",
        frame.rename_axis(["design", "censoring", "n"]),
        note=f"{study.settings.size}. {failures(study.results)}",
    )


def _cells(study: Study, table: int, order: list[str]) -> pd.DataFrame:
    """A table's cells, sorted by these keys in the order that the paper gives their values."""
    cells = study.cells[study.cells["table"] == table]
    return cells.sort_values(order, key=lambda key: pd.Series(pd.factorize(key)[0]), kind="stable")


def _compared(
    study: Study, table: int, title: str, cells: pd.DataFrame, rows: list, columns: list, corner: str
) -> Table:
    shown: dict = {}
    for cell, row, column in zip(cells.itertuples(), rows, columns, strict=True):
        shown[(*row, PAPER), column] = number(cell.published)
        shown[(*row, cell.design), column] = Cell(number(cell.value), differs=not cell.agrees)
    agreeing = cells.groupby("design")["agrees"].sum()
    note = (
        f"Synthetic data, {study.settings.size}. {MARK} marks a cell that disagrees with the paper. Of "
        f"{len(cells) // len(DESIGNS)} cells, {' and '.join(f'{agreeing[name]} agree as {name}' for name in DESIGNS)}."
    )
    return Table(f"table_{table}", f"Table {table}. {title}", shown, cells, note, sections=True, corner=corner)

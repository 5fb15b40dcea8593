"""The cells that hang on each question about the simulation that only the paper's authors can answer."""

import pandas as pd

from mpr.paper import published
from mpr.paper.simulation.study import Study
from mpr.paper.table import Table

TITLES = {
    "variance": "1. The variance",
    "intercept": "2. The squared error",
    "scad": "3. SCAD's standard errors",
    "censoring": "4. The censoring",
    "none": "None of these",
}


def cells(study: Study) -> pd.DataFrame:
    """Each cell that disagrees under the inferred design, or agrees only under it, with its `question`."""
    written, inferred = (study.cells[study.cells["design"] == name] for name in ("written", "inferred"))
    both = written.merge(inferred, on=[*published.CELL, "published"], suffixes=("_written", "_inferred"))
    left = ~both["agrees_inferred"]
    mended = ~both["agrees_written"] & both["agrees_inferred"]

    question = pd.Series("none", both.index)
    question[mended] = "variance"
    question[mended & (both["metric"] == "MSE")] = "intercept"
    question[left & (both["censoring"] == 0.5)] = "censoring"
    question[left & (both["penalty"] == "scad") & both["metric"].isin(["SEE", "CP"])] = "scad"
    columns = ["question", *published.CELL, "published", "value_written", "value_inferred"]
    return both.assign(question=question).loc[mended | left, columns]


def counts(study: Study) -> pd.Series:
    return cells(study)["question"].value_counts().reindex(list(TITLES), fill_value=0)


def table(study: Study) -> Table:
    """It shows the counts, and its CSV holds the cells themselves."""
    found = cells(study)
    by_table = pd.crosstab(found["question"], found["table"]).reindex(list(TITLES), fill_value=0)
    shown: dict = {
        ((TITLES[str(question)],), ("Table", str(number))): str(count)
        for question, row in by_table.iterrows()
        for number, count in row.items()
    }
    note = f"Synthetic data, {study.settings.size}. The file lists every one of these cells."
    return Table("questions", "The cells that hang on each question", shown, found, note, corner="question")

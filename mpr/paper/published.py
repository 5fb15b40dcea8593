"""The numbers that the paper printed. Nothing here is computed from data."""

import pandas as pd

from mpr.cohort.cohort import ordered_index
from mpr.model.datasets import data_path
from mpr.paper.lung.schema import TITLES
from mpr.paper.methods import Method

#: What identifies a cell of Tables 1, 3 and 6 to 11.
CELL = ["table", "censoring", "n", "penalty", "tuning", "component", "index", "metric"]
SELECTION_METRICS = ["C", "IC", "PT", "MSE"]
INFERENCE_METRICS = ["estimate", "SE", "SEE", "CP"]


def read(name: str) -> pd.DataFrame:
    """One of the files in `data/published`. Blank text stays blank."""
    return pd.read_csv(data_path(f"published/{name}.csv"), keep_default_na=False)


def cells() -> pd.DataFrame:
    """The simulation tables, one row a cell. `index` numbers a coefficient, and is missing in Tables 1 and 6."""
    selection = read("selection").assign(index=None).melt(CELL[:-1], SELECTION_METRICS, "metric", "published")
    inference = read("inference").melt(CELL[:-1], INFERENCE_METRICS, "metric", "published")
    both = pd.concat([part.astype({"index": "Int64"}) for part in (selection, inference)])
    return both.sort_values("table", kind="stable", ignore_index=True)


def lung_summary() -> pd.DataFrame:
    """Table 4's tuning parameters, degrees of freedom and minutes, a row for each method."""
    return read("lung_summary").set_index(["penalty", "tuning"])


def lung_column(method: Method, table: int) -> pd.DataFrame:
    """One method's `estimate`, `se` and `bold` in Table 5, 12 or 13, indexed and ordered as a result's are."""
    rows = read("lung_coefficients")
    rows = rows[(rows[["table", "penalty", "tuning"]] == [table, *method]).all(axis=1)]
    rows = rows.sort_values("component", kind="stable")
    column = {title: name for name, title in TITLES.items()}
    terms = [f"{column[row.covariate]}[T.{row.level}]" if row.level else row.covariate for row in rows.itertuples()]
    rows.index = ordered_index(list(zip(rows["component"], terms, strict=True)), ["component", "term"])
    return rows[["estimate", "se", "bold"]]

"""The data files that ship with the package."""

from pathlib import Path

import pandas as pd

from mpr.options import choice

NAMES = ("veteran", "ncctg", "lung_standin", "heart", "diabetic", "nwtco")


def data_path(name: str) -> Path:
    """A file of `data/`, which lies inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return (package / "data" if (package / "data").is_dir() else package.parent / "data") / name


def load(name: str) -> pd.DataFrame:
    """Load an example data set.

    Parameters
    ----------
    name : {"veteran", "ncctg", "lung_standin", "heart", "diabetic", "nwtco"}
        Two real lung-cancer cohorts from R's ``survival`` package, and a **synthetic** stand-in for the paper's.
        The last three, from the same package, show delayed entry, clusters and weights.

    Returns
    -------
    pandas.DataFrame
        A new copy. The book's page on data describes the columns.
    """
    data = pd.read_csv(data_path(f"{choice('data set', name, NAMES)}.csv"))
    if (levels := data_path(f"{name}_levels.csv")).exists():
        for column, rows in pd.read_csv(levels).groupby("column"):
            data[column] = pd.Categorical(data[column], categories=list(rows["level"]))
    return data

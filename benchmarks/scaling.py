"""A default selection beside one Coxnet path as rows and columns grow, and what a second core adds."""

import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
from sksurv.linear_model import CoxnetSurvivalAnalysis

import mpr
from benchmarks.designs import MODEL, as_arrays, widened
from benchmarks.timing import cores, on_each, side_by_side

#: For each series, its sizes as (n, covariates).
SIZES = {
    "headline": [(1000, 10), (2000, 50), (2000, 200), (300, 5000)],
    "rows": [(n, 10) for n in (10**3, 10**4, 10**5, 10**6)],
    "columns": [(300, covariates) for covariates in (10, 50, 200, 1000, 5000, 20_000)],
}
#: Coxnet takes minutes on more covariates than this.
WIDEST_FOR_COXNET = 5000


def coxnet(arrays: tuple[np.ndarray, np.ndarray]) -> None:
    with warnings.catch_warnings(action="ignore"):
        CoxnetSurvivalAnalysis(l1_ratio=1).fit(*arrays)


def one_size(n: int, covariates: int) -> dict[str, float]:
    """Peak memory is what the call allocates beyond the data, as traced in Python, NumPy and numba."""
    rounds = 9 if n * covariates < 10**6 else 3
    data_sets = [widened(n, covariates, replicate) for replicate in range(rounds)]
    select = partial(mpr.select, **MODEL)
    tasks = {"select": on_each(select, data_sets)}
    if covariates <= WIDEST_FOR_COXNET:
        tasks["coxnet"] = on_each(coxnet, [as_arrays(data) for data in data_sets])
    seconds = side_by_side(tasks, rounds)
    tracemalloc.start()
    select(data_sets[0])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds | {"peak_megabytes": peak / 1e6, "data_megabytes": data_sets[0].memory_usage().sum() / 1e6}


def by_size() -> pd.DataFrame:
    distinct = dict.fromkeys(size for sizes in SIZES.values() for size in sizes)
    found = {size: one_size(*size) for size in distinct}
    return pd.DataFrame(
        {"series": series, "n": n, "covariates": covariates} | found[n, covariates]
        for series, sizes in SIZES.items()
        for n, covariates in sizes
    )


def by_cores() -> pd.DataFrame:
    def select(data: pd.DataFrame, count: int) -> None:
        with cores(count):
            mpr.select(data, **MODEL)

    rows = []
    for n, covariates in (*SIZES["headline"], (10**5, 10)):
        data = widened(n, covariates)
        tasks = {"one": partial(select, data, 1), "two": partial(select, data, 2)}
        rows.append({"n": n, "covariates": covariates} | side_by_side(tasks, rounds=5))
    return pd.DataFrame(rows)

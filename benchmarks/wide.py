"""What is selected from 5,000 synthetic covariates in 300 rows: from pure noise, and with the paper's effects."""

import warnings

import numpy as np
import pandas as pd
from sksurv.linear_model import CoxnetSurvivalAnalysis
from tqdm import tqdm

import mpr
from benchmarks import cox_peers
from benchmarks.designs import MODEL, as_arrays, widened
from mpr.paper import measured
from mpr.paper.simulation.design import COVARIATES, TRUTH

N, WIDTH, DATA_SETS = 300, 5000, 20
MATTER = set(np.compress(TRUTH[:, 1:].any(axis=0), COVARIATES))
#: Coxnet's default path goes on to keep hundreds of columns, which takes seconds for each fold.
SHORT_PATH = {"alpha_min_ratio": 0.15, "n_alphas": 40}


def kept_by_each(data: pd.DataFrame) -> dict[str, set[str]]:
    """The covariates that each method keeps, in either component."""
    kept = {}
    for penalty in ("alasso", "lasso", "scad"):
        coef = mpr.select(data, **MODEL, penalty=penalty).coef
        kept[penalty.upper()] = {term for _, term in coef.index[coef != 0]} - {"Intercept"}
    X, y = as_arrays(data)
    with warnings.catch_warnings(action="ignore"):
        tuned = cox_peers.lasso(X, y, CoxnetSurvivalAnalysis(l1_ratio=1, **SHORT_PATH))["Cox LASSO, by likelihood"]
    return kept | {"Coxnet, cross-validated": set(data.columns[2:][tuned != 0])}


def main() -> None:
    rows = []
    for replicate in tqdm(range(DATA_SETS), "Data sets"):
        data = widened(N, WIDTH, replicate)
        order = np.random.default_rng([replicate, 1]).permutation(N)
        unrelated = data.assign(**{name: data[name].to_numpy()[order] for name in MODEL})
        for truth, table, true in (("pure noise", unrelated, set()), ("the paper's effects", data, MATTER)):
            for method, kept in kept_by_each(table).items():
                counts = {"empty": not kept, "true": len(kept & true), "false": len(kept - true), "of": len(true)}
                rows.append({"truth": truth, "method": method} | counts)
    table = pd.DataFrame(rows).groupby(["truth", "method"], sort=False).mean().assign(data_sets=DATA_SETS)
    print(table)
    measured.write("wide", table.reset_index(), libraries=["scikit-survival"])

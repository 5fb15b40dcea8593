"""What is selected from 5,000 synthetic covariates in 300 rows: from pure noise, and with two kinds of effect."""

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from abess.linear import CoxPHSurvivalAnalysis
from sksurv.linear_model import CoxnetSurvivalAnalysis
from tqdm import tqdm

import mpr
from benchmarks import cox_peers
from benchmarks.designs import MODEL, as_arrays, unrelated, widened
from benchmarks.timing import cores
from mpr.paper import measured
from mpr.paper.simulation.design import COVARIATES, TRUTH

N, WIDTH, DATA_SETS = 300, 5000, 20
MATTER = set(np.compress(TRUTH[:, 1:].any(axis=0), COVARIATES))
#: Log hazard ratios from strong to barely detectable, on the same five covariates.
PROPORTIONAL = dict(zip(sorted(MATTER), (-0.8, 0.6, -0.5, 0.4, 0.3), strict=True))
#: Coxnet's default path goes on to keep hundreds of columns, which takes seconds for each fold.
SHORT_PATH = {"alpha_min_ratio": 0.15, "n_alphas": 40}


def proportional(data: pd.DataFrame, replicate: int) -> pd.DataFrame:
    """The same covariates, with times for which Cox's model is right. About a quarter are censored."""
    rng = np.random.default_rng([replicate, 3])
    life = rng.exponential(np.exp(-data[list(PROPORTIONAL)] @ pd.Series(PROPORTIONAL)))
    end = rng.exponential(4, N)
    return data.assign(time=np.minimum(life, end), event=(life <= end).astype(int))


def by_mpr(data: pd.DataFrame, **options: str) -> set[str]:
    """The covariates kept in either component."""
    coef = mpr.select(data, **MODEL, **options, progress=False).coef
    return {term for _, term in coef.index[coef != 0]} - {"Intercept"}


def by_coxnet(data: pd.DataFrame) -> set[str]:
    path = CoxnetSurvivalAnalysis(l1_ratio=1, **SHORT_PATH)
    return set(data.columns[2:][cox_peers.lasso(*as_arrays(data), path)["Cox LASSO, by likelihood"] != 0])


def by_abess(data: pd.DataFrame) -> set[str]:
    """With its defaults."""
    model = CoxPHSurvivalAnalysis().fit(as_arrays(data)[0], data[["time", "event"]].to_numpy())
    return set(data.columns[2:][model.coef_ != 0])


METHODS: dict[str, Callable[[pd.DataFrame], set[str]]] = {
    'aim="explain"': partial(by_mpr, aim="explain"),
    "ALASSO": partial(by_mpr, penalty="alasso"),
    "LASSO": partial(by_mpr, penalty="lasso"),
    "SCAD": partial(by_mpr, penalty="scad"),
    "abess": by_abess,
    "Coxnet, cross-validated": by_coxnet,
}


def measure(data: pd.DataFrame, true: set[str]) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = []
    for method, analysis in METHODS.items():
        start = time.process_time()
        kept = analysis(data)
        counts = {"empty": not kept, "true": len(kept & true), "false": len(kept - true), "of": len(true)}
        rows.append({"method": method} | counts | {"seconds": time.process_time() - start})
    return rows


def main() -> None:
    rows = []
    with cores(1), warnings.catch_warnings(action="ignore"):
        for replicate in tqdm(range(DATA_SETS), "Data sets"):
            data = widened(N, WIDTH, replicate)
            truths = {
                "pure noise": (unrelated(data, replicate), set()),
                "the paper's effects": (data, MATTER),
                "proportional hazards": (proportional(data, replicate), MATTER),
            }
            for truth, (table, true) in truths.items():
                rows += [{"truth": truth} | row for row in measure(table, true)]
    table = pd.DataFrame(rows).groupby(["truth", "method"], sort=False).mean().assign(data_sets=DATA_SETS)
    print(table)
    measured.write("wide", table.reset_index(), libraries=["scikit-survival", "abess"])

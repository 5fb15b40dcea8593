"""How often `aim="explain"` finds exactly the true model in synthetic data, beside the paper's method and stepwise.

Every design has the paper's effects, which are defined at time 1, so each method is given `reference_time=1`.
"""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from tqdm import tqdm

import mpr
from benchmarks.designs import MODEL, unrelated, widened
from benchmarks.timing import cores
from mpr.paper import measured
from mpr.paper.simulation.design import COVARIATES, TRUTH, example

TRUE = {
    (component, name)
    for component, truth in zip(("scale", "shape"), TRUTH, strict=True)
    for name in np.compress(truth[1:] != 0, COVARIATES)
}
METHODS: dict[str, Callable[..., mpr.Result]] = {
    "select": mpr.select,
    "stepwise": mpr.stepwise,
    "explain": partial(mpr.select, aim="explain", progress=False),
}


class Design(NamedTuple):
    draw: Callable[[int], pd.DataFrame]
    data_sets: int
    options: dict[str, Any] = {}  # noqa: RUF012
    true: frozenset = frozenset(TRUE)
    methods: tuple[str, ...] = tuple(METHODS)


def five_copies(replicate: int) -> pd.DataFrame:
    people = example(200, replicate=replicate).rename_axis("person").reset_index()
    return people.loc[people.index.repeat(5)]


def weighted(replicate: int) -> pd.DataFrame:
    return example(500, replicate=replicate).assign(w=np.random.default_rng([replicate, 2]).lognormal(0, 1, 500))


def pure_noise(replicate: int) -> pd.DataFrame:
    return unrelated(widened(300, 5000, replicate), replicate)


#: Stepwise selection takes seconds on the widest designs, so it is left out of those.
QUICK = ("select", "explain")
DESIGNS = {
    "n = 100, 10 covariates": Design(partial(widened, 100, 10), 400),
    "n = 500, 10 covariates": Design(partial(widened, 500, 10), 400),
    "n = 300, 100 covariates": Design(partial(widened, 300, 100), 100, methods=QUICK),
    "n = 300, 2,000 covariates": Design(partial(widened, 300, 2000), 100, methods=QUICK),
    "200 people, each five times, as a cluster": Design(five_copies, 400, {"cluster": "person"}),
    "n = 500, log weights with SD 1": Design(weighted, 400, {"weights": "w"}),
    "n = 300, 5,000 covariates of pure noise": Design(pure_noise, 60, true=frozenset(), methods=QUICK),
}


def kept(result: mpr.Result) -> set[tuple[str, str]]:
    coef = result.coef
    return {label for label in coef.index[coef != 0] if label[1] != "Intercept"}


def measure(design: Design, replicate: int) -> list[dict[str, Any]]:
    data = design.draw(replicate)
    rows = []
    for method in design.methods:
        start = time.process_time()
        result = METHODS[method](data, **MODEL, reference_time=1, **design.options)
        seconds = time.process_time() - start
        found = kept(result)
        counts = {"missed": len(design.true - found), "false": len(found - design.true)}
        rows.append({"method": method, "exact": found == design.true, "seconds": seconds} | counts)
    return rows


def summary(name: str, design: Design) -> pd.DataFrame:
    rows = [row for replicate in tqdm(range(design.data_sets), name) for row in measure(design, replicate)]
    by_method = pd.DataFrame(rows).groupby("method", sort=False)
    table = by_method.mean().assign(seconds=by_method["seconds"].median(), error=by_method["exact"].sem())
    return table.assign(data_sets=design.data_sets)


def main() -> None:
    with cores(1), warnings.catch_warnings(action="ignore", category=mpr.DataWarning):
        table = pd.concat({name: summary(name, design) for name, design in DESIGNS.items()}, names=["design"])
    print(table)
    measured.write("explain", table.reset_index())

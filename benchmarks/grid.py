"""The tuner against a log grid over its whole range. Nothing here is timed, so the result is the same on every run."""

import sys
from itertools import product

import pandas as pd

import mpr
from benchmarks.designs import MODEL
from mpr.paper import measured
from mpr.paper.methods import PENALTIES
from mpr.paper.simulation.design import example
from mpr.plot.landscape import bic_landscape

SIZES = (100, 500)
DATA_SETS = 40
SEED = 2026
#: The tuner must come within this margin of the grid's least BIC, in this share of the problems.
MARGIN = 0.1
REQUIRED = 0.95


def excess() -> pd.Series:
    """The tuner's BIC less the least on the 60 x 60 grid, for each problem."""
    found = {}
    for n, penalty, replicate in product(SIZES, PENALTIES, range(DATA_SETS)):
        result = mpr.select(example(n, seed=SEED, replicate=replicate), **MODEL, penalty=penalty)
        found[n, penalty.upper(), replicate] = result.bic - bic_landscape(result).bic.min()
    return pd.Series(found).rename_axis(["n", "penalty", "replicate"])


def main() -> None:
    found = excess()
    table = pd.DataFrame({"near": found <= MARGIN, "below": found < 0, "excess": found})
    table = table.groupby(["n", "penalty"], sort=False).mean().assign(problems=DATA_SETS, margin=MARGIN)
    measured.write("grid", table.reset_index())
    if table["near"].mean() < REQUIRED:
        sys.exit("The tuner falls short of the grid too often.")

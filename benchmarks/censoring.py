"""Other ways in which the paper's 50% censoring could have been drawn, each judged on all the cells at 50%.

These are guesses, made after seeing which cells disagree. Every one that was tried is here.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.paper import measured, published
from mpr.paper.methods import SIX
from mpr.paper.settings import Settings
from mpr.paper.simulation.design import COVARIATES, SIZES, TRUTH, Scenario, uncensored
from mpr.paper.simulation.study import compare, simulate

SHARE = 0.5
OURS = "Exponential, one rate for all (the study's)"
#: Censoring times up to a common factor, from each person's log tau and log gamma.
SCHEMES = {
    "Exponential, rate in proportion to each person's τ": lambda rng, scale, shape: rng.exponential(np.exp(-scale)),
    "Exponential, mean in proportion to each person's typical life": lambda rng, scale, shape: rng.exponential(
        np.exp(-scale / np.exp(shape))
    ),
    "Uniform, one range for all": lambda rng, scale, shape: rng.random(len(scale)),
}


class Recensored(NamedTuple):
    """A scenario of the study, with the same covariates and failure times, but other censoring."""

    scheme: str
    n: int
    family: str = "weibull"

    def generator(self, seed: int, replicate: int) -> np.random.Generator:
        return Scenario("inferred", SHARE, self.n).generator(seed, replicate)

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        x, failure, censoring = _draw(self.scheme, self.n, rng)
        censored_at = _factor(self.scheme) * censoring
        outcome = {"time": np.minimum(failure, censored_at), "event": (failure <= censored_at).astype(int)}
        return pd.DataFrame(outcome | dict(zip(COVARIATES, x, strict=True)))


def _draw(scheme: str, n: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    x, failure = uncensored("inferred", "weibull", n, rng)
    return x, failure, SCHEMES[scheme](rng, *(TRUTH[:, :1] + TRUTH[:, 1:] @ x))


@cache
def _factor(scheme: str) -> float:
    """What censors the right share of a large sample."""
    _, failure, censoring = _draw(scheme, 200_000, np.random.default_rng(0))
    return float(np.quantile(failure / censoring, 1 - SHARE))


def main() -> None:
    settings, rows = Settings.from_environment(), []
    cells = published.cells().assign(design="inferred")
    cells = cells[cells["censoring"] == SHARE]
    for scheme in (OURS, *SCHEMES):
        scenarios = [Scenario("inferred", SHARE, n) if scheme == OURS else Recensored(scheme, n) for n in SIZES]
        found = simulate(scenarios, SIX, settings, scheme)
        judged = compare(cells, {(Scenario("inferred", SHARE, s.n), method): found[s, method] for s, method in found})
        differs, scad = ~judged["agrees"], judged["penalty"] == "scad"
        rows.append(
            {
                "scheme": scheme,
                "replicates": settings.replicates,
                "cells": len(judged),
                "disagree": differs.sum(),
                "lasso_see": (differs & ~scad & (judged["metric"] == "SEE")).sum(),
                "scad_intervals": (differs & scad & judged["metric"].isin(["SEE", "CP"])).sum(),
            }
        )
    measured.write("censoring", pd.DataFrame(rows))

"""The synthetic data of Section 4.1."""

import zlib
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from mpr.model.predictions.sampling import draw_times

BETA = np.array([-1.5, -1.0, 0, 0, 0, 0, 0, -0.8, 0.5, 0, 0])
ALPHA = np.array([0.5, 0.4, 0, 0, 0, 0.4, -0.2, 0, 0, 0, 0])
TRUTH = np.stack([BETA, ALPHA])
COVARIATES = [f"x{number}" for number in range(1, len(BETA))]
RHO = 0.5
SIZES = (100, 500, 1000)
CENSORING = (0.25, 0.5)


class Design(NamedTuple):
    variance: float  # of each covariate
    intercept_in_mse: bool


#: `written` follows the paper's text. `inferred` is our guess at what was run: an AR(1) with unit innovations.
DESIGNS = {"written": Design(1.0, False), "inferred": Design(1 / (1 - RHO**2), True)}


class Scenario(NamedTuple):
    design: str = "written"
    censoring: float = 0.25
    n: int = 1000
    family: str = "weibull"

    def generator(self, seed: int, replicate: int) -> np.random.Generator:
        """A replicate's own random numbers, whichever worker draws them and whenever."""
        name = f"{self.design} {self.censoring} {self.n} {self.family}"
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(zlib.crc32(name.encode()), replicate)))

    def draw(self, rng: np.random.Generator) -> pd.DataFrame:
        """One data set, with columns `time`, `event` and the covariates."""
        x, failure = uncensored(self.design, self.family, self.n, rng)
        censored_at = rng.exponential(1 / censoring_rate(self.design, self.family, self.censoring), self.n)
        outcome = {"time": np.minimum(failure, censored_at), "event": (failure <= censored_at).astype(int)}
        return pd.DataFrame(outcome | dict(zip(COVARIATES, x, strict=True)))


def example(n: int = 1000, *, seed: int = 0, replicate: int = 0) -> pd.DataFrame:
    """A synthetic data set from the design as written, with 25% censoring."""
    scenario = Scenario(n=n)
    return scenario.draw(scenario.generator(seed, replicate))


@cache
def censoring_rate(design: str, family: str, proportion: float) -> float:
    """The exponential rate r that censors this proportion: the root of E[1 - exp(-r T)], over many draws of T."""
    _, failure = uncensored(design, family, 200_000, np.random.default_rng(0))
    return round(brentq(lambda rate: -np.expm1(-rate * failure).mean() - proportion, 1e-6, 100, xtol=1e-6), 4)


def uncensored(design: str, family: str, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    x = rng.standard_normal((len(COVARIATES), n))
    for j in range(1, len(x)):
        x[j] = RHO * x[j - 1] + np.sqrt(1 - RHO**2) * x[j]
    x *= np.sqrt(DESIGNS[design].variance)
    scale, shape = TRUTH[:, :1] + np.einsum("cj,jn->cn", TRUTH[:, 1:], x)
    return x, draw_times(family, scale, shape, rng)

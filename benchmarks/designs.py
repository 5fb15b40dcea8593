"""Synthetic data for the benchmarks: the paper's design, with more columns of noise."""

from typing import Any

import numpy as np
import pandas as pd
from sksurv.util import Surv

from mpr.paper.simulation.design import COVARIATES, example

MODEL: dict[str, Any] = {"time": "time", "event": "event"}


def widened(n: int, covariates: int, replicate: int = 0) -> pd.DataFrame:
    noise = np.random.default_rng(replicate).standard_normal((n, covariates - len(COVARIATES)))
    return example(n, replicate=replicate).join(pd.DataFrame(noise).add_prefix("noise"))


def unrelated(data: pd.DataFrame, replicate: int) -> pd.DataFrame:
    """The outcomes shuffled, so that every covariate is noise. The times are then far from any one Weibull."""
    order = np.random.default_rng([replicate, 1]).permutation(len(data))
    return data.assign(**{name: data[name].to_numpy()[order] for name in MODEL})


def as_arrays(data: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """`X` and `y`, as scikit-survival takes them."""
    return data.drop(columns=["time", "event"]).to_numpy(), Surv.from_arrays(data["event"] == 1, data["time"])

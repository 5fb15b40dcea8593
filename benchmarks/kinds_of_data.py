"""Selection and coverage on the paper's synthetic design, when the data are not a simple right-censored sample."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats
from tqdm import tqdm

import mpr
from mpr.cohort.cohort import COMPONENTS
from mpr.paper import measured
from mpr.paper.simulation.design import COVARIATES, TRUTH, example, uncensored

N, DATA_SETS = 1000, 200
Drawn = tuple[pd.DataFrame, dict, dict]  # the data, the options that describe them, and a careless analysis's
EFFECTS = pd.Series(TRUTH[:, 1:].ravel(), pd.MultiIndex.from_product([COMPONENTS, COVARIATES])).loc[lambda x: x != 0]
PLAIN = {"time": "time", "event": "event"}


def _sample(n: int, rng: np.random.Generator) -> pd.DataFrame:
    return example(n, seed=int(rng.integers(2**31)))


def right_censored(rng: np.random.Generator) -> Drawn:
    return _sample(N, rng), PLAIN, PLAIN


def delayed_entry(rng: np.random.Generator) -> Drawn:
    """People enter at a uniform time up to 2, if they have lasted so long."""
    data = _sample(3 * N, rng).assign(entry=rng.uniform(0, 2, 3 * N)).query("entry < time")[:N]
    return data, PLAIN | {"entry": "entry"}, PLAIN


def intervals(rng: np.random.Generator) -> Drawn:
    """Everyone is seen eight times, at exponential gaps. The careless analysis takes the visit for the event's time."""
    x, life = uncensored("written", "weibull", N, rng)
    visits = rng.exponential(1, (N, 8)).cumsum(axis=1)
    lower = np.where(visits < life[:, None], visits, 0).max(axis=1)
    upper = np.where(visits >= life[:, None], visits, np.inf).min(axis=1)
    seen = {"lower": lower, "upper": upper, "event": upper < np.inf, "time": np.where(upper < np.inf, upper, lower)}
    return pd.DataFrame(seen | dict(zip(COVARIATES, x, strict=True))), {"time": ("lower", "upper")}, PLAIN


def clusters(rng: np.random.Generator) -> Drawn:
    """Families of four share their covariates, and a Gaussian copula ties their lives. Each life keeps its law."""
    x = uncensored("written", "weibull", N // 4, rng)[0].repeat(4, axis=1)
    scale, shape = TRUTH[:, :1] + TRUTH[:, 1:] @ x
    normal = np.sqrt(0.6) * rng.normal(size=N // 4).repeat(4) + np.sqrt(0.4) * rng.normal(size=N)
    life, end = (-stats.norm.logcdf(normal) / np.exp(scale)) ** np.exp(-shape), rng.exponential(12, N)
    seen = {"time": np.minimum(life, end), "event": life <= end, "family": np.arange(N) // 4}
    return pd.DataFrame(seen | dict(zip(COVARIATES, x, strict=True))), PLAIN | {"cluster": "family"}, PLAIN


def weights(rng: np.random.Generator) -> Drawn:
    """All the events are sampled, but only a third of the censored rows, which so weigh 3."""
    data = _sample(2 * N, rng).eval("weight = 3 - 2 * event")
    return data[rng.random(2 * N) < 1 / data["weight"]][:N], PLAIN | {"weights": "weight"}, PLAIN


def _coverage(result: mpr.Result) -> float:
    table = result.summary().loc[EFFECTS.index]
    return float(((table["lower"] <= EFFECTS) & (table["upper"] >= EFFECTS)).mean())


def judged(data: pd.DataFrame, options: dict) -> dict[str, float]:
    """Whether the default selection finds the true model; and the coverage of its refit, and of the true model."""
    best = mpr.select(data, **options, scale=COVARIATES, reference_time=1)
    oracle = mpr.fit(data, **options, **{part: list(EFFECTS[part].index) for part in COMPONENTS}, reference_time=1)
    found = ((best.coef != 0) == (TRUTH.ravel() != 0)).all()
    return {"true_model": found, "refit": _coverage(best.refit()), "oracle": _coverage(oracle)}


def main() -> None:
    rows = []
    for number, kind in enumerate(tqdm((right_censored, delayed_entry, intervals, clusters, weights), "Kinds")):
        for replicate in range(DATA_SETS):
            data, proper, careless = kind(np.random.default_rng([number, replicate]))
            with warnings.catch_warnings(action="ignore", category=mpr.DataWarning):
                ignored = {"ignored": judged(data, careless)["oracle"]}
                rows.append({"kind": kind.__name__.replace("_", " ")} | judged(data, proper) | ignored)
    table = pd.DataFrame(rows).groupby("kind", sort=False).mean().assign(n=N, data_sets=DATA_SETS)
    print(table)
    measured.write("kinds_of_data", table.reset_index())

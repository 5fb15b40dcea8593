"""What a worker does: draw data sets, and apply each method to each through the public interface."""

import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mpr.errors import ConvergenceError, DataError, collected_warnings
from mpr.model import api
from mpr.model.result import Result
from mpr.paper.methods import ORACLE, STEPWISE, Method
from mpr.paper.running.cache import Arrays
from mpr.paper.simulation.design import COVARIATES, TRUTH, Scenario, example

#: Estimates or standard errors that could not be had.
UNKNOWN = np.full(TRUTH.shape, np.nan)


class Batch(NamedTuple):
    seed: int
    scenario: Scenario
    methods: tuple[Any, ...]  # for `run_batch`, each is a Method
    replicates: Sequence[int]
    bootstrap: bool = False  # analyse a resample of each data set instead


class Outcomes(NamedTuple):
    """One method's results, with a replicate on the first axis. A failed replicate has an `error`, and NaN."""

    estimate: Any  # component x coefficient, like the next three
    se: Any
    refit_estimate: Any
    refit_se: Any
    slope_mse: Any  # for each component
    seconds: Any
    failed_fits: Any  # within the search
    error: Any
    lam: Any = (np.nan, np.nan)  # for each component

    def succeeded(self) -> "Outcomes":
        return Outcomes(*(field[self.error == ""] for field in self))


def failure(reason: str) -> Outcomes:
    """One replicate that gave no fit."""
    return Outcomes(
        UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, slope_mse=np.full(2, np.nan), seconds=np.nan, failed_fits=0, error=reason
    )


def method_outcomes(batches: Sequence[Arrays], column: int) -> Outcomes:
    """What `run_batch` gave for the method in this place, with the batches end to end."""
    return Outcomes(*(np.concatenate([arrays[name][:, column] for arrays in batches]) for name in Outcomes._fields))


def run_batch(batch: Batch) -> Arrays:
    """The fields of `Outcomes`, each with a replicate on the first axis and a method on the second."""
    rows = []
    with collected_warnings():  # and left unread, since failed fits are counted instead
        for method in batch.methods:
            _warm_up(method, batch.scenario.family)
        for replicate in batch.replicates:
            rng = batch.scenario.generator(batch.seed, replicate)
            data = batch.scenario.draw(rng)
            seed = int(rng.integers(2**31))  # the tuner's
            if batch.bootstrap:
                data = data.iloc[rng.integers(len(data), size=len(data))]
            rows.append([_outcome(method, data, batch.scenario.family, seed) for method in batch.methods])
    return stacked(rows)


def stacked(rows: list[list[Outcomes]]) -> Arrays:
    return {name: np.array([[getattr(one, name) for one in row] for row in rows]) for name in Outcomes._fields}


def apply(method: Method, data: pd.DataFrame, family: str, seed: int) -> Result:
    model: dict[str, Any] = {"time": "time", "event": "event", "family": family}
    if method == STEPWISE:
        return api.stepwise(data, **model)
    if method == ORACLE:
        scale, shape = (np.compress(truth[1:] != 0, COVARIATES).tolist() for truth in TRUTH)
        return api.fit(data, **model, scale=scale, shape=shape)
    # The covariates are used as drawn.
    return api.select(data, **model, penalty=method.penalty, tuning=method.tuning, seed=seed, standardize=False)


@cache
def _warm_up(method: Method, family: str) -> None:
    """Keeps imports and compilation out of the times."""
    with suppress(ConvergenceError):
        apply(method, example(200), family, 0)


def _outcome(method: Method, data: pd.DataFrame, family: str, seed: int) -> Outcomes:
    start = time.perf_counter()
    try:
        result = apply(method, data, family, seed)
    except (ConvergenceError, DataError) as error:
        return failure(str(error))
    seconds = time.perf_counter() - start
    fitted = _coefficients(result, method)
    try:
        refitted = _coefficients(result.refit(), method)
    except ConvergenceError:
        refitted = UNKNOWN, UNKNOWN
    squared = slope_mse(fitted[0], data[COVARIATES].to_numpy().T)
    return Outcomes(*fitted, *refitted, squared, seconds, result.n_failed, "", result.lam)


def slope_mse(estimate: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    miss = (estimate - TRUTH)[:, 1:]
    return np.einsum("cj,jk,ck->c", miss, np.cov(covariates), miss)


def _coefficients(result: Result, method: Method) -> tuple[np.ndarray, np.ndarray]:
    estimate, se = np.zeros((2, *TRUTH.shape))
    in_model = TRUTH != 0 if method == ORACLE else np.ones(TRUTH.shape, bool)
    estimate[in_model], se[in_model] = result.coef.to_numpy(), result.se.to_numpy()
    return estimate, se

"""What the two studies of the notches share: the simulation's own data sets, and what is kept of a fit."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mpr.cohort.cohort import FAMILIES
from mpr.paper.notch import curvature
from mpr.paper.running.cache import Arrays
from mpr.paper.simulation.design import CENSORING, COVARIATES, SIZES, TRUTH, Scenario
from mpr.paper.simulation.replicates import UNKNOWN, Batch, Outcomes, failure, slope_mse, stacked
from mpr.selection.criteria import ZERO
from mpr.selection.fits import Fits
from mpr.selection.observations import Observations
from mpr.selection.penalised import Penalised
from mpr.selection.problem import Problem

SCENARIOS = [Scenario("inferred", censoring, n) for censoring, n in product(CENSORING, SIZES)]


def scad_of(data: pd.DataFrame) -> Penalised:
    """SCAD's fits to a simulated data set, with the covariates as drawn."""
    columns = np.vstack([np.ones(len(data)), data[COVARIATES].to_numpy().T])
    observed = Observations(data["time"].to_numpy(), data["event"].to_numpy(float))
    return Penalised(Problem(FAMILIES["weibull"], columns, columns, observed), "scad")


def outcome(scad: Penalised, fit: Fits, n_sigma: np.ndarray) -> Outcomes:
    """One fit, with the standard errors that this curvature gives it. Nothing is refitted or timed."""
    dropped = scad.problem.is_slope & (np.abs(fit.theta) < ZERO)
    estimate = np.where(dropped, 0, fit.theta).reshape(TRUTH.shape)
    se = np.where(dropped, 0, curvature.standard_errors(fit, n_sigma)).reshape(TRUTH.shape)
    return Outcomes(estimate, se, UNKNOWN, UNKNOWN, slope_mse(estimate, scad.problem.X[1:]), np.nan, 0, "")


def analyse(batch: Batch, searches: Callable[[Penalised, int], dict[Any, Outcomes]]) -> Arrays:
    """Like the simulation's `run_batch`. `searches` takes the fits and the replicate's number."""
    rows = []
    for replicate in batch.replicates:
        scad = scad_of(batch.scenario.draw(batch.scenario.generator(batch.seed, replicate)))
        found = searches(scad, replicate) if scad.mle else {}
        rows.append([found.get(method, failure("There is no fit.")) for method in batch.methods])
    return stacked(rows)


def in_a_notch(outcomes: Outcomes) -> np.ndarray:
    """For each replicate, whether a true effect was kept with a standard error that would be printed as 0.00."""
    return ((TRUTH != 0) & (np.abs(outcomes.estimate) > 0.01) & (outcomes.se < 0.005)).any(axis=(1, 2))

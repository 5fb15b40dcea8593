"""Fixtures that several folders of tests share."""

from functools import partial

import numpy as np
import pytest

import mpr


@pytest.fixture
def veteran():
    return mpr.load("veteran")


@pytest.fixture(scope="session")
def veteran_model():
    return {"time": "months", "event": "status", "scale": "trt + celltype + karno", "shape": "karno"}


@pytest.fixture(scope="session")
def fit_veteran(veteran_model):
    """`mpr.fit` with that model as its defaults."""
    return partial(mpr.fit, **veteran_model)


@pytest.fixture(scope="session")
def veteran_mle(fit_veteran):
    return fit_veteran(mpr.load("veteran"))


@pytest.fixture(scope="session")
def veteran_selected(veteran_model):
    return mpr.select(mpr.load("veteran"), **veteran_model)


@pytest.fixture(scope="session")
def wide():
    """A selection from 300 synthetic covariates in 100 rows, of which only x0 matters."""
    rng = np.random.default_rng(0)
    data = {f"x{j}": rng.normal(size=100) for j in range(300)}
    return mpr.select(data | {"t": rng.exponential(np.exp(data["x0"]))}, time="t")


@pytest.fixture(scope="session")
def nothing_kept():
    return mpr.select(mpr.load("veteran"), time="months", event="status", scale="age + prior")

"""Misspelt names, bad options, and the stated limits."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import mpr
from mpr import DataError, DataWarning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "Months"}, "Did you mean 'months'"),
        ({"time": "mnths / 12"}, "Did you mean 'months'"),
        ({"event": "staus == 1"}, "Did you mean 'status'"),
        ({"scale": "age + karnof"}, "Did you mean 'karno'"),
        ({"scale": "age * log(karnof)"}, "Did you mean 'karno'"),
        ({"shape": ["cell type"]}, "Did you mean 'celltype'"),
        ({"shape": "zzz"}, "Choose from 'trt', 'celltype'"),
        ({"family": "Weibul"}, "Did you mean 'weibull'"),
        ({"family": "log-logistic"}, "Did you mean 'loglogistic'"),
        ({"penalty": "scat"}, "Did you mean 'scad'"),
        ({"penalty": None}, "Choose from"),
        ({"tuning": "seperate"}, "Did you mean 'separate'"),
        ({"seed": -1}, "`seed` must be a whole number"),
        ({"seed": 1.5}, "`seed` must be a whole number"),
        ({"standardize": "no"}, "True or False"),
        ({"scale": 3}, "formula or a list"),
    ],
)
def test_a_bad_name_or_option_gets_the_nearest_valid_ones(veteran, veteran_model, options, message):
    with pytest.raises(DataError, match=message):
        mpr.select(veteran, **veteran_model | options)


@pytest.mark.parametrize("lam", [None, -1, np.nan, np.inf, "0.1", (1, 2, 3), (), [[1, 2]], True])
def test_bad_tuning_parameters(fit_veteran, veteran, lam):
    with pytest.raises(DataError, match="`lam`"):
        fit_veteran(veteran, penalty="lasso", lam=lam)


def test_lam_needs_a_penalty(fit_veteran, veteran):
    with pytest.raises(DataError, match="no effect without a penalty"):
        fit_veteran(veteran, lam=0.1)


def test_raw_units_warn_when_they_would_distort_the_penalty(fit_veteran, veteran):
    options = {"penalty": "lasso", "lam": 0.01, "standardize": False}
    with pytest.warns(DataWarning, match="'karno' in their own units"):
        fit_veteran(veteran.assign(karno=veteran.karno * 100), shape="1", **options)
    with pytest.warns(DataWarning, match="per unit of time"):
        fit_veteran(veteran, time="time", scale="trt", shape="trt", family="gompertz", **options)


def test_data_sets():
    assert [len(mpr.load(name)) for name in ("veteran", "ncctg", "lung_standin")] == [137, 213, 855]
    with pytest.raises(DataError, match="Did you mean 'veteran'"):
        mpr.load("veterans")


def synthetic(rows, **columns):
    return pd.DataFrame({"t": np.arange(1.0, rows + 1), "d": 1, **columns})


def refusal(call, message):
    """The most memory in use, in megabytes, on the way to an error."""
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match=message):
            call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.usefixtures("loaded")
class TestLimitsComeBeforeMemory:
    @pytest.fixture
    def loaded(self, fit_veteran, veteran):
        """Imports are not to be counted."""
        fit_veteran(veteran, scale="celltype * log(age)")

    def test_rows(self):
        column = np.broadcast_to(1.0, 10**7 + 1)
        assert refusal(lambda: mpr.fit({"t": column, "d": column}, time="t", event="d"), "limit is 10,000,000") < 1

    def test_columns(self):
        data = synthetic(5).join(pd.DataFrame(np.ones((5, 75_000))).add_prefix("x"))
        with pytest.raises(DataError, match=r"at least 150,002 coefficients.*limits are 150,000"):
            mpr.select(data, time="t", event="d")

    @pytest.mark.parametrize(
        "scale", ["a * b", "C(i) : C(j)", "C(i + 1) * C(j + 1)", "bs(i, df=5000)", "poly(i, 5000)"]
    )
    def test_coefficients(self, scale):
        i, j = np.divmod(np.arange(10_000), 100)
        data = synthetic(10_000, i=i, j=j, a=pd.Categorical(i), b=pd.Categorical(j))
        assert refusal(lambda: mpr.fit(data, time="t", event="d", scale=scale), r"has (20,000|10,002) coeff") < 10

    def test_rows_times_coefficients(self):
        data = synthetic(1_100_000, a=pd.Categorical(np.arange(1_100_000) % 240))
        assert refusal(lambda: mpr.fit(data, time="t", event="d"), "500,000,000 for coefficients times rows") < 100

    def test_levels(self):
        data = synthetic(5000, name=[f"patient {row} of many" for row in range(5000)])
        assert refusal(lambda: mpr.fit(data, time="t", event="d", scale="name"), "'name' has 5000 different") < 10

    def test_predictions(self, veteran, veteran_mle):
        times = np.ones(150_000)
        assert refusal(lambda: veteran_mle.predict_survival(veteran, times), "over 20,000,000 predictions") < 10


@pytest.mark.parametrize("aim", ["explain", "predict"])
def test_an_aim_in_capitals_is_the_whole_aim(veteran, aim):
    model = {"time": "months", "event": "status", "scale": "karno + celltype"}
    assert repr(mpr.select(veteran, **model, aim=aim.title())) == repr(mpr.select(veteran, **model, aim=aim))

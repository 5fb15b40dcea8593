"""Writes lifelines_aft.csv. Run it in the benchmarks' environment, which has lifelines."""

from pathlib import Path

import numpy as np
import pandas as pd
from lifelines import LogNormalAFTFitter, WeibullAFTFitter

import mpr

heart, veteran = mpr.load("heart"), mpr.load("veteran")
lower = np.where(veteran.status, veteran.time // 30 * 30, veteran.time)
# lifelines' log-normal has no gradient at a bound of 0 or infinity.
visits = veteran.assign(lower=np.maximum(lower, 1e-12), upper=np.where(veteran.status, lower + 30, 1e9))
PRECISE = {"fit_options": {"ftol": 1e-15, "maxiter": 2000}}

tables = []
for family, fitter in (("weibull_aft", WeibullAFTFitter), ("lognormal", LogNormalAFTFitter)):
    fits = {
        "entry": fitter().fit(
            heart, "stop", "event", entry_col="start", formula="age + transplant", ancillary="surgery", **PRECISE
        ),
        "intervals": fitter().fit_interval_censoring(
            visits, "lower", "upper", formula="karno + trt", ancillary="karno", **PRECISE
        ),
    }
    for case, fit in fits.items():
        table = pd.DataFrame({"estimate": fit.params_, "se": fit.standard_errors_, "loglik": fit.log_likelihood_})
        tables.append(table.reset_index().assign(case=case, family=family))
pd.concat(tables).to_csv(Path(__file__).with_suffix(".csv"), index=False)

"""Measure a synthetic cohort against its targets and assumptions."""

import numpy as np
import pandas as pd

import mpr
from mpr.model.nonparametric.kaplan_meier import kaplan_meier
from mpr.paper.lung.schema import FACTORS
from mpr.paper.lung.standin import targets
from mpr.paper.lung.standin.population import FREQUENCIES


def calibration(cohort: pd.DataFrame) -> pd.DataFrame:
    """One row for each target: it is met when the stand-in's value is within the tolerance of the published one."""
    published = targets.unpenalised_fit()
    fit = mpr.fit(cohort, time="time", event="event")
    largest_error = (fit.coef - published["estimate"]).abs().max(skipna=False)
    close_errors = ((fit.se / published["se"] - 1).abs() <= 0.25).mean()

    time, event = cohort["time"].to_numpy(), cohort["event"].to_numpy(dtype=bool)
    surgery = (cohort["treatment"] == "surgery").to_numpy()
    curve = kaplan_meier(time, event)
    median = curve.loc[curve["estimate"] <= 0.5, "time"].min()
    one_year = _survival_at(time, event, targets.YEAR)
    after_surgery = _survival_at(time[surgery], event[surgery], targets.YEAR)

    table = pd.DataFrame(
        [
            ("Patients", targets.PATIENTS, len(cohort), 0),
            ("Deaths", targets.DEATHS, event.sum(), 0),
            ("Times beyond 20 months", 0, (time > 20).sum(), 0),
            ("Largest error in the 52 unpenalised estimates", 0, largest_error, 0.01),
            ("Share of their standard errors within 25%", 1, close_errors, 0.1),
            ("Median survival (months)", targets.MEDIAN_MONTHS, median, 0.3),
            ("One-year survival", targets.ONE_YEAR_SURVIVAL, one_year, 0.005),
            ("One-year survival after surgery", targets.ONE_YEAR_SURVIVAL_AFTER_SURGERY, after_surgery, 0.01),
        ],
        columns=["target", "published", "standin", "tolerance"],
    )
    return table.assign(met=(table["standin"] - table["published"]).abs() <= table["tolerance"])


def assumptions(cohort: pd.DataFrame) -> pd.DataFrame:
    """The assumed frequency of each level, beside its frequency in the synthetic cohort."""
    rows = [
        (factor, level, assumed, (cohort[factor] == level).mean())
        for factor, levels in FACTORS.items()
        for level, assumed in zip(levels, FREQUENCIES[factor], strict=True)
    ]
    return pd.DataFrame(rows, columns=["factor", "level", "assumed", "standin"])


def _survival_at(time: np.ndarray, event: np.ndarray, at: float) -> float:
    """The Kaplan-Meier estimate at one time."""
    curve = kaplan_meier(time, event)
    return float(np.min(curve["estimate"].to_numpy(), where=curve["time"].to_numpy() <= at, initial=1.0))

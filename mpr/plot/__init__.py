"""Plots of a result. Each draws on the matplotlib axes `ax`, or on new ones, and returns them."""

from mpr.plot.diagnostics import cox_snell, survival, weibull_check
from mpr.plot.effects import forest, hazard_ratio, predicted_survival
from mpr.plot.one_covariate import effect
from mpr.plot.resampling import calibration, selection_shares
from mpr.plot.tuning import bic, paths

__all__ = [
    "bic",
    "calibration",
    "cox_snell",
    "effect",
    "forest",
    "hazard_ratio",
    "paths",
    "predicted_survival",
    "selection_shares",
    "survival",
    "weibull_check",
]

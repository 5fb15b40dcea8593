"""Wald intervals and tests."""

import math
from statistics import NormalDist

import numpy as np
import pandas as pd

from mpr.model.checks import options
from mpr.model.cohort import Cohort, ordered_index
from mpr.selection.estimate import Estimate


def critical_value(level: float) -> float:
    return NormalDist().inv_cdf((1 + options.probabilities("level", level)[0]) / 2)


def coefficient_table(coef: pd.Series, se: pd.Series, selected: np.ndarray, level: float) -> pd.DataFrame:
    estimate, usable_se = coef.to_numpy(), np.where(selected, se, np.nan)
    margin = critical_value(level) * usable_se
    return pd.DataFrame(
        {
            "estimate": estimate,
            "se": se.to_numpy(),
            "lower": estimate - margin,
            "upper": estimate + margin,
            "p_value": [math.erfc(abs(z) / math.sqrt(2)) for z in estimate / usable_se],
            "selected": selected.copy(),
        },
        index=coef.index,
    )


def wald_tests(cohort: Cohort, estimate: Estimate) -> pd.DataFrame:
    from scipy.special import chdtrc

    groups: dict[frozenset[str], tuple[str, dict[str, list[int]]]] = {}  # a:b and b:a are one term
    for component, term in cohort.terms:
        _, parts = groups.setdefault(frozenset(term.factors), (term.name, {}))
        parts[component] = [column for column in term.columns if estimate.selected[column]]
    rows = {}
    for name, parts in groups.values():
        for component, columns in (parts | {"joint": [column for part in parts.values() for column in part]}).items():
            theta, covariance = estimate.theta[columns], estimate.covariance[np.ix_(columns, columns)]
            statistic = theta @ np.linalg.solve(covariance, theta) if columns else np.nan
            rows[name, component] = (statistic, len(columns), chdtrc(len(columns), statistic))
    index = ordered_index(list(rows), ["term", "component"])
    return pd.DataFrame(list(rows.values()), index, ["statistic", "df", "p_value"])

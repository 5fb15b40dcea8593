"""Wald intervals and tests."""

import math
from statistics import NormalDist

import numpy as np
import pandas as pd

from mpr import options
from mpr.cohort.cohort import Cohort, ordered_index
from mpr.selection.estimate import Estimate


def critical_value(level: float) -> float:
    return NormalDist().inv_cdf((1 + options.probabilities("level", level)[0]) / 2)


def support(estimate: Estimate) -> np.ndarray:
    """The coefficients that the covariance is about: all of them or, for wide data, those kept."""
    return np.arange(len(estimate.theta)) if estimate.support is None else estimate.support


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
    rows, held = {}, support(estimate)
    for name, parts in groups.values():
        for component, columns in (parts | {"joint": [column for part in parts.values() for column in part]}).items():
            rows[name, component] = _wald(estimate, columns, held) if columns else (np.nan, 0)
    table = pd.DataFrame(list(rows.values()), ordered_index(list(rows), ["term", "component"]), ["statistic", "df"])
    return table.assign(p_value=chdtrc(table["df"].to_numpy(float), table["statistic"].to_numpy(float)))


def _wald(estimate: Estimate, columns: list[int], held: np.ndarray) -> tuple[float, int]:
    """The statistic and its degrees of freedom. Collinear columns or few clusters leave fewer directions to test."""
    places = held.searchsorted(columns)
    covariance = estimate.covariance[np.ix_(places, places)]
    se = np.sqrt(np.diag(covariance))
    variances, directions = np.linalg.eigh(covariance / np.outer(se, se))
    tested = variances > 1e-11
    z = (estimate.theta[columns] / se) @ directions[:, tested]
    return float(z**2 @ (1 / variances[tested])), int(tested.sum())

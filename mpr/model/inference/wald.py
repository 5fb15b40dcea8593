"""Wald intervals and tests."""

import math
from statistics import NormalDist

import numpy as np
import pandas as pd

from mpr import options
from mpr.cohort.cohort import Cohort, ordered_index
from mpr.kernel.jit import Mask
from mpr.model.inference.soundness import Soundness
from mpr.selection.estimate import Estimate

#: A combination of coefficients with less variance than this, on the scale of correlations, is not tested.
NO_VARIANCE = 1e-11


def critical_value(level: float) -> float:
    return NormalDist().inv_cdf((1 + options.probabilities("level", level)[0]) / 2)


def support(estimate: Estimate) -> np.ndarray:
    """The coefficients that the covariance is about: all of them or, for wide data, those kept."""
    return np.arange(len(estimate.theta)) if estimate.support is None else estimate.support


def coefficient_table(coef: pd.Series, se: pd.Series, selected: Mask, unbounded: Mask, level: float) -> pd.DataFrame:
    estimate = coef.to_numpy()
    usable_se = np.where(selected & ~unbounded, se, np.nan)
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


def wald_tests(soundness: Soundness) -> pd.DataFrame:
    from scipy.special import chdtrc

    estimate, rows = soundness.estimate, {}
    for label, columns in _tested_together(soundness.cohort, estimate.selected).items():
        can_test = bool(columns) and soundness.can_test(columns)
        rows[label] = _wald(estimate, columns) if can_test else (np.nan, 0)
    table = pd.DataFrame(list(rows.values()), ordered_index(list(rows), ["term", "component"]), ["statistic", "df"])
    return table.assign(p_value=chdtrc(table["df"].to_numpy(float), table["statistic"].to_numpy(float)))


def _tested_together(cohort: Cohort, selected: Mask) -> dict[tuple[str, str], list[int]]:
    """Each term's selected coefficients in each component, and then in both."""
    names: dict[frozenset[str], str] = {}
    terms: dict[str, dict[str, list[int]]] = {}
    for component, term in cohort.terms:
        name = names.setdefault(frozenset(term.factors), term.name)  # a:b and b:a are one term
        terms.setdefault(name, {})[component] = [column for column in term.columns if selected[column]]
    for parts in terms.values():
        parts["joint"] = [column for part in parts.values() for column in part]
    return {(name, component): columns for name, parts in terms.items() for component, columns in parts.items()}


def _wald(estimate: Estimate, columns: list[int]) -> tuple[float, int]:
    """The statistic and its degrees of freedom. Collinear columns or few clusters leave fewer directions to test."""
    places = support(estimate).searchsorted(columns)
    covariance = estimate.covariance[np.ix_(places, places)]
    se = np.sqrt(np.diag(covariance))
    variances, directions = np.linalg.eigh(covariance / np.outer(se, se))
    tested = variances > NO_VARIANCE
    z = (estimate.theta[columns] / se) @ directions[:, tested]
    return float(z**2 @ (1 / variances[tested])), int(tested.sum())

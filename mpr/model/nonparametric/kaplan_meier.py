"""The Kaplan-Meier estimator, with delayed entry, counts, weights and clusters."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr.kernel.jit import Array
from mpr.model.inference.wald import critical_value


def kaplan_meier(
    time: ArrayLike,
    event: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    cluster: ArrayLike | None = None,
) -> pd.DataFrame:
    """Survival at each event time, with 95% limits on the log-log scale. There are none where survival is 0.

    The variance is Greenwood's or, with weights or clusters, the infinitesimal jackknife's.
    """
    time, died = np.asarray(time, float), np.asarray(event, bool)
    copies = np.ones(len(time)) if counts is None else np.asarray(counts, float)
    weight = np.ones(len(time)) if weights is None else np.asarray(weights, float)
    mass = copies * weight
    times = np.unique(time[died])

    # A row is seen to survive times[first:stop]. If it has the event, that is at times[stop].
    stop = times.searchsorted(time, "right") - died
    first = np.zeros_like(stop) if entry is None else np.minimum(times.searchsorted(np.asarray(entry), "right"), stop)
    survivors = total_over(first, stop, mass, len(times))
    deaths = np.bincount(stop[died], mass[died], len(times))
    at_risk = survivors + deaths
    with np.errstate(all="ignore"):
        H = np.cumsum(np.log1p(deaths / survivors))  # minus the logarithm of survival
        greenwood = np.cumsum(np.where(survivors > 0, deaths / (at_risk * survivors), 0))

    jump = np.zeros(len(time))  # what a row's own event adds to the hazard, for each unit of its weight
    jump[died] = 1 / at_risk[stop[died]]
    if cluster is not None:
        variance = _jackknife(first, stop, jump, greenwood, cluster, mass, np.ones(len(time)))
    elif weights is not None:
        variance = _jackknife(first, stop, jump, greenwood, np.arange(len(time)), weight, copies)
    else:
        variance = greenwood

    with np.errstate(all="ignore"):
        factor = np.where(np.isfinite(H), np.exp(critical_value(0.95) * np.sqrt(variance) / H), np.nan)
        return pd.DataFrame(
            {"time": times, "estimate": np.exp(-H), "lower": np.exp(-H * factor), "upper": np.exp(-H / factor)}
        )


def total_over(first: np.ndarray, stop: np.ndarray, values: Array, size: int) -> Array:
    """At each position, the sum of `values` over the rows whose first:stop holds it. It is exactly 0 if none does."""

    def running(amounts: Array | None) -> Array:
        return np.cumsum(np.bincount(first, amounts, size + 1) - np.bincount(stop, amounts, size + 1))[:size]

    return np.where(running(None) > 0, np.maximum(running(values), 0), 0.0)


def _jackknife(
    first: np.ndarray, stop: np.ndarray, jump: Array, G: Array, unit: ArrayLike, weight: Array, copies: Array
) -> Array:
    """The sum over independent units of their squared influence on log survival, without a rows x times table.

    A unit's influence is a + b G, with G Greenwood's sum. Only the start or end of its rows changes a and b.
    """
    before = np.append(0, G)  # G just before each time, and then after the last
    begins = {"at": first, "a": -weight * before[first], "b": weight}
    ends = {"at": stop, "a": weight * (before[stop] - jump), "b": -weight}
    changes = pd.concat([pd.DataFrame(part | {"unit": np.asarray(unit), "copies": copies}) for part in (begins, ends)])
    changes = changes.sort_values("at", kind="stable", ignore_index=True)

    # The unit's a and b after each change, and before it.
    a, b = changes.groupby("unit")[["a", "b"]].cumsum().to_numpy().T
    old_a, old_b = a - changes["a"], b - changes["b"]

    def over_units(change: Array) -> Array:
        """At each time, the total of a product of a and b, from what each change adds to it."""
        return np.bincount(changes["at"], changes["copies"] * change, len(before)).cumsum()[: len(G)]

    aa = over_units(a * a - old_a * old_a)
    ab = over_units(a * b - old_a * old_b)
    bb = over_units(b * b - old_b * old_b)
    return np.maximum(aa + 2 * ab * G + bb * G**2, 0)

"""What a cross-validation found: the measures of the held-out predictions."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr import options
from mpr.errors import DataError
from mpr.kernel.jit import Array
from mpr.model.nonparametric.kaplan_meier import kaplan_meier
from mpr.model.printout import layout
from mpr.model.resampling import draws, measures
from mpr.model.resampling.held_out import Fold
from mpr.selection.observations import Observations


def obstacle_to_brier(observed: Observations) -> str | None:
    """Why these data have no Brier score or calibration, if so."""
    if _has_intervals(observed):
        return (
            "Some event times are known only to lie in an interval, so neither their order nor who had the event by a "
            "given time is known. There is no concordance, Brier score or calibration: compare the log-likelihoods."
        )
    if observed.entry is not None and observed.entry.any():
        return (
            "With delayed entry, not every row is watched from time 0, so there is no Brier score or calibration. "
            "The concordance compares each event with the rows then at risk. Compare the log-likelihoods too."
        )
    return None


def _has_intervals(observed: Observations) -> bool:
    return observed.upper is not None and bool(np.isfinite(observed.upper).any())


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """How well held-out rows were predicted, as returned by :func:`mpr.validate`.

    The yardstick is the model with no covariates, fitted to the same rows in the same family. A measure that has no
    sound meaning for the data is None, and `notes` says why. Rows are numbered from 0 among those that the model uses.
    """

    _observed: Observations
    _folds: tuple[Fold, ...]
    _times: Array | None
    _seed: int
    _time_name: str

    @cached_property
    def concordance(self) -> float | None:
        """Harrell's: of the pairs within a fold whose order is known, the share in which the higher risk failed first.

        Hazards can cross, so no score orders the rows at every time. The risk is the predicted cumulative hazard at the
        median event time of the training rows.
        """
        if _has_intervals(self._observed):
            return None
        counts = [measures.concordant_pairs(fold.held.observed, self._weight(fold), fold.risk) for fold in self._folds]
        concordant, comparable = np.sum(counts, axis=0)
        return float(concordant / comparable) if comparable > 0 else None

    @property
    def brier(self) -> pd.DataFrame | None:
        """At each ``time``, the mean squared error of predicted survival for the ``model`` and with ``no_covariates``.

        Rows are weighted by the inverse of their Kaplan-Meier chance of being uncensored. Lower is better.
        """
        if self._times is None:
            return None
        return pd.DataFrame({"time": self._times, "model": self._scores[0], "no_covariates": self._scores[1]})

    @property
    def integrated_brier(self) -> float | None:
        """The model's Brier score, averaged over time."""
        return None if self._times is None else measures.time_average(self._times, self._scores[0])

    @property
    def loglik(self) -> float:
        """The log-likelihood of the held-out rows. Higher is better."""
        return self._logliks[0]

    def summary(self) -> pd.DataFrame:
        """Each measure that applies, for the ``model`` and with ``no_covariates``."""
        rows: dict[str, Any] = {} if self.concordance is None else {"concordance": (self.concordance, 0.5)}
        if self._times is not None:
            rows["integrated_brier"] = [measures.time_average(self._times, scores) for scores in self._scores]
        rows["loglik"] = self._logliks
        return pd.DataFrame.from_dict(rows, "index", float, ["model", "no_covariates"]).rename_axis("measure")

    @property
    def folds(self) -> pd.DataFrame:
        """Each fold's ``n`` and ``n_events``, and the ``family`` and ``n_selected`` coefficients learnt for it."""
        rows = [
            (fold.held.observed.n, fold.held.observed.n_events, fold.family, fold.n_selected) for fold in self._folds
        ]
        return pd.DataFrame(
            rows, pd.RangeIndex(1, len(rows) + 1, name="fold"), ["n", "n_events", "family", "n_selected"]
        )

    def predictions(self, times: ArrayLike) -> pd.DataFrame:
        """Each ``row`` when held out: its ``fold``, its ``risk`` as a logarithm, and ``survival`` at each ``time``."""
        points = options.numbers("times", times)
        labels = {
            "row": self._pooled.rows,
            "fold": np.repeat(np.arange(1, len(self._folds) + 1), [len(fold.held.rows) for fold in self._folds]),
            "risk": np.concatenate([fold.risk for fold in self._folds]),
        }
        each = [pd.DataFrame(labels | {"time": time, "survival": self._survival(time)}) for time in points]
        return pd.concat(each).sort_values(["row", "fold"], kind="stable", ignore_index=True)

    def calibration(self, time: float | None = None, *, groups: int = 5) -> pd.DataFrame:
        """Equal groups by ``predicted`` survival, beside the ``observed`` Kaplan-Meier estimate with its 95% limits.

        `time` is by default the median event time. A group that was not followed for that long has no estimate.
        """
        if obstacle := obstacle_to_brier(self._observed):
            raise DataError(obstacle)
        seen, groups = self._pooled.observed, options.whole_number("groups", groups, 1)
        at = measures.event_quantiles(seen, [0.5]) if time is None else options.numbers("time", time)
        if len(at) > 1 or at[0] > seen.time.max():
            raise DataError(f"`time` must be one time within the follow-up, which ends at {seen.time.max():g}.")
        predicted, weight = self._survival(at[0]), seen.multiplier
        edges = np.quantile(predicted, np.arange(1, groups) / groups, weights=weight, method="inverted_cdf")
        group, rows = np.searchsorted(edges, predicted), []
        for members in (np.flatnonzero(group == number) for number in np.unique(group)):
            part = seen.take(members)
            mean = np.average(predicted[members], weights=weight[members])
            rows.append((at[0], part.n, mean, *_observed_survival(part, at[0])))
        return pd.DataFrame(rows, columns=["time", "n", "predicted", "observed", "lower", "upper"])

    @property
    def notes(self) -> list[str]:
        """What a reader of the measures should be told, in sentences."""
        seen, notes = self._observed, []
        if self.concordance is not None:
            notes.append("The concordance ranks rows by their predicted cumulative hazard at the median event time.")
        elif not _has_intervals(seen):
            notes.append(
                "No fold has a pair of rows whose order is known, so there is no concordance. Use fewer folds."
            )
        if self._times is not None:
            notes.append(f"The Brier score is averaged over times {self._times[0]:.4g} to {self._times[-1]:.4g}.")
        if obstacle := obstacle_to_brier(seen):
            notes.append(obstacle)
        if note := draws.doubt_about_people(seen):
            notes.append(note)
        if len(chosen := Counter(fold.family for fold in self._folds)) > 1:
            counted = ", ".join(f"{family} ({count})" for family, count in chosen.most_common())
            notes.append(f"The folds chose these families: {counted}.")
        return notes + [self._replacement_note] * bool(self._n_replaced)

    @property
    def _n_replaced(self) -> int:
        return sum(fold.n_replaced for fold in self._folds)

    @property
    def _replacement_note(self) -> str:
        return (
            f"In {self._n_replaced} of the held-out rows, a level was one that the training rows lacked, or a value "
            "lay beyond the ends of a spline. The commonest level or the nearest value stood in for it."
        )

    def _weight(self, fold: Fold) -> Array:
        return fold.held.observed.copies * self._observed.relative_weights[fold.held.rows]

    @cached_property
    def _pooled(self) -> draws.Part:
        """The folds end to end. A row with a count can be in several."""
        rows = np.concatenate([fold.held.rows for fold in self._folds])
        copies = np.concatenate([fold.held.observed.copies for fold in self._folds])
        return draws.Part(rows, replace(self._observed.take(rows), counts=copies))

    def _survival(self, time: float, empty: bool = False) -> Array:
        return np.concatenate([fold.survival(time, fold.empty_eta if empty else fold.eta) for fold in self._folds])

    @cached_property
    def _scores(self) -> Array:
        assert self._times is not None
        brier = measures.Brier(self._pooled.observed, self._pooled.observed.multiplier)
        return np.array([[brier.at(t, self._survival(t, empty)) for t in self._times] for empty in (False, True)])

    @cached_property
    def _logliks(self) -> list[float]:
        means = [(fold.mean_loglik(fold.eta), fold.mean_loglik(fold.empty_eta)) for fold in self._folds]
        return (np.array([self._weight(fold).sum() for fold in self._folds]) @ np.array(means)).tolist()

    def _printout(self) -> tuple[list[str], pd.DataFrame]:
        seen = self._observed
        units = "rows" if seen.cluster is None else "clusters"
        title = f"Cross-validation of the whole procedure: {len(self._folds)} folds of the {units}, seed {self._seed}"
        table = self.summary().rename(TITLES).rename_axis(None).set_axis(["model", "no covariates"], axis=1)
        return [title, f"n = {seen.n:,}, with {seen.n_events:,} events.", *self.notes], table.map(layout.number)

    def __repr__(self) -> str:
        lines, table = self._printout()
        return "\n".join([*(fill(line, 100, subsequent_indent="  ") for line in lines), "", table.to_string()])

    def _repr_html_(self) -> str:
        lines, table = self._printout()
        return layout.as_html(lines, [[["", *table.columns], *map(list, table.itertuples())]])


TITLES = {
    "concordance": "concordance (higher is better)",
    "integrated_brier": "Brier score (lower is better)",
    "loglik": "log-likelihood (higher is better)",
}


def _observed_survival(seen: Observations, time: float) -> tuple[float, ...]:
    curve = kaplan_meier(seen.time, seen.event, counts=seen.counts, weights=seen.weights, cluster=seen.cluster)
    reached = curve.loc[curve["time"] <= time, ["estimate", "lower", "upper"]].to_numpy()
    found = tuple(reached[-1]) if len(reached) else (1.0, np.nan, np.nan)
    return found if seen.time.max() >= time or found[0] == 0 else (np.nan,) * 3

"""What a validation found: the measures of the held-out predictions."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr import options
from mpr.errors import DataError
from mpr.kernel.jit import Array
from mpr.model import stored_index
from mpr.model.nonparametric.kaplan_meier import kaplan_meier
from mpr.model.printout import layout
from mpr.model.resampling import draws, measures, slope, stored
from mpr.model.resampling.held_out import Fold
from mpr.selection.observations import Observations


def obstacle_to_brier(observed: Observations) -> str | None:
    """Why these data have no Brier score, AUC or calibration table, if so."""
    if _has_intervals(observed):
        return (
            "Some event times are known only to lie in an interval, so neither their order nor who had the event by a "
            "given time is known. There is no concordance, AUC, Brier score or calibration, and no count of expected "
            "events: compare the log-likelihoods."
        )
    if observed.entry is not None and observed.entry.any():
        return (
            "With delayed entry, not every row is watched from time 0, so there is no Brier score, AUC or "
            "calibration table. The other measures count each row only while it was at risk."
        )
    return None


def _has_intervals(observed: Observations) -> bool:
    return observed.upper is not None and bool(np.isfinite(observed.upper).any())


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """How well a model predicted rows that it had not seen, as returned by :func:`mpr.validate`.

    The yardstick is the model with no covariates, fitted to the same rows in the same family. A measure that has no
    sound meaning for the data is None, and `notes` says why. A new cohort counts as a single fold.

    A validation can be pickled. It holds each row's outcome and predictions, but no covariates.
    """

    _observed: Observations
    _folds: tuple[Fold, ...]
    _times: Array | None
    _seed: int
    _time_name: str
    _on_new: bool = False  # whether one result was scored on another cohort
    _remarks: tuple[str, ...] = ()  # on how that cohort differs from the one that was fitted
    _labels: pd.Index | None = None  # the rows' own, which the second release did not keep

    @cached_property
    def concordance(self) -> float | None:
        """Harrell's: of the pairs within a fold whose order is known, the share in which the higher risk failed first.

        Hazards can cross, so no score orders the rows at every time. The risk is the predicted cumulative hazard at the
        median event time of the training rows. With delayed entry, it counts only from the time when half as many of
        those rows were at risk as at the median.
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

    @cached_property
    def auc(self) -> float | None:
        """The time-dependent AUC: how often a row that failed by a time had been given a higher risk of doing so than
        a row of its fold that outlived it.

        Censoring is weighted for as in `brier`. It is averaged over the same times, each weighted by the share who
        failed since the last. For the AUC at one time, give that time alone as `times`.
        """
        if self._times is None:
            return None
        return measures.area_under_curve(self._pooled.observed, self._fold_numbers, self._times, self._risk_by)

    @cached_property
    def calibration_slope(self) -> float | None:
        """The coefficient of the predicted log hazard in a Cox model of the held-out rows, stratified by fold.

        It is 1 if the predicted differences between rows are the right size, and below 1 if they are too large. Under
        proportional hazards it is the usual slope on the linear predictor, with Breslow's rule for ties.
        """
        if _has_intervals(self._observed):
            return None
        strata = [slope.Stratum(fold.held.observed, self._weight(fold), fold.log_hazard) for fold in self._folds]
        return slope.cox_coefficient(strata)

    @property
    def observed_over_expected(self) -> float | None:
        """The number of events, over the predicted hazard that the rows gathered while they were watched.

        It is 1 if the overall risk is right, and above 1 if the model expects too few events.
        """
        return None if _has_intervals(self._observed) else self._event_ratios[0]

    @property
    def loglik(self) -> float:
        """The log-likelihood of the held-out rows. Higher is better."""
        return self._logliks[0]

    def summary(self) -> pd.DataFrame:
        """Each measure that applies, for the ``model`` and with ``no_covariates``, which has no calibration slope."""
        rows: dict[str, Any] = {}
        if self.concordance is not None:
            rows["concordance"] = self.concordance, 0.5
        if self._times is not None:
            rows["integrated_brier"] = [measures.time_average(self._times, scores) for scores in self._scores]
        rows["loglik"] = self._logliks
        if self.auc is not None:
            rows["auc"] = self.auc, 0.5
        if self.calibration_slope is not None:
            rows["calibration_slope"] = self.calibration_slope, np.nan
        if self.observed_over_expected is not None:
            rows["observed_over_expected"] = self._event_ratios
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
        """Each ``row`` when held out: its ``fold``, its ``risk`` as a logarithm, and ``survival`` at each ``time``.

        ``row`` counts from 0 among the rows that were used. To match them with your data, use ``label``, its index.
        """
        points = options.numbers("times", times)
        rows = {
            "row": self._pooled.rows,
            "fold": self._fold_numbers,
            "risk": np.concatenate([fold.risk for fold in self._folds]),
        }
        each = [pd.DataFrame(rows | {"time": time, "survival": self._survival(time)}) for time in points]
        table = pd.concat(each).sort_values(["row", "fold"], kind="stable", ignore_index=True)
        return table.assign(label=table["row"] if self._labels is None else self._labels.to_flat_index()[table["row"]])

    def calibration(self, time: float | None = None, *, groups: int = 5) -> pd.DataFrame:
        """Equal groups by ``predicted`` survival, beside the ``observed`` Kaplan-Meier estimate with its 95% limits.

        `time` is by default the median event time. A group that was not followed for that long has no estimate.
        """
        if obstacle := obstacle_to_brier(self._observed):
            raise DataError(obstacle)
        seen = self._pooled.observed
        groups = options.whole_number("groups", groups, 1)
        at = measures.event_quantiles(seen, [0.5]) if time is None else options.numbers("time", time)
        if len(at) > 1 or at[0] > seen.time.max():
            raise DataError(f"`time` must be one time within the follow-up, which ends at {seen.time.max():g}.")
        predicted = self._survival(at[0])
        edges = np.quantile(predicted, np.arange(1, groups) / groups, weights=seen.multiplier, method="inverted_cdf")
        group = np.searchsorted(edges, predicted)
        rows = []
        for number in np.unique(group):
            members = np.flatnonzero(group == number)
            part = seen.take(members)
            mean = np.average(predicted[members], weights=seen.multiplier[members])
            rows.append((at[0], part.n, mean, *_observed_survival(part, at[0])))
        return pd.DataFrame(rows, columns=["time", "n", "predicted", "observed", "lower", "upper"])

    @property
    def notes(self) -> list[str]:
        """What a reader of the measures should be told, in sentences."""
        notes = list(self._remarks)
        if not _has_intervals(self._observed):
            notes += self._notes_on_measures()
        if obstacle := obstacle_to_brier(self._observed):
            notes.append(obstacle)
        if not self._on_new and (doubt := draws.doubt_about_people(self._observed)):
            notes.append(doubt)
        chosen = Counter(fold.family for fold in self._folds)
        if len(chosen) > 1:
            counted = ", ".join(f"{family} ({count})" for family, count in chosen.most_common())
            notes.append(f"The folds chose these families: {counted}.")
        if self._n_replaced:
            notes.append(self._replacement_note)
        return notes

    def _notes_on_measures(self) -> Iterator[str]:
        if self.concordance is None and self._on_new:
            yield "No pair of rows has a known order, so there is no concordance."
        elif self.concordance is None:
            yield "No fold has a pair of rows whose order is known, so there is no concordance. Use fewer folds."
        elif start := np.median([fold.watched_from for fold in self._folds]):
            yield (
                f"The concordance ranks rows by their predicted hazard between about time {start:.4g}, before which "
                "few were watched, and the median event time."
            )
        else:
            yield "The concordance ranks rows by their predicted cumulative hazard at the median event time."
        if self._times is not None:
            yield f"The Brier score is averaged over times {self._times[0]:.4g} to {self._times[-1]:.4g}."
        if self._times is not None and self.auc is None:
            yield "At none of these times can a row that has failed be compared with one that has not: there is no AUC."
        if self.calibration_slope is None:
            yield "There is no calibration slope: the predictions are all alike, or there are too few events."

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

    @property
    def _fold_numbers(self) -> np.ndarray:
        """For each pooled row, from 1."""
        return np.repeat(np.arange(1, len(self._folds) + 1), [len(fold.held.rows) for fold in self._folds])

    def _risk_by(self, time: float, empty: bool = False) -> Array:
        """The logarithm of each pooled row's cumulative hazard, by the model or with no covariates."""
        each = [fold.log_cumulative_hazard(time, fold.empty_eta if empty else fold.eta) for fold in self._folds]
        return np.concatenate(each)

    def _survival(self, time: float, empty: bool = False) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(-np.exp(self._risk_by(time, empty)))

    @cached_property
    def _scores(self) -> Array:
        """The Brier scores at each time: the model's, and then those with no covariates."""
        assert self._times is not None
        brier = measures.Brier(self._pooled.observed, self._pooled.observed.multiplier)
        return np.array([[brier.at(t, self._survival(t, empty)) for t in self._times] for empty in (False, True)])

    @cached_property
    def _event_ratios(self) -> list[float]:
        expected = np.zeros(2)
        for fold in self._folds:
            seen = fold.held.observed
            entry = np.zeros(len(seen)) if seen.entry is None else seen.entry
            for place, eta in enumerate([fold.eta, fold.empty_eta]):
                expected[place] += self._weight(fold) @ fold.hazard_between(entry, seen.time, eta)
        with np.errstate(divide="ignore"):
            return (self._observed.multiplier @ self._observed.event / expected).tolist()

    @cached_property
    def _logliks(self) -> list[float]:
        means = [(fold.mean_loglik(fold.eta), fold.mean_loglik(fold.empty_eta)) for fold in self._folds]
        return (np.array([self._weight(fold).sum() for fold in self._folds]) @ np.array(means)).tolist()

    def _printout(self) -> tuple[list[str], layout.Rows]:
        seen = self._observed
        units = "rows" if seen.cluster is None else "clusters"
        title = f"Cross-validation of the whole procedure: {len(self._folds)} folds of the {units}, seed {self._seed}"
        if self._on_new:
            title = "Validation of the model as it stands, on a new cohort"
        rows = [["", "model", "no covariates"]]
        for measure, *values in self.summary().itertuples():
            rows.append([TITLES[measure], *("" if np.isnan(value) else layout.number(value) for value in values)])
        return [title, f"n = {seen.n:,}, with {seen.n_events:,} events.", *self.notes], rows

    def __repr__(self) -> str:
        lines, rows = self._printout()
        return f"{layout.wrapped(lines)}\n\n{layout.aligned(rows, words=[0])}"

    def _repr_html_(self) -> str:
        lines, rows = self._printout()
        return layout.as_html(lines, [rows])

    def __reduce__(self) -> tuple:
        state = {
            "version": stored.VERSION,
            "observed": stored.pack_observed(self._observed),
            "folds": [stored.pack_fold(fold) for fold in self._folds],
            "times": None if self._times is None else stored.pack(self._times),
            "seed": self._seed,
            "time_name": self._time_name,
            "on_new": self._on_new,
            "remarks": self._remarks,
            "labels": None if self._labels is None else stored_index.pack(self._labels),
        }
        return _restore, (state,)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """Kept only for the second release's pickles, which hold the attributes themselves, with stale caches.

        Its folds did not note when rows came to be watched, so that is taken from all the rows.
        """
        vars(self).update({name: attributes[name] for name in ("_observed", "_times", "_seed", "_time_name")})
        vars(self)["_folds"] = tuple(
            fold._replace(watched_from=measures.watched_from(self._observed, fold.median_event_time))
            for fold in attributes["_folds"]
        )


def _restore(state: stored.State) -> Validation:
    """Stored pickles call this function by its name, so it must stay in this module."""
    stored.check_version(state, "validation")
    return Validation(
        stored.unpack_observed(state["observed"]),
        tuple(map(stored.unpack_fold, state["folds"])),
        None if state["times"] is None else stored.unpack(state["times"]),
        state["seed"],
        state["time_name"],
        state["on_new"],
        state["remarks"],
        None if state["labels"] is None else stored_index.unpack(state["labels"]),
    )


TITLES = {
    "concordance": "concordance (higher is better)",
    "integrated_brier": "Brier score (lower is better)",
    "loglik": "log-likelihood (higher is better)",
    "auc": "time-dependent AUC (higher is better)",
    "calibration_slope": "calibration slope (1 is best)",
    "observed_over_expected": "observed over expected events (1 is best)",
}


def _observed_survival(seen: Observations, time: float) -> tuple[float, ...]:
    curve = kaplan_meier(seen.time, seen.event, counts=seen.counts, weights=seen.weights, cluster=seen.cluster)
    reached = curve.loc[curve["time"] <= time, ["estimate", "lower", "upper"]].to_numpy()
    found = tuple(reached[-1]) if len(reached) else (1.0, np.nan, np.nan)
    return found if seen.time.max() >= time or found[0] == 0 else (np.nan,) * 3

"""What `Result.bootstrap` returns."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr import options
from mpr.cohort.cohort import COMPONENTS
from mpr.cohort.observed import FEW_CLUSTERS
from mpr.cohort.table.access import Table
from mpr.errors import ConvergenceError, collected_warnings, listing, warn
from mpr.kernel.families import Family
from mpr.kernel.jit import Array
from mpr.model.predictions import comparison, quantities
from mpr.model.predictions.predictor import Predictor, mean_limits, survived
from mpr.model.predictions.quantities import ORIGIN
from mpr.model.printout import layout
from mpr.model.resampling import draws, percentiles, same_ratio, stored
from mpr.model.resampling.resamples import Resample, run_all
from mpr.model.result import Result

#: Shares of the resamples. With more failures than the first there is no result; the second brings a warning.
MOST_FAILED, WORTH_A_WARNING = 0.2, 0.05
ENOUGH = 39  # with fewer resamples, even their whole range is not a 95% interval
MOST_RUNNERS_UP = 10  # the dropped coefficients shown, where there are too many to show all
#: Unpenalised resamples overfit if a tenth of them exceed the result's size by both a number of coefficients, and a
#: share of the events. The share is the usual limit for a whole model, of ten events to a coefficient.
MANY_MORE = 5
MORE_PER_EVENT = 0.1
NO_LIMITS = "They rest on too few clusters, rows or events, which resampling cannot mend. The result's notes say more."


def bootstrap(result: Result, resamples: int, seed: int, jobs: int | None, progress: bool) -> "Bootstrap":
    count = options.whole_number("resamples", resamples, 2)
    seed = options.whole_number("seed", seed)
    outcomes = run_all(result, count, seed, jobs, options.flag("progress", progress))
    failures = tuple(outcome for outcome in outcomes if isinstance(outcome, str))
    if len(failures) > MOST_FAILED * count:
        raise ConvergenceError(
            f"{len(failures)} of the {count} resamples gave no fit, which is too many: intervals from the others would "
            f"mislead. {_commonest(failures)}"
        )
    found = Bootstrap(result, seed, tuple(one for one in outcomes if not isinstance(one, str)), failures)
    if found.n_failed > WORTH_A_WARNING * count:
        warn(found._failure_note)
    if found.n_incomplete > WORTH_A_WARNING * count:
        warn(found._rare_level_note)
    if found._overfitting_note:
        warn(found._overfitting_note)
    return found


def _commonest(failures: tuple[str, ...]) -> str:
    return f"The commonest cause was this. {Counter(failures).most_common(1)[0][0]}"


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """The whole procedure, repeated on resamples, as returned by :meth:`mpr.Result.bootstrap`.

    Estimates are the result's own. Intervals are percentiles of the resamples, where a dropped coefficient counts as 0.
    Predictions take the arguments of the result's, and need every column that any resample selected.

    Resampling cannot show the uncertainty of what rests on one or two clusters, on a level with no events, or on a
    shape taken from other levels. So what the result gives no limits for these reasons has none here either.

    A bootstrap can be pickled. It holds its result, and so the rows that were fitted.
    """

    _result: Result
    _seed: int
    _resamples: tuple[Resample, ...]
    _failures: tuple[str, ...]

    @property
    def n_resamples(self) -> int:
        """The number of resamples drawn."""
        return len(self._resamples) + self.n_failed

    @property
    def n_failed(self) -> int:
        """The number that gave no fit. They are left out of everything."""
        return len(self._failures)

    @property
    def n_incomplete(self) -> int:
        """The number that lacked a rare level or value. They are left out of the intervals that depend on it.

        Under ``aim="explain"``, a resample that has a level but none of its events counts as lacking it.
        """
        return sum(bool(resample.gaps) for resample in self._resamples)

    @property
    def families(self) -> pd.Series:
        """The share of the resamples that chose each family."""
        chosen = pd.Series([resample.family for resample in self._resamples], name="family")
        return chosen.value_counts(normalize=True).rename("share")

    @property
    def coef(self) -> pd.DataFrame:
        """Each resample's coefficients, in the result's family: 0 if dropped, and NaN if it lacked their level."""
        index = self._result._cohort.index.copy()
        values = percentiles.as_matrix([resample.coef for resample in self._resamples], np.arange(len(index)))
        for row, resample in zip(values, self._resamples, strict=True):
            for gap in resample.gaps:
                row[gap.columns] = np.nan
        return pd.DataFrame(values, pd.RangeIndex(len(values), name="resample"), index, copy=False)

    def summary(self, *, level: float = 0.95, exponentiate: bool = False) -> pd.DataFrame:
        """``estimate``, ``lower``, ``upper``, ``share_selected``, and whether the result ``selected`` it.

        With `exponentiate`, the first three are ratios, which the column ``meaning`` names. The limits are then not
        always the exponentials of the coefficient's. A resample that kept an interaction, a power or a shape term which
        the result dropped has no one ratio, and its coefficient depends on the origins of the covariates. It gives the
        ratio at the median time, with the other covariates at their means, and for a number between its quartiles,
        scaled to one unit. A coefficient that is only part of a joint effect has no limits if such a term changed it.
        """
        result = self._result
        selected = result._estimate.selected
        as_ratios = options.flag("exponentiate", exponentiate)
        lower, upper = percentiles.limits(self._log_ratios if as_ratios else self.coef.to_numpy(), level)
        table = pd.DataFrame({"estimate": result.coef, "lower": lower, "upper": upper})
        table.loc[self._without_limits, ["lower", "upper"]] = np.nan
        times = np.bincount(np.concatenate([one.coef.columns for one in self._resamples]), minlength=len(table))
        more: dict[str, Any] = {"share_selected": times / len(self._resamples), "selected": selected.copy()}
        if as_ratios:
            with np.errstate(over="ignore"):
                return table.apply(np.exp).assign(**more, meaning=result._meanings)
        return table.assign(**more)

    @property
    def _without_limits(self) -> np.ndarray:
        own = self._result.summary()
        return (own["selected"] & own["upper"].isna()).to_numpy()

    @cached_property
    def _log_ratios(self) -> Array:
        return same_ratio.log_ratios(self._result._cohort, self._result._estimate.selected, self.coef.to_numpy())

    def predict_survival(
        self, new: Any, times: ArrayLike, *, given: ArrayLike | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """The probability of surviving beyond each of `times`."""
        H = self.predict_cumulative_hazard(new, times, given=given, level=level)
        return H.assign(estimate=np.exp(-H["estimate"]), lower=np.exp(-H["upper"]), upper=np.exp(-H["lower"]))

    def predict_cumulative_hazard(
        self, new: Any, times: ArrayLike, *, given: ArrayLike | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """The cumulative hazard at each of `times`."""
        estimates = self._result.predict_cumulative_hazard(new, times, given=given, level=level)

        def H(curves: Family, start: Array, eta: Array) -> Array:
            at = options.numbers("times", times)
            return np.exp(quantities.log_cumulative_hazard(curves, at, eta[0], eta[1], start))

        return self._bands.around(estimates, level, H, survived(given, Table(new, "new")), new=new)

    def predict_hazard(self, new: Any, times: ArrayLike, *, level: float = 0.95) -> pd.DataFrame:
        """The hazard at each of `times`."""
        estimates = self._result.predict_hazard(new, times, level=level)

        def hazard(curves: Family, _: Array, eta: Array) -> Array:
            return np.exp(curves.log_hazard(options.numbers("times", times), *eta))

        return self._bands.around(estimates, level, hazard, ORIGIN, new=new)

    def predict_quantile(
        self, new: Any, p: ArrayLike = 0.5, *, given: ArrayLike | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """The time by which a share `p` have had the event: by default, the median."""
        estimates = self._result.predict_quantile(new, p, given=given, level=level)

        def time(curves: Family, start: Array, eta: Array) -> Array:
            shares = options.numbers("p", p)
            return start + np.exp(quantities.log_remaining_quantile(curves, shares, eta[0], eta[1], start))

        return self._bands.around(estimates, level, time, survived(given, Table(new, "new")), new=new)

    def predict_mean(
        self, new: Any, limit: ArrayLike | None = None, *, given: ArrayLike | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """The mean life, or the mean restricted to `limit`."""
        estimates = self._result.predict_mean(new, limit, given=given, level=level)

        def mean(curves: Family, start: Array, eta: Array) -> Array:
            limits = mean_limits(limit, start)
            remaining = np.exp(quantities.log_remaining_mean(curves, limits, eta[0], eta[1], start))
            return np.minimum(start + remaining, limits)

        return self._bands.around(estimates, level, mean, survived(given, Table(new, "new")), new=new)

    def hazard_ratio(self, new: Any, reference: Any, times: ArrayLike, *, level: float = 0.95) -> pd.DataFrame:
        """The hazard of each row of `new` over that of `reference`."""
        estimates = self._result.hazard_ratio(new, reference, times, level=level)

        def ratio(curves: Family, _: Array, top: Array, bottom: Array) -> Array:
            points = options.numbers("times", times)
            return np.exp(curves.log_hazard(points, *top) - curves.log_hazard(points, *bottom))

        return self._bands.around(estimates, level, ratio, ORIGIN, new=new, reference=reference)

    def compare(
        self,
        covariate: str,
        times: ArrayLike,
        *,
        data: Any = None,
        values: Any = None,
        given: float | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """What if everyone had had one value of `covariate`, and not another? See :meth:`mpr.Result.compare`.

        The intervals allow for the selection, so a covariate that the result dropped has one too. They take the
        covariates of the people averaged over as fixed. A difference is causal only if nothing confounds it.
        """
        options.probabilities("level", level)
        cohort, estimate = self._result._cohort, self._result._estimate
        asked = comparison.question(cohort, self._bands.used | estimate.selected, covariate, times, data, values, given)
        with collected_warnings():  # those about the rows come again below, and a dropped covariate is no trouble here
            own = comparison.compare(Predictor(cohort, estimate, level), asked)
        with asked.warning_once():
            averages = np.array([self._bands.averages(asked, asked.everyone_at(value)) for value in asked.values])
        lower, upper = percentiles.limits(np.moveaxis(comparison.with_differences(averages), -1, 0), level)
        found = asked.table(lower, lower, upper).assign(estimate=own["estimate"])
        withheld = own["upper"].isna() & (own["estimate"] != 0)  # a difference of 0 is only a dropped term's
        if self._result._procedure.is_subset_search:  # no resample can give a value with no events its own hazard
            barren = comparison.values_without_events(cohort, asked.covariate)
            withheld |= found["value"].isin(barren)
            if asked.values[0] in barren:
                withheld |= found["measure"].str.endswith("difference")
        if withheld.any():
            found.loc[withheld, ["lower", "upper"]] = np.nan
            warn(f"Some of these comparisons have no limits. {NO_LIMITS}")
        elif found["upper"].isna().any():
            warn(
                "Some of these comparisons have no limits, since every resample lacked someone's level, or its events. "
                "Merge rare levels, or give `data` without the rows that have them."
            )
        return found

    @cached_property
    def _bands(self) -> percentiles.Bands:
        return percentiles.Bands(self._result._cohort, self._resamples)

    @property
    def notes(self) -> list[str]:
        """What a reader of the intervals should be told, in sentences."""
        notes = [self._failure_note if self.n_failed else "No resample failed."]
        if self.n_incomplete:
            notes.append(self._rare_level_note)
        if self._without_limits.any():
            names = listing(dict.fromkeys(self._result.coef.index[self._without_limits].get_level_values("term")))
            notes.append(f"Some coefficients have no limits: {names}. {NO_LIMITS}")
        if note := self._ratio_note():
            notes.append(note)
        seen = self._result._cohort.observed
        if note := draws.doubt_about_people(seen):
            notes.append(note)
        clusters = np.inf if seen.cluster is None else len(np.unique(seen.cluster))
        if clusters < FEW_CLUSTERS:
            notes.append(f"There are only {clusters} clusters to draw from, so the intervals may be too short.")
        if self._result._procedure.family == "auto":
            shares = ", ".join(f"{family} {share:.0%}" for family, share in self.families.items())
            notes.append(
                f"The resamples chose these families: {shares}. Each predicts by its own. The coefficients are those "
                f"that each selects in the result's family, {self._result.family}."
            )
        if self._overfitting_note:
            notes.append(self._overfitting_note)
        elif self._result._cohort.problem.is_wide:
            harm = "the penalty shrinks the estimates far" if self._result.penalty else "that exaggerates the estimates"
            notes.append(
                f"Coefficients outnumber events. A resample's repeated rows then let more noise in, and {harm}. "
                "Read the shares as a ranking, and do not take the intervals for 95% ones."
            )
        if len(self._resamples) < ENOUGH:
            notes.append("These are too few resamples for a 95% interval: the limits are the least and the greatest.")
        return notes

    @property
    def _overfitting_note(self) -> str | None:
        """With no penalty to hold them, the noise terms that a resample keeps inflate its real ones too."""
        result = self._result
        if result.penalty:
            return None
        own = int(result._estimate.selected.sum())
        sizes = [len(resample.coef.columns) for resample in self._resamples]
        large = int(np.quantile(sizes, 0.9, method="lower"))
        if large - own < max(MANY_MORE, MORE_PER_EVENT * result.n_events):
            return None
        return (
            f"The resamples overfit: a tenth of them or more kept at least {large} coefficients, where the result has "
            f"{own}, for {result.n_events} events. Repeated rows make noise look real, and with no penalty that "
            "exaggerates every effect. The intervals lie too far from no effect, and can miss the estimate, so do not "
            "report them. Read the shares as a ranking, and test the model with `validate`."
        )

    def _ratio_note(self) -> str | None:
        cohort = self._result._cohort
        same = np.isclose(self._log_ratios, self.coef.to_numpy(), rtol=1e-9, atol=0, equal_nan=True).all(axis=0)
        changed = np.flatnonzero(self._result._estimate.selected & ~same)
        if not len(changed):
            return None
        names = listing(dict.fromkeys(cohort.labels[column][1] for column in changed))
        return (
            f"Some resamples kept an interaction, a power or a shape term that the result dropped, which changes the "
            f"meaning of their coefficients for {names}. The limits of the exponentiated summary allow for that: such "
            f"a resample gives its ratio at time {cohort.median_time:.4g}, with the other covariates at their means."
        )

    @property
    def _failure_note(self) -> str:
        counted = f"{self.n_failed} of the {self.n_resamples} resamples failed to give a fit, and were left out."
        return f"{counted} {_commonest(self._failures)}"

    @property
    def _rare_level_note(self) -> str:
        labels = self._result._cohort.labels
        lost = Counter(labels[gap.columns[0]][1] for resample in self._resamples for gap in resample.gaps)
        return (
            f"{self.n_incomplete} of the {self.n_resamples} resamples lacked a rare level or value, or its events, and "
            f"so could not estimate {listing(name for name, _ in lost.most_common())}. They are left out of the "
            "intervals that depend on it, which may be too short. Merging rare levels avoids this."
        )

    def _printout(self) -> tuple[list[str], list[layout.Rows]]:
        units = "rows" if self._result._cohort.observed.cluster is None else "clusters"
        heading = [
            f"Bootstrap of the whole procedure: {self.n_resamples} resamples of the {units}, seed {self._seed}",
            "Intervals are percentiles, in which a dropped coefficient counts as 0.",
        ]
        table = self.summary().assign(resamples=self.coef.count())[~self._result._cohort.is_bend]
        return heading + self.notes, [_section(component, table.loc[component]) for component in COMPONENTS]

    def __repr__(self) -> str:
        return layout.as_text(*self._printout())

    def _repr_html_(self) -> str:
        return layout.as_html(*self._printout())

    def __reduce__(self) -> tuple:
        state = {
            "version": stored.VERSION,
            "result": self._result,
            "seed": self._seed,
            "resamples": [stored.pack_resample(resample) for resample in self._resamples],
            "failures": self._failures,
        }
        return _restore, (state,)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """Kept only for the second release's pickles, which hold the attributes themselves, with stale caches."""
        vars(self).update({name: attributes[name] for name in ("_result", "_seed", "_resamples", "_failures")})


def _restore(state: stored.State) -> Bootstrap:
    """Stored pickles call this function by its name, so it must stay in this module."""
    stored.check_version(state, "bootstrap")
    resamples = tuple(map(stored.unpack_resample, state["resamples"]))
    return Bootstrap(state["result"], state["seed"], resamples, state["failures"])


def _section(component: str, summary: pd.DataFrame) -> layout.Rows:
    shown = worth_showing(summary)
    rows = [[component, "estimate", "95% lower", "95% upper", "selected", "resamples"]]
    for term, estimate, lower, upper, share, kept, count in shown.itertuples():
        estimate = layout.number(estimate) if kept else "dropped"
        rows.append([layout.printable(term), estimate, _limit(lower), _limit(upper), f"{share:.0%}", str(count)])
    if len(shown) < len(summary):
        most = summary["share_selected"].drop(shown.index).max()
        rows.append([f"{len(summary) - len(shown):,} others", "dropped", "", "", f"at most {most:.0%}", ""])
    return rows


def _limit(value: float) -> str:
    if np.isnan(value):
        return ""
    return layout.number(value) if value else "0"


def worth_showing(summary: pd.DataFrame) -> pd.DataFrame:
    """All the rows or, if very many were dropped, those kept and the few others that resamples selected most often."""
    dropped = summary.loc[~summary["selected"], "share_selected"]
    if len(dropped) <= layout.MOST_DROPPED:
        return summary
    return summary[summary["selected"] | summary.index.isin(dropped[dropped > 0].nlargest(MOST_RUNNERS_UP).index)]

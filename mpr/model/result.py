"""The result of a fit or a selection."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr import options
from mpr.cohort.cohort import Cohort
from mpr.model import storage
from mpr.model.inference import fitted_rows, ratios, residuals, wald
from mpr.model.inference.soundness import Soundness
from mpr.model.predictions import comparison
from mpr.model.predictions.predictor import Predictor
from mpr.model.printout import heading, layout, sentences
from mpr.model.procedure import basis
from mpr.model.procedure.held import Held
from mpr.model.procedure.other_lambdas import Scanner
from mpr.model.procedure.procedure import Procedure, Run, Tried
from mpr.selection.estimate import Estimate

if TYPE_CHECKING:
    from mpr.model.resampling.bootstrap import Bootstrap


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A converged fit, as returned by :func:`fit`, :func:`select` and :func:`stepwise`. It cannot be changed.

    Coefficients are in the data's own units and indexed by ``(component, term)``: scale first, then shape.

    Predictions are long tables, row by row of `new`, with its index label in ``row``, then ``time`` (or ``p``),
    ``estimate``, ``lower`` and ``upper``. `new` is a frame or a dict, and needs only the columns of the terms that were
    kept. A row with a missing value in one of them gives NaN, unless the fit kept incomplete rows. Intervals are
    pointwise, by the delta method on a log scale, and ``level=None`` leaves them out.

    `given` is a time that has been survived: one for all rows, or one for each. The times that go in and come out still
    count from the origin, so subtract `given` from a quantile or a mean to get the life that remains.

    A result can be pickled. It holds the rows that it was fitted to, so treat the file as you would the data.
    """

    _cohort: Cohort
    _estimate: Estimate
    _procedure: Procedure
    _families: tuple[Tried, ...] = ()
    _held: Held = Held()  # noqa: RUF009

    @cached_property
    def _support(self) -> np.ndarray:
        return wald.support(self._estimate)

    @cached_property
    def _theta(self) -> np.ndarray:
        """The coefficients in `_support`, in the data's units."""
        return self._cohort.in_data_units(self._estimate.theta[self._support], self._support)

    @cached_property
    def _covariance(self) -> np.ndarray:
        """That of `_theta`."""
        covariance = self._cohort.covariance_in_data_units(self._estimate.covariance, self._support)
        fragile = self._soundness.fragile_coefficients[self._support]
        covariance[fragile] = np.nan
        covariance[:, fragile] = np.nan
        return covariance

    @cached_property
    def _soundness(self) -> Soundness:
        return Soundness(self._cohort, self._estimate)

    def _by_coefficient(self, values: np.ndarray, name: str) -> pd.Series:
        filled = np.zeros(len(self._estimate.theta))
        filled[self._support] = values
        return pd.Series(filled, self._cohort.index.copy(), name=name)

    @property
    def _run(self) -> Run:
        return Run(self._cohort, self._estimate, self._procedure, self._families, self._held)

    @property
    def coef(self) -> pd.Series:
        """The estimates. A dropped term is exactly 0.0."""
        return self._by_coefficient(self._theta, "estimate")

    @property
    def se(self) -> pd.Series:
        """Standard errors, by the sandwich formula if penalised. A dropped term's is near 0, and means nothing.

        A robust one is NaN if its estimate rests on too few clusters or rows for it to be trusted. `notes` names these.
        """
        return self._by_coefficient(np.sqrt(np.maximum(np.diag(self._covariance), 0)), "se")

    @property
    def cov(self) -> pd.DataFrame:
        """The covariance matrix. Where coefficients outnumber the events, or 1,000, it has only those kept."""
        index = self._cohort.index[self._support]
        return pd.DataFrame(self._covariance, index, index.copy(), copy=True)

    @property
    def sd(self) -> pd.Series:
        """The standard deviation of each coefficient's column, or 1 for an intercept: ``coef * sd`` is per SD."""
        spread = np.concatenate([design.spread for design in self._cohort.designs])
        return pd.Series(spread, self._cohort.index.copy(), name="sd")

    @property
    def loglik(self) -> float:
        """The log-likelihood, without the penalty."""
        return self._estimate.loglik

    @property
    def bic(self) -> float:
        """``-2 * loglik + edf * log(n)``."""
        return self._estimate.bic

    @property
    def aic(self) -> float:
        """``-2 * loglik + 2 * edf``."""
        return self._run.value("aic")

    @property
    def ebic(self) -> float:
        """The extended BIC, which adds twice the logarithm of the number of models of this size."""
        return self._run.value("ebic")

    @property
    def aicc(self) -> float:
        """AIC, corrected for a sample that is as small as the number of events."""
        return self._run.value("aicc")

    @property
    def abic(self) -> float:
        """The adjusted BIC, if that chose this fit, and otherwise NaN. It depends on the terms that were offered."""
        return self._run.value("abic")

    @property
    def criterion(self) -> str:
        """The name of the criterion that compares this fit with others. The attribute of that name has its value."""
        return self._procedure.criterion_for(self._cohort)

    @property
    def edf(self) -> float:
        """Effective degrees of freedom. Without a penalty, the number of coefficients."""
        return sum(self._estimate.edf)

    @property
    def edf_scale(self) -> float:
        """The scale's share of `edf`."""
        return self._estimate.edf[0]

    @property
    def edf_shape(self) -> float:
        """The shape's share of `edf`."""
        return self._estimate.edf[1]

    @property
    def lam(self) -> tuple[float, float]:
        """The tuning parameters of scale and shape. A selection that drops every penalised term reports 1e6."""
        return self._estimate.lam

    @property
    def family(self) -> str:
        """The distribution's name."""
        return self._cohort.family

    @property
    def reference_time(self) -> float:
        """The time at which the scale is measured, in the data's unit. It is 1 for a family that needs none."""
        return self._cohort.reference_time

    @property
    def time_name(self) -> str:
        """The column or expression that gave the times."""
        return self._cohort.time_name

    @property
    def penalty(self) -> str | None:
        """The penalty's name, or None."""
        return None if self._procedure.refit else self._procedure.penalty

    @property
    def n(self) -> int:
        """The n of the penalty and of BIC: the number of rows used, or the sum of their counts.

        Rows of one cluster count once where each begins just as another is censored, since they are one person.
        """
        return self._cohort.observed.n

    @property
    def n_events(self) -> int:
        """The number of events, with those whose time is only bounded. Counts multiply them, but weights do not."""
        return self._cohort.observed.n_events

    @property
    def n_dropped(self) -> int:
        """The number of rows left out for missing values."""
        return self._cohort.n_dropped

    @property
    def n_failed(self) -> int:
        """The number of fits in the search that did not converge. None of them was chosen."""
        return self._estimate.n_failed

    @property
    def outcomes(self) -> pd.DataFrame:
        """What was observed in each row used: the event lies between ``lower`` and ``upper``.

        They are equal for an exact time, and ``upper`` is infinite for a right-censored one. The columns ``entry``,
        ``counts``, ``weights`` and ``cluster`` follow, if they were given. The index is the data's own, except in a
        result saved before version 0.2, whose rows are numbered.
        """
        return fitted_rows.outcomes(self._cohort)

    @property
    def covariates(self) -> pd.DataFrame:
        """The columns that the formulas use, for the same rows as `outcomes`."""
        return fitted_rows.covariates(self._cohort)

    @property
    def notes(self) -> list[str]:
        """The cautions that end the printout's heading."""
        return list(heading.cautions(self._run))

    def describe(self) -> list[str]:
        """The lines of the printout's heading, and then the model in words."""
        return [*heading.heading(self._run), *sentences.in_words(self._run)]

    def summary(self, *, level: float = 0.95, exponentiate: bool = False) -> pd.DataFrame:
        """``estimate``, ``se``, ``lower``, ``upper``, ``p_value`` and ``selected`` for each coefficient.

        A dropped coefficient has no interval and no p-value. Nor has one that compares a level with no events, or whose
        robust error cannot be trusted, and `notes` names these.

        With `exponentiate`, the estimates and limits are exponentials, there is no ``se``, and ``meaning`` names each.
        One is called a hazard ratio, odds ratio or time ratio only if it holds at every time. It does not for a
        covariate that is also in the shape. Nor do the last two where a person's covariates change.
        """
        selected = self._estimate.selected
        se = self.se.mask(basis.borrowed(self._cohort, self._held) & selected)
        table = wald.coefficient_table(self.coef, se, selected, self._soundness.unbounded_coefficients, level)
        return ratios.exponentiated(table, self._meanings) if options.flag("exponentiate", exponentiate) else table

    @cached_property
    def _meanings(self) -> list[str]:
        return ratios.meanings(self._cohort, self._estimate.selected)

    @overload
    def residuals(self, kind: Literal["cox_snell"] | None = None) -> pd.DataFrame: ...

    @overload
    def residuals(self, kind: Literal["martingale", "deviance"]) -> pd.Series: ...

    def residuals(self, kind: str | None = None) -> pd.DataFrame | pd.Series:
        """A residual for each row used, under the data's own index. Counts and weights do not multiply it.

        By default, a table of Cox-Snell residuals, laid out like `outcomes`: the fitted hazard that each row met while
        it was watched. If the model is right, they are a censored sample from the exponential distribution with mean 1.

        ``"martingale"`` gives a Series of each row's events less that hazard, which is positive for an event that came
        sooner than expected. For an interval it is the expectation of that. A person's is the sum over their rows.
        ``"deviance"`` gives a Series with the same signs that is more nearly symmetric, and so shows outliers better.
        """
        return residuals.residuals(self._cohort, self._estimate.theta, kind)

    def wald(self) -> pd.DataFrame:
        """Wald tests of each term in the scale, in the shape, and in both (``joint``), by ``(term, component)``.

        The columns are ``statistic``, ``df`` and ``p_value``. Only selected coefficients are tested, and a term has
        no test if one of its levels has no events, or too few clusters for a robust error.
        """
        return wald.wald_tests(self._soundness)

    def refit(self) -> "Result":
        """The unpenalised fit of the selected columns. The dropped ones stay in the tables, at 0."""
        if self.penalty is None:
            return self
        refitted = Result(*self._run.refitted())
        refitted._soundness.warn_of_coefficients()
        return refitted

    @cached_property
    def _scanner(self) -> Scanner:
        return Scanner(self._run)

    @property
    def lam_range(self) -> pd.DataFrame:
        """For each component of a penalised fit, the ``least`` and ``greatest`` tuning parameter worth trying."""
        return self._scanner.limits()

    def scan(self, lam: ArrayLike) -> tuple[pd.Series, pd.DataFrame]:
        """The criterion and the standardised slopes at each of `lam`, a list of numbers or of (scale, shape) pairs.

        A fit that fails gives infinity and NaN. With wide data, slopes that are never kept are left out.
        """
        return self._scanner.scan(lam)

    def predict_survival(
        self, new: Any, times: ArrayLike, *, given: ArrayLike | None = None, level: float | None = 0.95
    ) -> pd.DataFrame:
        """The probability of surviving beyond each of `times`. It is 1 up to `given`."""
        return Predictor(self._cohort, self._estimate, level).survival(new, times, given)

    def predict_hazard(self, new: Any, times: ArrayLike, *, level: float | None = 0.95) -> pd.DataFrame:
        """The hazard at each of `times`."""
        return Predictor(self._cohort, self._estimate, level).hazard(new, times)

    def predict_cumulative_hazard(
        self, new: Any, times: ArrayLike, *, given: ArrayLike | None = None, level: float | None = 0.95
    ) -> pd.DataFrame:
        """The cumulative hazard at each of `times`, counted from `given`."""
        return Predictor(self._cohort, self._estimate, level).cumulative_hazard(new, times, given)

    def predict_quantile(
        self, new: Any, p: ArrayLike = 0.5, *, given: ArrayLike | None = None, level: float | None = 0.95
    ) -> pd.DataFrame:
        """The time by which a share `p` have had the event: by default, the median.

        Where a Gompertz fit cures more than ``1 - p``, the estimate and ``upper`` are infinite and ``lower`` is NaN.
        """
        return Predictor(self._cohort, self._estimate, level).quantile(new, p, given)

    def predict_mean(
        self, new: Any, limit: ArrayLike | None = None, *, given: ArrayLike | None = None, level: float | None = 0.95
    ) -> pd.DataFrame:
        """The mean time to the event or, with `limit`, the restricted mean, in which later times count as `limit`.

        The table has ``limit`` in place of ``time``. With no limit, the mean is infinite for a log-logistic whose shape
        is at most 1, and for a Gompertz whose shape is negative. Then ``lower`` is NaN.
        """
        return Predictor(self._cohort, self._estimate, level).mean(new, limit, given)

    def hazard_ratio(self, new: Any, reference: Any, times: ArrayLike, *, level: float | None = 0.95) -> pd.DataFrame:
        """The hazard of each row of `new` over that of `reference`, which has one row or as many as `new`."""
        return Predictor(self._cohort, self._estimate, level).hazard_ratio(new, reference, times)

    def simulate(self, new: Any, *, seed: int = 0, given: ArrayLike | None = None) -> pd.Series:
        """A random time to the event for each row of `new`, under its index. The same seed gives the same times.

        The coefficients are taken as known, and nothing is censored. The time is infinite for someone whom the family
        cures, as a Gompertz with a negative shape can.
        """
        return Predictor(self._cohort, self._estimate, None).simulate(new, seed, given)

    def compare(
        self,
        covariate: str,
        times: ArrayLike,
        *,
        data: Any = None,
        values: Any = None,
        given: float | None = None,
        level: float | None = 0.95,
    ) -> pd.DataFrame:
        """What if everyone had had one value of `covariate`, and not another?

        Everyone is set to each value in turn, keeps their other covariates, and has their predictions averaged. A
        difference is causal only if nothing outside the model confounds it.

        Parameters
        ----------
        covariate : str
        times : float or list of float
        data : DataFrame, optional
            The people to average over, one to a row. The fit's columns of counts and weights apply if it has them. By
            default, the fitted rows with their counts and weights, where a person with several rows counts once, with
            the covariates of the first.
        values : list, optional
            By default, a factor's levels with the reference first, the values of a number that has only two, or else a
            number's quartiles.
        given : float, optional
            A time that everyone is taken to have survived.
        level : float or None
            The intervals are by the delta method. They take the selected model, and the covariates of the people
            averaged over, as fixed. The bootstrap's allow for the selection.

        Returns
        -------
        DataFrame
            A long table of ``value``, ``time``, ``measure``, ``estimate``, ``lower`` and ``upper``. The measures are
            ``survival`` and ``restricted_mean`` at each value, and ``survival_difference`` and
            ``restricted_mean_difference`` for each later value against the first.
        """
        asked = comparison.question(self._cohort, self._estimate.selected, covariate, times, data, values, given)
        return comparison.compare(Predictor(self._cohort, self._estimate, level), asked)

    def bootstrap(
        self, resamples: int = 500, *, seed: int = 0, jobs: int | None = None, progress: bool = True
    ) -> "Bootstrap":
        """Repeat the whole procedure on resampled rows, or clusters, for intervals that allow for the selection.

        An aim, the tuning, a choice of family and a refit are all repeated. The reference time, the reference levels, a
        spline's knots and the stand-ins for missing values stay the result's, so that every resample has its columns.

        Parameters
        ----------
        resamples : int
        seed : int
            The same seed gives the same result, with any number of workers.
        jobs : int, optional
            The number of workers, or -1 for one on each core. By default, what ``joblib.parallel_config`` has set, such
            as a Dask cluster, or else one.
        progress : bool
            Whether a run that takes over a second counts its resamples on standard error.

        Raises
        ------
        ConvergenceError
            If more than a fifth of the resamples give no fit.
        """
        from mpr.model.resampling.bootstrap import bootstrap

        return bootstrap(self, resamples, seed, jobs, progress)

    def _printout(self) -> tuple[list[str], list[layout.Rows]]:
        listed = ~self._cohort.is_bend
        sections = layout.sections(self.summary()[listed], list(compress(self._meanings, listed)))
        return heading.heading(self._run), sections

    def __repr__(self) -> str:
        return layout.as_text(*self._printout())

    def _repr_html_(self) -> str:
        return layout.as_html(*self._printout())

    def __reduce__(self) -> tuple:
        return _restore, (storage.to_state(self._run),)


def _restore(state: dict[str, Any]) -> Result:
    """Stored pickles call this function by its name, so it must stay in this module."""
    return Result(*storage.from_state(state))

"""The result of a fit or a selection."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr.errors import ConvergenceError
from mpr.model import inference, report, storage
from mpr.model.cohort import Cohort
from mpr.model.predictions import Predictor
from mpr.model.procedure import Procedure, Run, Tried
from mpr.selection.estimate import Estimate


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A converged fit, as returned by :func:`fit`, :func:`select` and :func:`stepwise`. It cannot be changed.

    Coefficients are in the data's own units and indexed by ``(component, term)``: scale first, then shape.

    Predictions are long tables, row by row of `new`, with its index label in ``row``, then ``time`` (or ``p``),
    ``estimate``, ``lower`` and ``upper``. `new` is a frame or a dict; a row with a missing value gives NaN. Intervals
    are pointwise, by the delta method on a log scale.

    A result can be pickled. It holds the rows that it was fitted to, so treat the file as you would the data.
    """

    _cohort: Cohort
    _estimate: Estimate
    _procedure: Procedure
    _families: tuple[Tried, ...] = ()

    def __post_init__(self) -> None:
        with np.errstate(all="ignore"):
            theta, covariance = self._in_data_units()
        if not (np.isfinite(covariance).all() and np.isfinite(theta).all()):
            raise ConvergenceError("The estimates overflow in the data's units. Rescale the covariates or the time.")
        if not (np.diag(covariance)[self._estimate.selected] > 0).all():
            raise ConvergenceError("The fit has a variance that is not positive. Try fewer terms in the shape.")

    def _in_data_units(self) -> tuple[np.ndarray, np.ndarray]:
        cohort, estimate = self._cohort, self._estimate
        return cohort.in_data_units(estimate.theta), cohort.covariance_in_data_units(estimate.covariance)

    @property
    def _run(self) -> Run:
        return Run(self._cohort, self._estimate, self._procedure, self._families)

    @property
    def coef(self) -> pd.Series:
        """The estimates. A dropped term is exactly 0.0."""
        return pd.Series(self._in_data_units()[0], self._cohort.index.copy(), name="estimate")

    @property
    def se(self) -> pd.Series:
        """Standard errors, by the sandwich formula if penalised. A dropped term's is near 0, and means nothing."""
        variances = np.maximum(np.diag(self._in_data_units()[1]), 0)
        return pd.Series(np.sqrt(variances), self._cohort.index.copy(), name="se")

    @property
    def cov(self) -> pd.DataFrame:
        """The covariance matrix of the estimates."""
        return pd.DataFrame(self._in_data_units()[1], self._cohort.index.copy(), self._cohort.index.copy())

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
        """The tuning parameters of scale and shape."""
        return self._estimate.lam

    @property
    def family(self) -> str:
        """The distribution's name."""
        return self._cohort.family

    @property
    def penalty(self) -> str | None:
        """The penalty's name, or None."""
        return None if self._procedure.refit else self._procedure.penalty

    @property
    def n(self) -> int:
        """The number of rows used."""
        return len(self._cohort.time)

    @property
    def n_events(self) -> int:
        """The number of events in them."""
        return int(self._cohort.event.sum())

    @property
    def n_dropped(self) -> int:
        """The number of rows left out for missing values."""
        return self._cohort.n_dropped

    @property
    def n_failed(self) -> int:
        """The number of fits in the search that did not converge. None of them was chosen."""
        return self._estimate.n_failed

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """``estimate``, ``se``, ``lower``, ``upper``, ``p_value`` and ``selected`` for each coefficient.

        A dropped coefficient has no interval and no p-value.
        """
        return inference.coefficient_table(self.coef, self.se, self._estimate.selected, level)

    def wald(self) -> pd.DataFrame:
        """Wald tests of each term in the scale, in the shape, and in both (``joint``), by ``(term, component)``.

        The columns are ``statistic``, ``df`` and ``p_value``. Only selected coefficients are tested.
        """
        return inference.wald_tests(self._cohort, self._estimate)

    def refit(self) -> "Result":
        """The unpenalised fit of the selected columns. The dropped ones stay in the tables, at 0."""
        return self if self.penalty is None else Result(*self._run.refitted())

    def predict_survival(self, new: Any, times: ArrayLike, *, level: float = 0.95) -> pd.DataFrame:
        """The probability of surviving beyond each of `times`."""
        return Predictor(self._cohort, self._estimate, level).survival(new, times)

    def predict_hazard(self, new: Any, times: ArrayLike, *, level: float = 0.95) -> pd.DataFrame:
        """The hazard at each of `times`."""
        return Predictor(self._cohort, self._estimate, level).hazard(new, times)

    def predict_cumulative_hazard(self, new: Any, times: ArrayLike, *, level: float = 0.95) -> pd.DataFrame:
        """The cumulative hazard at each of `times`."""
        return Predictor(self._cohort, self._estimate, level).cumulative_hazard(new, times)

    def predict_quantile(self, new: Any, p: ArrayLike = 0.5, *, level: float = 0.95) -> pd.DataFrame:
        """The time by which a share `p` have had the event: by default, the median.

        Where a Gompertz fit cures more than ``1 - p``, the estimate and ``upper`` are infinite and ``lower`` is NaN.
        """
        return Predictor(self._cohort, self._estimate, level).quantile(new, p)

    def hazard_ratio(self, new: Any, reference: Any, times: ArrayLike, *, level: float = 0.95) -> pd.DataFrame:
        """The hazard of each row of `new` over that of `reference`, which has one row or as many as `new`."""
        return Predictor(self._cohort, self._estimate, level).hazard_ratio(new, reference, times)

    def __repr__(self) -> str:
        return report.as_text(self._heading(), self.summary())

    def _repr_html_(self) -> str:
        return report.as_html(self._heading(), self.summary())

    def _heading(self) -> list[str]:
        how = self._procedure
        lines = report.heading(
            self._cohort, self._estimate, self.penalty, how.tuning, how.kind == "stepwise", how.refit
        )
        return lines + report.reference_levels(self._cohort) + self._notes()

    def _notes(self) -> list[str]:
        return report.notes(
            self._estimate, after_selection=self._procedure.kind != "fit" or bool(self._procedure.penalty)
        )

    def __reduce__(self) -> tuple:
        return _restore, (storage.to_state(self._run),)


def _restore(state: dict[str, Any]) -> Result:
    """Stored pickles call this function by its name, so it must stay in this module."""
    return Result(*storage.from_state(state))

"""mpr as a scikit-learn estimator, by scikit-survival's conventions. It needs the extra ``sklearn``."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr import options
from mpr.cohort.table.access import Table
from mpr.errors import DataError
from mpr.kernel.jit import Array
from mpr.model import api
from mpr.model.predictions.predictor import Predictor
from mpr.model.resampling import measures
from mpr.model.result import Result
from mpr.selection.observations import Observations

try:
    from sklearn.base import BaseEstimator
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("mpr.estimator needs scikit-learn 1.6 or later. Install mpr with its `sklearn` extra.") from error

__all__ = ["MPRSurvivalAnalysis"]


class MPRSurvivalAnalysis(BaseEstimator):
    """:func:`mpr.select` as an estimator or, with `lam` or with ``penalty=None``, :func:`mpr.fit`.

    The parameters and their defaults are those of these functions. `X` is a frame, which may hold factors, or an array,
    whose columns a formula calls ``x0``, ``x1`` and so on. `y` is a structured array: first whether the event was seen,
    then the time.

    Attributes
    ----------
    result_ : Result
    coef_ : Series
    unique_times_ : ndarray
        The training times, at which curves are given as arrays.
    risk_time_ : float
        The median event time, at which `predict` compares rows.
    """

    def __init__(
        self,
        *,
        scale: api.Terms = None,
        shape: api.Terms = None,
        family: str = "weibull",
        penalty: str | None = "alasso",
        lam: float | tuple[float, float] | None = None,
        tuning: str = "separate",
        criterion: str | None = None,
        reference_time: float | str | None = None,
        grouped: bool = False,
        keep: Any = None,
        standardize: bool = True,
        seed: int = 0,
    ) -> None:
        self.scale = scale
        self.shape = shape
        self.family = family
        self.penalty = penalty
        self.lam = lam
        self.tuning = tuning
        self.criterion = criterion
        self.reference_time = reference_time
        self.grouped = grouped
        self.keep = keep
        self.standardize = standardize
        self.seed = seed

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> "MPRSurvivalAnalysis":
        """`sample_weight` is the option `weights`."""
        frame, model = self._frame(X, reset=True), self.get_params()
        seen = _outcome(y, len(frame), sample_weight)
        for option, values in {"time": seen.time, "event": seen.event, "weights": seen.weights}.items():
            if values is not None:
                model[option] = option
                while model[option] in frame:
                    model[option] += "_"
                frame = pd.concat([frame, pd.Series(values, frame.index, name=model[option])], axis=1)
        if self.lam is None and self.penalty is not None:
            del model["lam"]
            self.result_: Result = api.select(frame, **model)
        else:
            if model.pop("criterion") is not None or model.pop("tuning") != "separate":
                raise DataError("With `lam`, or with no penalty, nothing is tuned. Leave out `criterion` and `tuning`.")
            del model["seed"]
            self.result_ = api.fit(frame, **model)
        self.coef_, self.unique_times_ = self.result_.coef, np.unique(seen.time)
        self.risk_time_ = float(measures.event_quantiles(self.result_._cohort.observed, [0.5])[0])
        return self

    def predict(self, X: Any) -> Array:
        """A risk score, higher for an earlier event: the logarithm of the cumulative hazard at ``risk_time_``.

        Hazards can cross, so the order of two rows may differ at another time.
        """
        eta = self._predictors(X)
        return self.result_._cohort.problem.curves.log_cumulative_hazard(np.array(self.risk_time_), *eta)

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """Harrell's concordance of `predict`."""
        risk = self.predict(X)
        seen = _outcome(y, len(risk), sample_weight)
        if np.isnan(risk).any():
            raise DataError("Some rows of `X` have missing values, and so no risk score. Fill them in, or drop them.")
        concordant, comparable = measures.concordant_pairs(seen, seen.multiplier, risk)
        if not comparable:
            raise DataError("No event in `y` comes before another row's time, so there is no concordance.")
        return concordant / comparable

    def predict_survival_function(self, X: Any, return_array: bool = False) -> np.ndarray:
        """For each row, a function of time; with `return_array`, its values at ``unique_times_``.

        As in scikit-survival, a function has those times as ``x`` and its values as ``y``. But it is smooth, not a step
        function, and takes any time.
        """
        return self._curves(X, _survival, return_array)

    def predict_cumulative_hazard_function(self, X: Any, return_array: bool = False) -> np.ndarray:
        """Like `predict_survival_function`, for the cumulative hazard."""
        return self._curves(X, np.exp, return_array)

    def _curves(self, X: Any, from_log: Callable[[Array], Array], as_array: bool) -> np.ndarray:
        predictors = self._predictors(X).T
        curves = [_Curve(self.result_, eta, from_log, self.unique_times_) for eta in predictors]
        return np.array([curve.y for curve in curves]) if as_array else np.array(curves, object)

    def _predictors(self, X: Any) -> Array:
        check_is_fitted(self, "result_")
        predictor = Predictor(self.result_._cohort, self.result_._estimate, None)
        return np.hstack(predictor.predictors(self._frame(X, reset=False))).T

    def _frame(self, X: Any, reset: bool) -> pd.DataFrame:
        frame = Table(X, "X").frame if hasattr(X, "columns") else pd.DataFrame(check_array(X, estimator=self))
        validate_data(self, X, reset=reset, skip_check_array=True)
        names = getattr(self, "feature_names_in_", [f"x{place}" for place in range(self.n_features_in_)])
        return frame.set_axis(list(names), axis=1).reset_index(drop=True)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


@dataclass(frozen=True, eq=False, repr=False)
class _Curve:
    result: Result
    eta: Array
    from_log: Callable[[Array], Array]  # of the cumulative hazard
    x: Array
    domain = (0.0, np.inf)

    @property
    def y(self) -> Array:
        return self(self.x)

    def __call__(self, times: ArrayLike) -> Any:
        curves = self.result._cohort.problem.curves
        with np.errstate(all="ignore"):
            values = self.from_log(curves.log_cumulative_hazard(options.numbers("times", times), *self.eta))
        return values if np.ndim(times) else float(values[0])


def _survival(log_cumulative_hazard: Array) -> Array:
    return np.exp(-np.exp(log_cumulative_hazard))


def _outcome(y: Any, rows: int, weights: ArrayLike | None) -> Observations:
    fields = y.dtype.names if isinstance(y, np.ndarray) else None
    if not fields or len(fields) != 2 or y[fields[0]].dtype != bool:
        raise DataError(
            "`y` must be a structured array with two fields: first whether the event was seen, as booleans, and then "
            "the time. `sksurv.util.Surv.from_arrays(event, time)` makes one."
        )
    if y.shape != (rows,):
        raise DataError(f"`X` has {rows} rows, but `y` has the shape {y.shape}.")
    given = None if weights is None else options.numbers("sample_weight", weights)
    if given is not None and len(given) != rows:
        raise DataError(f"`X` has {rows} rows, but `sample_weight` has {len(given)}.")
    time = y[fields[1]]
    if time.dtype.kind not in "iuf" or not (np.isfinite(time) & (time >= 0)).all():
        raise DataError("The times in `y` must be finite numbers, and not negative.")
    return Observations(time.astype(float), y[fields[0]].astype(float), weights=given)

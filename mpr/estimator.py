"""mpr as a scikit-learn estimator, by scikit-survival's conventions. It needs the extra ``sklearn``."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mpr import options
from mpr.cohort.design.matrix import Design
from mpr.cohort.table.access import Table
from mpr.errors import DataError, listing
from mpr.kernel.jit import Array
from mpr.model import api
from mpr.model.predictions.predictor import Predictor
from mpr.model.procedure.aims import BY_AIM
from mpr.model.resampling import measures, stored
from mpr.model.result import Result
from mpr.selection.observations import Observations

try:
    from sklearn.base import BaseEstimator
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("mpr.estimator needs scikit-learn 1.6 or later. Install mpr with its `sklearn` extra.") from error

__all__ = ["MPRSurvivalAnalysis"]

#: The options that only a search has, each with the values that ask nothing of a single fit.
SEARCH_ONLY = {"aim": [None], "criterion": [None], "tuning": [BY_AIM, "separate"], "curves": [BY_AIM, False]}


class MPRSurvivalAnalysis(BaseEstimator):
    """:func:`mpr.select` as an estimator or, with `lam` or with ``penalty=None``, :func:`mpr.fit`.

    The parameters and their defaults are those of these functions. `X` is a frame, which may hold factors, or an array,
    whose columns a formula calls ``x0``, ``x1`` and so on. `y` is a structured array: first whether the event was seen,
    then the time. `X` may have missing values under ``incomplete="keep"`` or ``aim="predict"``. An option that is left
    at ``BY_AIM`` is the aim's or, with no aim, the paper's.

    ``coef_`` has an entry for each coefficient of both components, not one for each feature. So give scikit-learn's
    ``SelectFromModel`` and ``RFE`` the argument ``importance_getter="feature_importances_"``. With ``threshold=1e-9``,
    the former keeps just the features that were selected.

    A fitted estimator can be pickled. Like its result, it then holds plain data only, the training rows among them.

    Attributes
    ----------
    result_ : Result
    coef_ : Series
    feature_importances_ : ndarray
        For each column of `X`, the standard deviation over the training rows of what its terms add to the linear
        predictors, with the scale's and the shape's combined as a root sum of squares. It is 0 if all were dropped.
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
        aim: str | None = None,
        family: str = BY_AIM,
        penalty: str | None = BY_AIM,
        lam: float | tuple[float, float] | None = None,
        tuning: str = BY_AIM,
        criterion: str | None = None,
        reference_time: float | str | None = None,
        grouped: bool = BY_AIM,
        curves: bool = BY_AIM,
        incomplete: str = BY_AIM,
        keep: Any = None,
        standardize: bool = True,
        seed: int = 0,
    ) -> None:
        self.scale = scale
        self.shape = shape
        self.aim = aim
        self.family = family
        self.penalty = penalty
        self.lam = lam
        self.tuning = tuning
        self.criterion = criterion
        self.reference_time = reference_time
        self.grouped = grouped
        self.curves = curves
        self.incomplete = incomplete
        self.keep = keep
        self.standardize = standardize
        self.seed = seed

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> "MPRSurvivalAnalysis":
        """`sample_weight` is the option `weights`."""
        frame = self._frame(X, reset=True)
        seen = _outcome(y, len(frame), sample_weight)
        model = {name: value for name, value in self.get_params().items() if value is not BY_AIM}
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
            self.result_ = api.fit(frame, **self._for_one_fit(model))
        self.unique_times_ = np.unique(seen.time)
        self.risk_time_ = measures.median_event_time(self.result_._cohort.observed)
        self.coef_ = self.result_.coef
        return self

    def _for_one_fit(self, model: dict[str, Any]) -> dict[str, Any]:
        idle = [name for name, neutral in SEARCH_ONLY.items() if getattr(self, name) not in neutral]
        if idle:
            raise DataError(f"With `lam`, or with no penalty, nothing is tuned. Leave out {listing(idle)}.")
        model = {name: value for name, value in model.items() if name not in (*SEARCH_ONLY, "seed")}
        return {"penalty": "alasso"} | model

    @property
    def feature_importances_(self) -> Array:
        check_is_fitted(self, "result_")
        cohort = self.result_._cohort
        share = cohort.observed.share / cohort.observed.share.sum()
        # Gompertz's shape is a rate, so it is taken over the mean follow-up.
        units = 1.0, cohort.mean_time**-cohort.problem.family.shape_dimension
        thetas = np.split(self.result_._estimate.theta, [cohort.shape_start])
        variances = dict.fromkeys(self._names, 0.0)
        for design, theta, unit in zip(cohort.designs, thetas, units, strict=True):
            for name, added in _contributions(design, theta):
                variances[name] += share @ (unit * added) ** 2  # the design's columns are centred
        return np.sqrt(list(variances.values()))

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
        if hasattr(X, "columns"):
            frame = Table(X, "X").frame
        else:
            finite = "allow-nan" if self._keeps_incomplete_rows else True
            frame = pd.DataFrame(check_array(X, estimator=self, ensure_all_finite=finite))
        validate_data(self, X, reset=reset, skip_check_array=True)
        return frame.set_axis(self._names, axis=1).reset_index(drop=True)

    @property
    def _names(self) -> list[str]:
        return list(getattr(self, "feature_names_in_", [f"x{place}" for place in range(self.n_features_in_)]))

    @property
    def _keeps_incomplete_rows(self) -> bool:
        if self.incomplete is BY_AIM:
            return str(self.aim).lower() == "predict"
        return str(self.incomplete).lower() == "keep"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = self._keeps_incomplete_rows
        return tags

    def __getstate__(self) -> dict[str, Any]:
        """No object of pandas or NumPy is stored, since another version of those may not read it."""
        state = {name: value for name, value in vars(self).items() if value is not BY_AIM and name != "coef_"}
        for name, value in state.items():
            if isinstance(value, np.ndarray | np.generic | pd.Index | pd.Series):
                state[name] = value.tolist()
        return state | {"version": stored.VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The second release's state has no version, and lacks the newer parameters."""
        state = {"version": 0} | state
        stored.check_version(state, "estimator")
        del state["version"]
        self.__dict__.update(MPRSurvivalAnalysis().get_params() | state)
        if "feature_names_in_" in state:
            self.feature_names_in_ = np.array(state["feature_names_in_"], object)
        if "result_" in state:
            self.unique_times_ = np.array(state["unique_times_"])
            self.coef_ = self.result_.coef


def _contributions(design: Design, theta: Array) -> Iterator[tuple[str, Array]]:
    """Each of the data's columns that was kept, with what the terms that use it add to each row's predictor."""
    encoding, places = design.encoding.only(theta != 0)
    using: dict[str, list[int]] = defaultdict(list)
    for term, recipe in zip(encoding.terms, encoding.recipes, strict=True):
        for name in {variable.column for variable in encoding.formula.variables_in(":".join(recipe.codes)).values()}:
            using[name] += places[term.columns].tolist()
    for name, columns in using.items():
        yield name, theta[columns] @ design.matrix[columns]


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

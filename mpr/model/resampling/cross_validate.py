"""The two kinds of validation: of the whole procedure on folds, and of one result on another cohort."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpr import options
from mpr.cohort.cohort import Cohort
from mpr.errors import DataError, listing, warn
from mpr.kernel.jit import Array
from mpr.model.procedure.aims import BY_AIM
from mpr.model.procedure.plan import plan
from mpr.model.procedure.procedure import Procedure
from mpr.model.resampling import draws, held_out, measures, new_cohort
from mpr.model.resampling.repeat import repeat
from mpr.model.resampling.validation import Validation, obstacle_to_brier
from mpr.model.result import Result
from mpr.selection.observations import Observations

FOLDS = 5
#: Stand-ins for more than this share of the held-out rows bring a warning.
MANY_REPLACED = 0.05
#: By default, the Brier score and the AUC are taken at this many times, between these quantiles of the event times.
N_TIMES, SPAN = 50, [0.1, 0.9]


def validate(
    data: Any,
    *,
    new: Any = None,
    folds: int = FOLDS,
    seed: int = 0,
    times: ArrayLike | None = None,
    jobs: int | None = None,
    progress: bool = BY_AIM,
    **model: Any,
) -> Validation:
    """Test predictions on rows that the model has not seen: by cross-validation or, with `new`, on another cohort.

    Cross-validation holds out each fold of the rows in turn, and repeats the whole procedure on the others. The tuning,
    the family, the standardising, a spline's knots, what stands in for missing values and the median time are all
    learnt without the fold. Folds share the events evenly, and keep clusters whole.

    Parameters
    ----------
    data : DataFrame or Result
        Given a result, it repeats whatever made that result on the same rows, an aim, a refit or a stepwise search
        included.
    new : DataFrame, optional
        Other people, on whom the result is scored as it stands. Nothing is fitted to them. They need the covariates
        that were kept, and their outcome is read as the result's was. If it is written otherwise, give `time`, `event`,
        `entry`, `counts`, `weights` or `cluster` as in :func:`fit`, or as None if they have none. Times must be in the
        result's unit. Rows that cannot be scored are dropped, with a warning. Times that seem to be in another unit,
        and a covariate that seems to be in another unit or coding, bring a warning too.
    folds : int
    seed : int
        For the folds, and for the tuner unless `data` is a result.
    times : list of float, optional
        For the Brier score and the AUC. By default, 50 times from the 10th to the 90th percentile of the event times.
    jobs : int, optional
        As in :meth:`Result.bootstrap`.
    progress : bool
        Whether a run that takes over a second counts its folds on standard error. With an aim, it does.
    **model
        The arguments of :func:`select`. With `lam`, or with ``penalty=None``, those of :func:`fit`.

    Returns
    -------
    Validation
    """
    count = options.whole_number("folds", folds, 2)
    seed = options.whole_number("seed", seed)
    if progress is not BY_AIM:
        progress = options.flag("progress", progress)
    if new is not None:
        if count != FOLDS or seed or jobs is not None:
            raise DataError("All of `new` is scored at once by one model, so leave out `folds`, `seed` and `jobs`.")
        return _on_new_cohort(data, new, times, model)

    procedure, cohort = _what_to_repeat(data, seed, model)
    grid = _brier_times(cohort.observed, times)
    parts = draws.folds(cohort.observed, count, np.random.default_rng(seed))
    tasks = [(number, *pair) for number, pair in enumerate(parts, 1)]
    shown = procedure.aim is not None if progress is BY_AIM else progress
    title = "Folds" if shown else None
    done = repeat(held_out.predict, (procedure, replace(cohort)), tasks, jobs, title)  # the copy has nothing compiled
    found = Validation(cohort.observed, tuple(done), grid, seed, cohort.time_name, _labels=cohort.row_labels)
    if found._n_replaced > MANY_REPLACED * cohort.observed.copies.sum():
        warn(found._replacement_note)
    return found


def _what_to_repeat(data: Any, seed: int, model: dict[str, Any]) -> tuple[Procedure, Cohort]:
    if isinstance(data, Result):
        if model:
            raise DataError(f"A result is validated as it was made, so leave out {listing(model)}, or give the data.")
        data._procedure.check_repeatable()
        return data._procedure, data._cohort
    if model.get("lam") is None and model.get("penalty", "alasso") is not None:
        model.pop("lam", None)
        return plan("select", data, seed=seed, **model)
    if model.pop("aim", None) is not None:
        raise DataError("An aim searches for the model, so it cannot be used with `lam` or with penalty=None.")
    return plan("fit", data, **model)


def _on_new_cohort(result: Any, new: Any, times: ArrayLike | None, outcome: dict[str, Any]) -> Validation:
    if not isinstance(result, Result):
        raise DataError("`new` tests a model as it stands, so give a result first: mpr.validate(result, new=...).")
    scored = new_cohort.score(result, new, outcome)
    observed = scored.fold.held.observed
    grid = _brier_times(observed, times)
    return Validation(
        observed,
        (scored.fold,),
        grid,
        0,
        scored.time_name,
        _on_new=True,
        _remarks=scored.remarks,
        _labels=scored.labels,
    )


def _brier_times(observed: Observations, times: ArrayLike | None) -> Array | None:
    if obstacle := obstacle_to_brier(observed):
        if times is not None:
            raise DataError(f"`times` cannot be used. {obstacle}")
        return None
    end = observed.time.max()
    if times is None:
        first, last = measures.event_quantiles(observed, SPAN)
        grid = np.unique(np.linspace(first, last, N_TIMES))
        return grid[grid < end] if grid[0] < end else np.array([end / 2])
    grid = np.unique(options.numbers("times", times))
    if grid[-1] >= end:
        raise DataError(f"`times` must come before the end of follow-up, {end:g}, but one is {grid[-1]:g}.")
    return grid

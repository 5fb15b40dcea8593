"""Cross-validation of the whole procedure."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpr import options
from mpr.errors import DataError, listing, warn
from mpr.kernel.jit import Array
from mpr.model.procedure.plan import plan
from mpr.model.resampling import draws, held_out, measures
from mpr.model.resampling.repeat import repeat
from mpr.model.resampling.validation import Validation, obstacle_to_brier
from mpr.model.result import Result
from mpr.selection.observations import Observations


def validate(
    data: Any,
    *,
    folds: int = 5,
    seed: int = 0,
    times: ArrayLike | None = None,
    jobs: int | None = None,
    progress: bool = False,
    **model: Any,
) -> Validation:
    """Cross-validate the whole procedure: hold out each fold of the rows in turn, and predict it from the others.

    The tuning, the family, the standardising, a spline's knots and the median time are all learnt without the fold.
    Folds share the events evenly, and keep clusters whole.

    Parameters
    ----------
    data : DataFrame or Result
        Given a result, it repeats whatever made that result on the same rows, a refit or a stepwise search included.
    folds : int
    seed : int
        For the folds, and for the tuner unless `data` is a result.
    times : list of float, optional
        For the Brier scores. By default, 50 times from the 10th to the 90th percentile of the event times.
    jobs, progress
        As in :meth:`Result.bootstrap`.
    **model
        The arguments of :func:`select`. With `lam`, or with ``penalty=None``, those of :func:`fit`.

    Returns
    -------
    Validation
    """
    count, seed = options.whole_number("folds", folds, 2), options.whole_number("seed", seed)
    title = "Folds" if options.flag("progress", progress) else None
    if isinstance(data, Result):
        if model:
            raise DataError(f"A result is validated as it was made, so leave out {listing(model)}, or give the data.")
        procedure, cohort = data._procedure, data._cohort
        procedure.check_repeatable()
    elif model.get("lam") is None and model.get("penalty", "alasso") is not None:
        model.pop("lam", None)
        procedure, cohort = plan("select", data, seed=seed, **model)
    else:
        procedure, cohort = plan("fit", data, **model)
    grid = _brier_times(cohort.observed, times)
    parts = draws.folds(cohort.observed, count, np.random.default_rng(seed))
    tasks = [(number, *pair) for number, pair in enumerate(parts, 1)]
    done = repeat(held_out.predict, (procedure, replace(cohort)), tasks, jobs, title)  # the copy has nothing compiled
    found = Validation(cohort.observed, tuple(done), grid, seed, cohort.time_name)
    if found._n_replaced > 0.05 * cohort.observed.copies.sum():
        warn(found._replacement_note)
    return found


def _brier_times(observed: Observations, times: ArrayLike | None) -> Array | None:
    if obstacle := obstacle_to_brier(observed):
        if times is not None:
            raise DataError(f"`times` cannot be used. {obstacle}")
        return None
    end = observed.time.max()
    if times is None:
        first, last = measures.event_quantiles(observed, [0.1, 0.9])
        grid = np.unique(np.linspace(first, last, 50))
        return grid[grid < end] if grid[0] < end else np.array([end / 2])
    grid = np.unique(options.numbers("times", times))
    if grid[-1] >= end:
        raise DataError(f"`times` must come before the end of follow-up, {end:g}, but one is {grid[-1]:g}.")
    return grid

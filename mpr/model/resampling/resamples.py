"""The procedure, repeated on resampled rows.

Each keeps the columns that the result has: its reference levels, knots, centres and stand-ins for missing values. It
keeps the reference time too. All else is learnt again. Even so, what a coefficient means depends on which others were
selected beside it, and `same_ratio` allows for that.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpr.cohort.cohort import Cohort
from mpr.errors import ConvergenceError, DataError
from mpr.kernel.jit import Array
from mpr.model.procedure.procedure import Run
from mpr.model.resampling import draws, narrowing
from mpr.model.resampling.narrowing import Gap
from mpr.model.resampling.repeat import repeat
from mpr.model.result import Result


class Kept(NamedTuple):
    """The coefficients that a fit selected: their places among the result's, and their values in the data's units."""

    columns: np.ndarray
    values: Array


class Resample(NamedTuple):
    coef: Kept  # in the result's family
    family: str  # the one that this resample chose, and predicts by
    chosen: Kept  # in that family
    gaps: list[Gap]


def run_all(result: Result, count: int, seed: int, jobs: int | None, progress: bool) -> list[Resample | str]:
    """Each resample's fit, or why it gave none. Each has its own random numbers, whichever worker draws them."""
    result._procedure.check_repeatable()
    # Columns that the whole data cannot tell apart are the procedure's affair, as they were for the result.
    exempt = {int(gap.columns[0]) for gap in narrowing.gaps(result._cohort)}
    seeds = np.random.SeedSequence(seed).spawn(count)
    return repeat(_attempt, (result, exempt), seeds, jobs, "Resamples" if progress else None)


def _attempt(shared: tuple[Result, set[int]], seed: np.random.SeedSequence) -> Resample | str:
    try:
        return _fit(*shared, np.random.default_rng(seed))
    except (ConvergenceError, DataError) as error:
        return str(error)


def _fit(result: Result, exempt: set[int], rng: np.random.Generator) -> Resample:
    cohort = _same_coefficients(result._cohort, draws.resample(result._cohort.observed, rng))
    if not cohort.observed.n_events:
        raise DataError("The resample has no events.")
    gaps = [gap for gap in narrowing.gaps(cohort) if gap.columns[0] not in exempt]
    narrowed, positions = narrowing.without(cohort, gaps)

    def kept(run: Run) -> Kept:
        selected = run.estimate.selected
        values = run.cohort.in_data_units(run.estimate.theta)[selected]
        if not np.isfinite(values).all():
            raise ConvergenceError("The estimates overflow in the data's units. Rescale the covariates or the time.")
        return Kept(positions[selected], values)

    chosen = result._procedure.run(narrowed)
    own = chosen
    if chosen.cohort.family != result.family:  # another family's coefficients are other quantities
        own = result._procedure._replace(family=result.family).run(narrowed)
    if any(shared.component == "scale" for shared in own.held.shared):
        gaps += _without_events(cohort, exempt | {int(gap.columns[0]) for gap in gaps})
    return Resample(kept(own), chosen.cohort.family, kept(chosen), gaps)


def _without_events(cohort: Cohort, known: set[int]) -> list[Gap]:
    """An unpenalised search gives a level with no events the others' scale. That is no estimate of its own."""
    among_events = narrowing.gaps(cohort.take(np.flatnonzero(cohort.observed.failed)))
    return [gap for gap in among_events if gap.columns[0] < cohort.shape_start and gap.columns[0] not in known]


def _same_coefficients(cohort: Cohort, part: draws.Part) -> Cohort:
    scale, shape = cohort.designs
    reference = cohort.median_time if cohort.reference == "median" else cohort.reference
    return replace(cohort, encodings=(scale.encoding, shape.encoding), reference=reference).take(*part)

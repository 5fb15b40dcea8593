"""Finds the rows whose fitted distribution has collapsed round a few events, and the part of the shape to blame."""

import numpy as np

from mpr.cohort.cohort import Cohort
from mpr.kernel.jit import Array
from mpr.model.procedure import cells, rare_levels
from mpr.model.procedure.held import Held, Shared
from mpr.selection.estimate import Estimate

#: A narrow distribution is believed if it rests on this many events at different times.
WITNESSES = 6
#: A cell with fewer has collapsed if it is this many times narrower than the typical row.
NARROW_CELL = 5
#: So has any row that is this many times narrower than the witnesses. Covariates that act strongly on the shape, as the
#: paper's do, leave rows far out in good faith: in its simulation, up to about 9 times.
NARROW_ROW = 15


def to_share(cohort: Cohort, estimate: Estimate, held: Held) -> list[Shared]:
    """What must share its shape for this fit to have no spike, beyond what is `held` already."""
    alpha = estimate.theta[cohort.shape_start :]
    if not alpha[1:].any():
        return []
    sharpness = _sharpness(cohort, estimate.theta)
    typical = max(0.0, np.median(sharpness))
    if not sharpness.max() > typical + np.log(NARROW_CELL):
        return []

    design = cohort.designs[1]
    terms = [term for term in design.encoding.terms if alpha[term.columns].any()]
    found = []
    for term, own in rare_levels.doubtful(cohort, design, WITNESSES, among=terms):
        mean = np.bincount(own.of, sharpness) / np.bincount(own.of)
        few = cells.have_few_events(own.of, cohort.observed, WITNESSES)
        found += rare_levels.shared("shape", term, own, few & (mean > typical + np.log(NARROW_CELL)))
    found = held.lacks(found)
    if found:
        return found

    row = sharpness.argmax()
    if sharpness[row] <= np.log(NARROW_ROW):  # the witnesses cannot lower that limit, so they need not be found
        return []
    if sharpness[row] > _witnessed(cohort, sharpness) + np.log(NARROW_ROW):
        culprit = max(terms, key=lambda term: abs(alpha[term.columns] @ design.matrix[term.columns, row]))
        return [Shared("shape", culprit.name)]
    return []


def _sharpness(cohort: Cohort, theta: Array) -> Array:
    """The logarithm of each row's t h(t) / H(t), which for a Weibull is its shape, and is 1 for a constant hazard.

    It is taken at the row's median, or at the end of follow-up if that comes first.
    """
    family, split = cohort.problem.curves, cohort.shape_start
    kept = theta != 0
    scale, shape = cohort.designs
    predictors = (
        theta[:split][kept[:split]] @ scale.matrix[kept[:split]],
        theta[split:][kept[split:]] @ shape.matrix[kept[split:]],
    )
    with np.errstate(all="ignore"):
        time = np.fmin(family.time_at(np.log(2), *predictors), cohort.observed.last_seen.max())
        sharpness = (
            np.log(time) + family.log_hazard(time, *predictors) - family.log_cumulative_hazard(time, *predictors)
        )
    return np.where(np.isfinite(sharpness), sharpness, 0.0)  # a median that underflows belongs to a very flat curve


def _witnessed(cohort: Cohort, sharpness: Array) -> float:
    """The greatest sharpness that enough events reach, and at least that of a constant hazard."""
    events = np.flatnonzero(cohort.observed.failed)
    if len(events) > cells.PLENTY:  # so many are witnesses enough, however their times are tied
        events = events[np.argpartition(-sharpness[events], cells.PLENTY)[: cells.PLENTY]]
    events = events[np.argsort(-sharpness[events])]
    first_at_each_time = np.sort(np.unique(cohort.observed.last_seen[events], return_index=True)[1])
    last_witness = first_at_each_time[WITNESSES - 1] if len(first_at_each_time) >= WITNESSES else -1
    return max(0.0, sharpness[events[last_witness]])

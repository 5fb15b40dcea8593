"""The warnings that follow a run. A procedure itself never warns, since resamples would repeat it by the hundred."""

import numpy as np

from mpr.cohort.design.bends import BEND_COLUMN
from mpr.errors import listing, warn
from mpr.model.procedure import cells, collinear, rare_levels
from mpr.model.procedure.procedure import Run

#: A search is warned of if more than the first share of its fits failed. Without an MLE some are bound to, so the
#: second share applies, provided that the search kept something.
SOME_FAILED = 0.1
MOST_FAILED = 0.5
#: A level with no events is remarkable if this many were to be expected: chance gives none about 1 time in 20.
EXPECTED_EVENTS = 3


def warn_of(run: Run) -> None:
    _failed_fits(run)
    _repeats(run)
    _spikes(run)
    if run.procedure.penalty or run.procedure.kind != "fit":  # a plain fit's errors are as wide as they should be
        _entangled(run)
    if message := effects_out_of_reach(run):
        warn(message)


def _failed_fits(run: Run) -> None:
    estimate = run.estimate
    found_nothing = not (estimate.selected & run.cohort.problem.is_slope).any()
    tolerated = SOME_FAILED if estimate.from_mle or found_nothing else MOST_FAILED
    if estimate.n_failed > tolerated * estimate.n_tried:
        advice = "Try fewer terms in the shape."
        if run.procedure.penalty == "scad" and not estimate.from_mle:
            advice = "SCAD lets an estimate with no finite maximum run away, which the adaptive LASSO does not."
        warn(
            f"{estimate.n_failed} of the {estimate.n_tried} fits tried did not converge. None of them was chosen, but "
            f"a better model may have been missed. {advice}"
        )


def _repeats(run: Run) -> None:
    lines = [repeat for repeat in run.held.repeats if not BEND_COLUMN.fullmatch(repeat.column)]
    pairs = dict.fromkeys(f"{repeat.column} repeats {repeat.original}" for repeat in lines)
    if pairs:
        warn(
            f"Some columns repeat others, but for a unit or an origin: {listing(pairs)}. "
            "Their effects cannot be told apart, so each repeat was left out, and the other stands for both."
        )


def _spikes(run: Run) -> None:
    terms = [each.term for each in run.held.shared if not each.cells]
    if terms:
        warn(
            f"With {listing(terms)} in the shape, the fitted distribution of a few rows collapsed to a spike. So the "
            "shape was fitted without. Look for an outlying value, or a very small group."
        )


def _entangled(run: Run) -> None:
    terms = collinear.entangled(run.cohort, run.estimate.selected)
    if terms:
        warn(
            f"The terms {listing(terms)} were kept together, but are almost collinear. How their joint effect is split "
            "between them cannot be trusted, and nor can their p-values. Take one out of the formula."
        )


def effects_out_of_reach(run: Run) -> str | None:
    """An unpenalised search cannot show the effect of a level with no events, which may be the strongest of all."""
    if not run.procedure.is_subset_search:
        return None
    cohort, observed = run.cohort, run.cohort.observed
    exposure = observed.copies * observed.at_risk
    names: list[str] = []
    for _, own in rare_levels.doubtful(cohort, cohort.designs[0], 1):
        expected = observed.n_events * np.bincount(own.of, exposure) / exposure.sum()
        names += own.names(np.flatnonzero((cells.events(own.of, observed) == 0) & (expected >= EXPECTED_EVENTS)))
    if not names:
        return None
    return (
        f"There are no events where {listing(names)}, though several were to be expected. That effect may be "
        "strong, but it has no finite estimate, so a model without a penalty cannot show it. Merge the level with "
        "another, or use a penalised `select`."
    )

"""A level with too few events to bound a shape of its own takes the shape that the others share.

With one event, the likelihood rises without limit as the level's distribution narrows to a spike at that time, and any
criterion rewards that. So a level needs `LEAST_EVENTS` events at different times. The shape predictor of one that lacks
them is the mean, over people, of the other levels'. That does not depend on which level is the reference. A 0/1 column
is a factor of two levels, and in an interaction a rare combination gets what its main effects give it.

`spikes` checks the fit afterwards, for what this rule cannot foresee.
"""

from collections.abc import Iterator

import numpy as np

from mpr.cohort.cohort import Cohort
from mpr.cohort.design.encoding import Term
from mpr.cohort.design.matrix import Design
from mpr.kernel.jit import Mask
from mpr.model.procedure import cells
from mpr.model.procedure.held import Shared
from mpr.selection.observations import Observations

#: Two events that fall close together make a spike too, and about one pair in ten does.
LEAST_EVENTS = 3
#: So many events are enough to clear nearly every column of suspicion at a glance.
GLANCE = 128


def in_shape(cohort: Cohort, least: int) -> list[Shared]:
    """The cells that have fewer than `least` events for each coefficient that they would have in the shape."""
    found = []
    for term, own in doubtful(cohort, cohort.designs[1], least):
        rare = cells.have_few_events(own.of, cohort.observed, least * (1 + own.slopes))
        found += shared("shape", term, own, rare)
    return found


def without_events(cohort: Cohort) -> list[Shared]:
    """The cells whose scale has no finite estimate, and so cannot be fitted without a penalty."""
    found = []
    for term, own in doubtful(cohort, cohort.designs[0], 1):
        found += shared("scale", term, own, cells.events(own.of, cohort.observed) == 0)
    return found


def shared(component: str, term: Term, own: cells.Cells, rare: Mask) -> list[Shared]:
    places = np.flatnonzero(rare)
    return [Shared(component, term.name, tuple(places.tolist()), own.names(places), own.least)] if len(places) else []


def doubtful(
    cohort: Cohort, design: Design, least: int, among: list[Term] | None = None
) -> Iterator[tuple[Term, cells.Cells]]:
    """The terms that may have a rare cell, with their cells."""
    clear = _plainly_common(design, cohort.observed, least)
    terms = [
        term
        for term in (design.encoding.terms if among is None else among)
        if term.columns and not (len(term.columns) == len(term.factors) == 1 and clear[term.columns[0]])
    ]
    if terms:
        divider = cells.Divider(cohort, design)
        for term in terms:
            own = divider.cells(term, least)
            if own is not None:
                yield term, own


def _plainly_common(design: Design, observed: Observations, least: int) -> list[bool]:
    """The columns in which enough events differ from the rest. There can be thousands, so all are judged at once."""
    exact = np.flatnonzero(observed.event)
    exact = exact[:: 1 + len(exact) // (4 * GLANCE)]  # an even sample of many, with some to spare for tied times
    at_different_times = exact[np.unique(observed.time[exact], return_index=True)[1]]
    values = np.sort(design.matrix[:, at_different_times[:GLANCE]], axis=1)
    # A value that most of these events share stands in the middle. One event is too few whatever `least` says.
    middle = values[:, values.shape[1] // 2 :][:, :1]
    return ((values != middle).sum(axis=1) >= max(least, 2)).tolist()

"""What aim="predict" is wary of: effects that rest on a few people, bends, and families that overfit small samples.

A penalty on standardised columns shrinks every effect by as many standard errors. A level of three people has a huge
standard error, so it can keep a huge effect, and the next person with that level gets an absurd prediction.

A standardised column's mean fourth power says how few people carry it. It is 1 for a balanced 0/1 column, 3 for a
normal one, and about 1 / p for a level with a share p of the people. So the events, divided by it, are about those that
the effect rests on.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from mpr.cohort.cohort import Cohort
from mpr.kernel.jit import Array, Indices
from mpr.model.procedure.basis import Basis
from mpr.selection.estimate import Estimate
from mpr.selection.observations import Observations

#: The penalty on an effect that rests on e events is multiplied by the square root of 1 + this / e.
EVENTS_TO_TRUST = 5.0
#: A bend's penalty is multiplied by this, since most effects are nearly straight.
BEND_PRICE = 1.5
#: In an accelerated family the coefficients are in units of log time, so the penalty rewards too narrow a distribution.
#: With fewer events than this for each degree of freedom, its criterion is too good, and its predictions too sure.
EVENTS_TO_ACCELERATE = 10


def doubt_about_family(cohort: Cohort, estimate: Estimate) -> str | None:
    """Why this fit should not be preferred to another family's, whatever its criterion."""
    if cohort.problem.family.accelerated and cohort.observed.n_events < EVENTS_TO_ACCELERATE * sum(estimate.edf):
        return "too few events to trust"
    return None


def shrunk_harder(working: Basis, cohort: Cohort) -> Basis:
    """The same model in smaller columns, whose coefficients must be larger and so pay more."""
    from scipy import sparse

    problem = working.problem
    in_scale, in_shape = np.split(problem.group, [len(problem.X)])
    is_bend = np.isin(working.term, [index for index, (_, term) in enumerate(cohort.terms) if term.line])
    scale_sizes, shape_sizes = np.split(np.where(is_bend, 1 / BEND_PRICE, 1.0), [len(problem.X)])
    for_scale = _shrinker(problem.X, in_scale, problem.observed) @ sparse.diags_array(scale_sizes)
    for_shape = _shrinker(problem.Z, in_shape, problem.observed) @ sparse.diags_array(shape_sizes)
    both = sparse.block_diag([for_scale, for_shape], "csr")
    return working._replace(
        problem=replace(problem, X=for_scale.T @ problem.X, Z=for_shape.T @ problem.Z),
        transform=both if working.transform is None else working.transform @ both,
    )


def _shrinker(columns: Array, group: Indices, observed: Observations) -> Any:
    """A sparse matrix with a block for each group. In a factor it acts on the rare levels, whatever the coding."""
    from scipy import sparse

    squares = (columns / columns[0, 0]) ** 2  # the intercept's is 1, but for the unit of the Gompertz's shape
    weights = observed.share / observed.n
    per_event = EVENTS_TO_TRUST / observed.n_events
    alone = (1 + per_event * (squares**2 @ weights)) ** -0.5
    alone[0] = 1
    shrinker = sparse.diags_array(alone, format="lil")

    _, starts, sizes = np.unique(group, return_index=True, return_counts=True)
    for start, size in zip(starts[sizes > 1], sizes[sizes > 1], strict=True):
        own = slice(start, start + size)
        block = columns[own] / columns[0, 0]
        # This matrix is to a group what the mean fourth power is to a column.
        rarity, directions = np.linalg.eigh(block * (weights * squares[own].sum(axis=0)) @ block.T)
        shrinker[own, own] = directions * (1 + per_event * rarity) ** -0.5 @ directions.T
    return shrinker.tocsr()

"""What each move would gain, foretold by score and Wald tests from one pass over the data.

The information is taken as the sum of the rows' squared scores, which is never indefinite. Only its columns for the
model's own coefficients are formed, so the cost grows in proportion to the number of candidates.
"""

import numpy as np

from mpr.kernel.jit import Array, Indices, Mask
from mpr.kernel.state import Fits
from mpr.selection.terms import Terms

#: A candidate that keeps less than this share of its information beside the model is collinear with it.
COLLINEAR = 1e-8


def gains(terms: Terms, model: Mask, theta: Array, droppable: Indices) -> Array:
    """Twice the gain in log-likelihood, with a row for each term added and a column for each of `droppable`.

    A last row is for adding nothing, and a last column for dropping nothing.
    """
    members = np.flatnonzero(model)
    score, regression, covariance = _beside_the_model(terms, model, theta)

    # Turn each droppable term's coefficients into independent z statistics.
    belongs = (terms.of[members][:, None] == droppable).astype(float)
    whitener = np.diag(covariance.diagonal() ** -0.5)
    for term in droppable[terms.size[droppable] > 1]:
        block = np.ix_(*[terms.of[members] == term] * 2)
        whitener[block] = inverse_root(covariance[block])
    z = whitener @ theta[members]
    regression = regression @ whitener

    # Dropping a term hands a candidate the part of the term's effect, and of its information, that the two share.
    belongs = np.column_stack([belongs, np.zeros(len(members))])
    statistic = (score[:, None] + (regression * z) @ belongs) ** 2 / (1 + regression**2 @ belongs)
    statistic[~terms.problem.is_slope] = 0
    added = np.vstack([np.add.reduceat(statistic, terms.first), np.zeros(belongs.shape[1])])
    return added - z**2 @ belongs


def thinned(terms: Terms, mle: Fits, weak: float) -> Mask:
    """The full model less its weakest terms, dropped one by one while a Wald statistic is below `weak` a coefficient.

    It is where backward selection would have got to, but no fit is made on the way.
    """
    model = np.ones(terms.problem.k, bool)
    theta = mle.theta[0].copy()
    covariance = np.linalg.inv(mle.I0[0])
    while True:
        droppable = terms.movable(model)[0]
        first = terms.first[droppable]
        statistic = theta[first] ** 2 / covariance[first, first]
        for place in np.flatnonzero(terms.size[droppable] > 1):
            own = slice(first[place], first[place] + terms.size[droppable[place]])
            statistic[place] = theta[own] @ np.linalg.solve(covariance[own, own], theta[own]) / (own.stop - own.start)
        statistic /= terms.effects[droppable]
        if not (statistic < weak).any():
            return model
        # Condition the normal approximation on the weakest term's being 0.
        own = terms.of == droppable[statistic.argmin()]
        regression = np.linalg.solve(covariance[own][:, own], covariance[own]).T
        theta -= regression @ theta[own]
        covariance -= regression @ covariance[own]
        model[own] = False


def _beside_the_model(terms: Terms, model: Mask, theta: Array) -> tuple[Array, Array, Array]:
    """Each coefficient's score and its regression on the members' scores, both standardised; and their covariance."""
    problem = terms.problem
    members = np.flatnonzero(model)
    U = problem.by_row(theta)[1]
    U_each = U / problem.observed.multiplier
    member_scores = np.array([problem.column(j) * U_each[problem.component[j]] for j in members.tolist()])

    components = list(zip((problem.X, problem.Z), U, U * U_each, strict=True))
    score = np.concatenate([columns @ u for columns, u, _ in components])
    cross = np.vstack([columns @ (member_scores * u).T for columns, u, _ in components])
    own = np.concatenate([np.einsum("ji,ji,i->j", columns, columns, weight) for columns, _, weight in components])

    among_members = cross[members]
    covariance = np.linalg.inv(among_members + COLLINEAR * np.diag(among_members.diagonal()))
    regression = cross @ covariance
    left = own - (regression * cross).sum(axis=1)
    scale = np.maximum(left, COLLINEAR * own + np.finfo(float).tiny) ** -0.5
    standardised = np.column_stack([score, regression]) * scale[:, None]

    outside = ~model[terms.first]
    for term in np.flatnonzero(outside & (terms.size > 1)):
        rows = slice(terms.first[term], terms.first[term] + terms.size[term])
        columns, _, weight = components[problem.component[rows.start]]
        start = rows.start - problem.component[rows.start] * len(problem.X)
        columns = columns[start : start + terms.size[term]]
        information = (columns * weight) @ columns.T - regression[rows] @ cross[rows].T
        standardised[rows] = inverse_root(information) @ np.column_stack([score[rows], regression[rows]])
    return standardised[:, 0], standardised[:, 1:], covariance


def inverse_root(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    floor = COLLINEAR * abs(values[-1]) + np.finfo(float).tiny
    return (vectors * np.maximum(values, floor) ** -0.5) @ vectors.T

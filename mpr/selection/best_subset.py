"""The search for the model whose unpenalised fit has the least criterion.

The penalty proposes models, and each is judged without it. The best few are then improved by adding, dropping and
swapping terms. Only the moves that `screening` finds promising are fitted.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from mpr.selection import screening, tuner
from mpr.selection.estimate import Estimate
from mpr.selection.penalised import Penalised
from mpr.selection.search import Search, dimension
from mpr.selection.stepwise import Descent, Model
from mpr.selection.terms import NONE, Moves, Terms

#: How many of the penalty's models are fitted without it, and how many of those are then improved.
PROPOSALS = 24
STARTS = 3
#: On the way down from the full model, terms worth less than this share of their price go without a fit.
WEAK = 0.5
#: If that leaves this many more coefficients than the best proposal has, the full model was too overfitted to guide.
LONGEST_WAY_DOWN = 25
#: The moves fitted at each step. Before a descent ends, it tries the next `LAST_ROUND` too.
FIRST_ROUND = 3
LAST_ROUND = 16
#: The screen is not out by more than this, so a move that it expects to lose as much is never fitted.
HOPELESS = 10.0


def planned_fits(penalised: Penalised, separate: bool) -> int:
    """The total that `best_subset` reports to `on_fits`. Each descent counts as a generation."""
    from_empty_and_full = 2
    return tuner.POPULATION * (tuner.SURVEY[dimension(penalised, separate)] + STARTS + from_empty_and_full)


def best_subset(
    terms: Terms, penalised: Penalised, separate: bool, seed: int, on_fits: Callable[[int], object]
) -> Estimate:
    """The best end of the descents from the penalty's best models, the empty model, and the thinned full model."""
    descent = Descent(terms, _promising_moves)
    empty = descent.fitted(terms.smallest)
    from_mle = penalised.mle is not None
    if not terms.optional.any():
        return descent.best_end([empty], from_mle)

    search = Search(penalised, separate, on_fits)
    tuner.survey(search, np.random.default_rng(seed))
    starts = [*islice(_best_proposals(descent, search, empty), STARTS), empty]
    if penalised.mle:
        thinned = screening.thinned(terms, penalised.mle, WEAK * penalised.price)
        if thinned.sum() <= starts[0].coefficients.sum() + LONGEST_WAY_DOWN:
            starts += descent.confirmed(descent.roughly_fitted(thinned[None], penalised.mle.theta[0]))

    def counted() -> Iterator[Model]:
        for start in starts:
            yield start
            on_fits(tuner.POPULATION)

    return descent.best_end(counted(), from_mle)


def _best_proposals(descent: Descent, search: Search, empty: Model) -> Iterator[Model]:
    terms, problem, mle = descent.terms, descent.problem, search.candidates.penalised.mle
    completed = map(terms.completed, search.best_models(PROPOSALS))
    distinct = {model.tobytes(): model for model in completed}
    models = np.array([model for model in distinct.values() if (model & problem.is_penalised).sum() <= descent.cap])
    rough: list[Model] = []
    if len(models):
        start = mle.theta[0] if mle else empty.theta
        for batch in problem.batches(models, int(models.sum(axis=1).max())):
            rough += descent.roughly_fitted(batch, start)
    return descent.confirmed(rough)


def _promising_moves(descent: Descent, model: Model) -> Iterator[Moves]:
    terms = descent.terms
    droppable, addable = terms.movable(model.coefficients)
    if not (len(droppable) or len(addable)):
        return
    gains = screening.gains(terms, model.coefficients, model.theta, droppable)

    # Every pair of a term to add, or none, with a term to drop, or none. The last pair would change nothing.
    add = np.append(addable, NONE)
    drop = np.append(droppable, NONE)
    moves = Moves(np.tile(drop, len(add)), np.repeat(add, len(drop))).take(slice(-1))
    extra_cost = terms.cost_after(model.coefficients, moves) - terms.cost(model.coefficients)
    change = extra_cost - gains[add].ravel()[:-1]  # in the criterion, as the screen foretells it

    hopeful = np.flatnonzero((change < HOPELESS) & descent.within_cap(model, moves) & _keep_parts(terms, moves))
    ranked = hopeful[np.argsort(change[hopeful], kind="stable")]
    # Single moves come first, as in stepwise selection. Swaps are for getting on where that would stop.
    is_swap = (moves.add[ranked] != NONE) & (moves.drop[ranked] != NONE)
    singles, swaps = ranked[~is_swap], ranked[is_swap]
    yield moves.take(singles[:FIRST_ROUND])
    yield moves.take(np.append(singles[FIRST_ROUND:][:LAST_ROUND], swaps[:LAST_ROUND]))


def _keep_parts(terms: Terms, moves: Moves) -> np.ndarray | bool:
    """False for a swap that drops a part of the term that it adds."""
    if not len(terms.needs):
        return True
    term, part = terms.needs.T
    base = len(terms.first) + 1  # so that each pair, with NONE too, has a number of its own
    return np.isin(moves.add * base + moves.drop, term * base + part, invert=True)

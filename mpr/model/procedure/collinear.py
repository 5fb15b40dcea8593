"""Columns that say the same thing. A penalty would split their effect between them, and misstate each one's error."""

import numpy as np

from mpr.cohort.cohort import COMPONENTS, Cohort
from mpr.cohort.design import hierarchy
from mpr.cohort.design.matrix import Design
from mpr.kernel.jit import Array, Mask
from mpr.model.procedure.held import Repeat
from mpr.selection.screening import inverse_root

#: Standardised columns that differ by less than this differ by rounding.
SAME = 1e-7
#: Terms are entangled if a combination of them has less than this variance: for two, a correlation above 0.99.
ENTANGLED = 0.01
#: A term takes part in that combination if it has this share of it.
INVOLVED = 0.02


def repeats(cohort: Cohort, kept: Mask | None, whole_terms: bool) -> list[Repeat]:
    """Each column that is an earlier one, or one in `keep`, with another unit or origin.

    Where `whole_terms` are chosen, a term cannot give up one column of several. A bend goes with its straight line.
    """
    kept = np.zeros(cohort.problem.k, bool) if kept is None else kept
    found = []
    for component, design, own in zip(COMPONENTS, cohort.designs, np.split(kept, [cohort.shape_start]), strict=True):
        names = design.encoding.names
        bends = {term.line: term.columns for term in design.encoding.terms if term.line}
        in_bends = {at for columns in bends.values() for at in columns}
        for copies in _sets_of_copies(design):
            if in_bends.intersection(copies):
                continue
            spared = own | _indivisible(design) if whole_terms else own
            original, *others = sorted(copies, key=lambda column: (not spared[column], column))
            if not whole_terms or _is_whole_term(design, original):
                lines = [at for at in others if not spared[at]]
                left_out = lines + [at for line in lines for at in bends.get(names[line], ())]
                found += [Repeat(component, names[at], names[original]) for at in left_out]
    return found


def _sets_of_copies(design: Design) -> list[list[int]]:
    """Copies agree in any weighted sum of their rows, up to sign. Sorting by one spares comparing all pairs."""
    columns = np.flatnonzero(~design.constant)[1:]
    if len(columns) < 2:
        return []
    to_unit_variance = design.divisor / design.spread
    weights = np.sqrt(np.arange(design.matrix.shape[1]) * np.pi) % 1 / np.sqrt(design.matrix.shape[1])
    sums = np.abs(design.matrix @ weights * to_unit_variance)[columns]
    order = sums.argsort()
    columns = columns[order].tolist()

    sets: dict[int, list[int]] = {}
    for place in np.flatnonzero(np.diff(sums[order]) < SAME):
        pair = columns[place : place + 2]
        first, second = design.matrix[pair] * to_unit_variance[pair, None]
        if min(np.abs(first - second).max(), np.abs(first + second).max()) < SAME:
            sets[pair[1]] = [*sets.pop(pair[0], pair[:1]), pair[1]]
    return sorted(sets.values(), key=min)


def _is_whole_term(design: Design, column: int) -> bool:
    return any(term.columns == [column] for term in design.encoding.terms)


def _indivisible(design: Design) -> Mask:
    """The columns that belong with others: in one term, or as an interaction and its parts."""
    terms = design.encoding.terms
    products = {whole: parts for whole, parts in hierarchy.parts(terms).items() if not terms[whole].line}
    linked = {index for whole, parts in products.items() for index in (whole, *parts)}
    found = np.zeros(len(design.centre), bool)
    for index, term in enumerate(terms):
        found[term.columns] = len(term.columns) > 1 or index in linked
    return found


def entangled(cohort: Cohort, selected: Mask) -> list[str]:
    """The selected main effects that the others all but determine. A variable's own transformations may be."""
    found: list[str] = []
    for design, own in zip(cohort.designs, np.split(selected, [cohort.shape_start]), strict=True):
        if own.sum() > 2:  # the intercept, and at least two more
            found += _entangled(design, own, cohort.observed.share)
    return list(dict.fromkeys(found))


def _entangled(design: Design, selected: Mask, share: Array) -> list[str]:
    plain = {variable.column for variable in design.encoding.formula.variables.values()}
    chosen = set(np.flatnonzero(selected).tolist())
    terms = [term for term in design.encoding.terms if not chosen.isdisjoint(term.columns) and term.name in plain]
    by_term = {term.name: sorted(chosen.intersection(term.columns)) for term in terms}
    if len(by_term) < 2:
        return []
    owner = np.array([index for index, columns in enumerate(by_term.values()) for _ in columns])
    matrix = design.matrix[[at for columns in by_term.values() for at in columns]]
    products = (matrix * share) @ matrix.T

    # With each term's own columns made orthonormal, only what is shared between terms is left.
    whitener = np.diag(products.diagonal() ** -0.5)
    for index in np.flatnonzero(np.bincount(owner) > 1):
        block = np.ix_(owner == index, owner == index)
        whitener[block] = inverse_root(products[block])
    variances, combinations = np.linalg.eigh(whitener @ products @ whitener)
    weights = np.bincount(owner, combinations**2 @ (variances < ENTANGLED))
    involved = [name for name, weight in zip(by_term, weights, strict=True) if weight > INVOLVED]
    return involved if len(involved) > 1 else []

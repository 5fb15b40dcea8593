"""The columns that a search works on, and the way back from them to the cohort's standardised columns.

They differ from the cohort's where a column is constant or repeats another, where a rare level has no coefficient of
its own, and where whole terms are penalised.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mpr.cohort.cohort import COMPONENTS, Cohort
from mpr.cohort.design import hierarchy
from mpr.cohort.design.matrix import Design
from mpr.kernel.jit import Array, Indices, Mask
from mpr.model.procedure import blocks, cells
from mpr.model.procedure.blocks import Block
from mpr.model.procedure.held import Held
from mpr.selection.estimate import Estimate
from mpr.selection.observations import Observations
from mpr.selection.problem import Problem
from mpr.selection.terms import NONE, Terms, padded


class Basis(NamedTuple):
    problem: Problem
    term: Indices  # for each working coefficient, its place in `cohort.terms`, or NONE for an intercept
    transform: Any = None  # sparse: the cohort's coefficients are this times the working ones. None if they are equal

    def to_standard(self, thetas: Array) -> Array:
        """Working coefficients as the cohort's, along the last axis."""
        return thetas if self.transform is None else (self.transform @ thetas.T).T

    def from_standard(self, theta: Array) -> Array:
        """The working coefficients that gave these."""
        if self.transform is None:
            return theta
        from scipy.sparse.linalg import spsolve

        return spsolve((self.transform.T @ self.transform).tocsc(), self.transform.T @ theta)

    def marks(self, working: Mask) -> Mask:
        """The cohort's coefficients that these working ones act on."""
        return working if self.transform is None else (abs(self.transform) @ working) > 0

    def within(self, selected: Mask, theta: Array, whole_terms: bool) -> Mask:
        """The working coefficients of a fit that has these `selected` coefficients of the cohort's."""
        if self.transform is None:
            return selected
        found = (abs(self.transform).T @ ~selected) == 0  # those that act on no dropped coefficient
        if not whole_terms:  # where the reference level shares, one working column acts on all the levels
            found &= (np.abs(self.from_standard(theta)) > blocks.NEGLIGIBLE) | ~self.problem.is_slope
        return found

    def estimate(self, working: Estimate) -> Estimate:
        if self.transform is None:
            return working
        selected = self.marks(working.selected)
        support = None if working.support is None else np.flatnonzero(selected)
        part = self.transform if support is None else self.transform[support][:, working.support]
        covariance = part @ (part @ working.covariance).T
        theta = self.to_standard(working.theta)
        return replace(working, theta=theta, selected=selected, covariance=covariance, support=support)

    def needs(self, parts: dict[int, list[int]]) -> Indices:
        """Pairs of working coefficients, of which the first needs the second. `parts` says that of whole terms."""
        own: dict[int, list[int]] = {}
        for at, term in enumerate(self.term.tolist() if parts else ()):
            own.setdefault(term, []).append(at)
        pairs = []
        for whole, lower in parts.items():
            needing = own.get(whole, [])
            if self.problem.term is not None:  # one coefficient speaks for its group
                needing = needing[:1]
            pairs += [(at, needed) for at in needing for part in lower for needed in own.get(part, ())]
        return np.array(pairs, int).reshape(-1, 2)

    def terms(self, whole: bool, parts: dict[int, list[int]]) -> Terms:
        """What a search adds and drops: `whole` terms, or else single columns."""
        slopes = self.problem.is_slope
        begins = slopes & (np.diff(self.term, prepend=NONE) != 0) if whole else slopes
        number = np.where(slopes, np.cumsum(begins) - 1, NONE)
        needs = self.needs(parts)
        return Terms(self.problem, number, np.unique(number[needs], axis=0) if len(needs) else needs)


def parts(cohort: Cohort, of_interactions: bool = True, of_powers: bool = True) -> dict[int, list[int]]:
    """`hierarchy.parts`, with terms counted through both components."""
    scale, shape = (design.encoding.terms for design in cohort.designs)
    found = hierarchy.parts(scale, of_interactions, of_powers)
    for whole, lower in hierarchy.parts(shape, of_interactions, of_powers).items():
        found[len(scale) + whole] = [len(scale) + part for part in lower]
    return found


def basis(cohort: Cohort, grouped: bool, kept: Mask | None, held: Held) -> Basis:
    """If `grouped`, each term's columns are orthonormal, and the penalty takes them together."""
    if grouped or any(held) or any(design.constant.any() for design in cohort.designs):
        found = _transformed(cohort, grouped, kept, held)
    else:
        found = Basis(cohort.problem if kept is None else replace(cohort.problem, kept=kept), _own_terms(cohort))
    # The paper's penalty takes each column on its own. Then only a bend needs another term: its straight line.
    needs = found.needs(parts(cohort, of_interactions=grouped, of_powers=grouped))
    return found._replace(problem=replace(found.problem, needs=needs)) if len(needs) else found


def _transformed(cohort: Cohort, grouped: bool, kept: Mask | None, held: Held) -> Basis:
    from scipy import sparse

    transforms, owners, columns = [], [], []
    first_term = 0
    for component, design in zip(COMPONENTS, cohort.designs, strict=True):
        by_term = _blocks(cohort, component, design, held)
        if grouped:
            by_term = _canonical(_orthonormal(by_term, design, cohort.observed), design.matrix, cohort.observed)
        transforms.append(_transform(by_term, len(design.centre)))
        columns.append(transforms[-1].T @ design.matrix)
        owners += [NONE, *(first_term + index for index, block in by_term.items() for _ in range(block.width))]
        first_term += len(design.encoding.terms)

    term = np.array(owners)
    if kept is not None:
        term_is_kept = np.array([kept[each.columns].any() for _, each in cohort.terms], bool)
        kept = padded(term_is_kept)[term]
    problem = replace(cohort.problem, X=columns[0], Z=columns[1], term=term if grouped else None, kept=kept)
    return Basis(problem, term, sparse.block_diag(transforms, "csr"))


def _own_terms(cohort: Cohort) -> Indices:
    owners: list[int] = []
    first_term = 0
    for design in cohort.designs:
        terms = design.encoding.terms
        owners += [NONE, *(index for index, term in enumerate(terms, first_term) for _ in term.columns)]
        first_term += len(terms)
    return np.array(owners)


def _blocks(cohort: Cohort, component: str, design: Design, held: Held) -> dict[int, Block]:
    """Each term's columns, by its place in the formula. A term with none is left out."""
    terms, names = design.encoding.terms, design.encoding.names
    repeated = {repeat.column for repeat in held.repeats if repeat.component == component}
    usable = [not constant and name not in repeated for constant, name in zip(design.constant, names, strict=True)]
    found = {index: blocks.plain([at for at in term.columns if usable[at]]) for index, term in enumerate(terms)}

    rare = rare_rows(cohort, component, design, held)
    lower = hierarchy.parts(terms) if rare else {}
    for index in sorted(rare, key=lambda index: len(lower.get(index, ()))):  # each after its parts
        own_parts = lower.get(index, [])
        if not own_parts and len(terms[index].columns) == 1:  # it marks the rare rows, and has nothing else to say
            found[index] = blocks.plain([])
        elif found[index].width:
            known = blocks.joined([found[part] for part in own_parts])
            part_columns = [at for part in own_parts for at in terms[part].columns if usable[at]]
            share = cohort.observed.share
            found[index] = blocks.sharing(found[index], known, part_columns, rare[index], design.matrix, share)
    return {index: block for index, block in found.items() if block.width}


def rare_rows(cohort: Cohort, component: str, design: Design, held: Held) -> dict[int, Mask]:
    """For each term that has any, the rows that it gives no coefficient of their own. Those of its parts count."""
    shared = [each for each in held.shared if each.component == component]
    if not shared:
        return {}
    terms = design.encoding.terms
    place = {term.name: index for index, term in enumerate(terms)}
    divider = cells.Divider(cohort, design)
    rare: dict[int, Mask] = {}
    for each in shared:
        index = place[each.term]
        own = divider.cells(terms[index], each.least) if each.cells else None
        rows = np.ones(len(cohort.observed), bool) if own is None else np.isin(own.of, each.cells)
        rare[index] = rows | rare.get(index, False)
    for whole, lower in hierarchy.parts(terms).items():
        for part in rare.keys() & lower:
            rare[whole] = rare[part] | rare.get(whole, False)
    return rare


def borrowed(cohort: Cohort, held: Held) -> Mask:
    """The coefficients that act on rare rows alone. Their values come from other rows, so there is nothing to test."""
    found = []
    for component, design in zip(COMPONENTS, cohort.designs, strict=True):
        own = np.zeros(len(design.centre), bool)
        for index, rare in rare_rows(cohort, component, design, held).items():
            columns = design.encoding.terms[index].columns
            elsewhere = design.matrix[columns][:, ~rare]
            own[columns] = (elsewhere == elsewhere[:, :1]).all(axis=1)
        found.append(own)
    return np.concatenate(found)


def _orthonormal(by_term: dict[int, Block], design: Design, observed: Observations) -> dict[int, Block]:
    lower = hierarchy.parts(design.encoding.terms)
    found = dict(by_term)
    for index, block in by_term.items():
        own_parts = [by_term[part] for part in lower.get(index, ()) if part in by_term]
        if own_parts or len(block.used) > 1:
            found[index] = blocks.orthonormal(block, blocks.joined(own_parts), design.matrix, observed.share)
    return {index: block for index, block in found.items() if block.width}


def _canonical(by_term: dict[int, Block], matrix: Array, observed: Observations) -> dict[int, Block]:
    """The terms in an order, and each one's columns turned to a direction, that the outcomes alone decide.

    An exact fit depends on neither. But a search compares rough fits, and would end a little apart for each coding.
    """
    log_time = np.log(observed.last_seen)
    guide = observed.share * (log_time - np.average(log_time, weights=observed.share))
    along_guide = matrix @ guide
    turned, strength = {}, {}
    for index, block in by_term.items():
        if len(block.used) == 1:  # as wide data have by the thousand
            turned[index] = block
            strength[index] = abs(along_guide[block.used[0]])
            continue
        columns = block.columns(matrix)
        turned[index] = Block(block.used, block.weights @ np.linalg.eigh(columns * guide @ columns.T)[1])
        strength[index] = np.linalg.norm(columns @ guide)
    return {index: turned[index] for index in sorted(turned, key=lambda index: -strength[index])}


def _transform(by_term: dict[int, Block], count: int) -> Any:
    """One component's blocks side by side, after the intercept."""
    from scipy import sparse

    rows, places, values = [0], [0], [1.0]
    width = 1
    for block in by_term.values():
        for column, weights in zip(block.used, block.weights.tolist(), strict=True):
            for place, weight in enumerate(weights, width):
                if weight:
                    rows.append(column)
                    places.append(place)
                    values.append(weight)
        width += block.width
    return sparse.csr_array((values, (rows, places)), (count, width))

"""The columns that a search works on, and the way back from them to the cohort's standardised columns."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mpr.cohort.cohort import Cohort
from mpr.cohort.design.matrix import Design
from mpr.kernel.jit import Array, Mask
from mpr.selection.estimate import Estimate
from mpr.selection.observations import Observations
from mpr.selection.problem import Problem

#: A direction that has less than this share of a column's length is rounding error.
NEGLIGIBLE = 1e-8
#: A term's place in the formula, the cohort's columns that it uses, and their weights in its working columns.
Block = tuple[int, list[int], Array]
POWER = re.compile(r"I\((.+?) ?\*\* ?([2-9])\)")


class Basis(NamedTuple):
    problem: Problem
    term: np.ndarray | None = None  # for each working coefficient, its place in `cohort.terms`, or -1
    transform: Any = None  # sparse: the cohort's coefficients are this times the working ones. None if they are equal

    def to_standard(self, thetas: Array) -> Array:
        """Working coefficients as the cohort's, along the last axis."""
        return thetas if self.transform is None else (self.transform @ thetas.T).T

    def estimate(self, working: Estimate) -> Estimate:
        if self.transform is None:
            return working
        selected = abs(self.transform) @ working.selected > 0
        support = None if working.support is None else np.flatnonzero(selected)
        part = self.transform if support is None else self.transform[support][:, working.support]
        covariance = part @ (part @ working.covariance).T
        theta = self.to_standard(working.theta)
        return replace(working, theta=theta, selected=selected, covariance=covariance, support=support)


def basis(cohort: Cohort, grouped: bool, kept: Mask | None) -> Basis:
    """The cohort's own columns, less any that are constant; or, if `grouped`, orthonormal ones for each term."""
    if not grouped and not any(design.constant.any() for design in cohort.designs):
        return Basis(cohort.problem if kept is None else replace(cohort.problem, kept=kept))
    from scipy import sparse

    (first, in_scale), (second, in_shape) = (_transform(design, cohort, grouped) for design in cohort.designs)
    term = np.append(in_scale, np.where(in_shape < 0, -1, in_shape + len(cohort.designs[0].encoding.terms)))
    if kept is not None:
        kept = np.array([*(kept[each.columns].any() for _, each in cohort.terms), False])[term]
    X, Z = (part.T @ design.matrix for part, design in zip((first, second), cohort.designs, strict=True))
    problem = replace(cohort.problem, X=X, Z=Z, term=term if grouped else None, kept=kept)
    return Basis(problem, term, sparse.block_diag([first, second], "csr"))


def _transform(design: Design, cohort: Cohort, grouped: bool) -> tuple[Any, np.ndarray]:
    """One component's transform, and the term of each of its working columns."""
    from scipy import sparse

    terms, varies, root = design.encoding.terms, (~design.constant).tolist(), np.sqrt(cohort.observed.share)
    columns = [[at for at in term.columns if varies[at]] for term in terms]
    blocks = [(index, own, np.eye(len(own))) for index, own in enumerate(columns) if own]
    if grouped:
        parts = _parts([term.factors for term in terms])
        for place, (index, own, _) in enumerate(blocks):
            if len(used := own + [at for part in parts[index] for at in columns[part]]) > 1:
                weighted = design.matrix[used] * root
                blocks[place] = index, used, _orthonormal(weighted[: len(own)], weighted[len(own) :])
        blocks = _canonical(blocks, design.matrix, cohort.observed)
    rows, places, values, owners = [0], [0], [1.0], [-1]
    for index, used, block in blocks:
        for row, place in zip(*block.nonzero(), strict=True):
            rows.append(used[row])
            places.append(len(owners) + place)
            values.append(block[row, place])
        owners += [index] * block.shape[1]
    return sparse.csr_array((values, (rows, places)), (len(varies), len(owners))), np.array(owners)


def _canonical(blocks: list[Block], matrix: Array, observed: Observations) -> list[Block]:
    """The terms in an order, and each one's columns turned to a direction, that the outcomes alone decide.

    An exact fit depends on neither. But a search compares rough fits, and would end a little apart for each coding.
    """
    log_time = np.log(observed.last_seen)
    guide, found = observed.share * (log_time - np.average(log_time, weights=observed.share)), []
    for index, used, block in blocks:
        columns = block.T @ matrix[used]
        turned = block @ np.linalg.eigh(columns * guide @ columns.T)[1] if len(columns) > 1 else block
        found.append((np.linalg.norm(columns @ guide), (index, used, turned)))
    return [block for _, block in sorted(found, key=lambda pair: -pair[0])]


def _orthonormal(own: Array, others: Array) -> Array:
    """Weights on `own` and then `others`, for an orthonormal basis of what `own` adds to them.

    What an interaction adds to its main effects is the same whatever the reference levels and the origins.
    """
    length = np.linalg.norm(own[0])  # that of every standardised column
    explained = np.linalg.lstsq(others.T, own.T, rcond=NEGLIGIBLE)[0]
    explained[np.abs(explained) < 1e-12] = 0  # as in a balanced design, where the main effect is then not needed
    _, sizes, directions = np.linalg.svd((own - explained.T @ others).T / length, full_matrices=False)
    weights = directions[sizes > NEGLIGIBLE].T / sizes[sizes > NEGLIGIBLE]
    return np.vstack([weights, -explained @ weights])


def _powers(factors: tuple[str, ...]) -> Counter[str]:
    """The power of each variable in a term, so that I(x**2) counts as x times x."""
    found: Counter[str] = Counter()
    for factor in factors:
        power = POWER.fullmatch(factor)
        found[power[1] if power else factor] += int(power[2]) if power else 1
    return found


def _degree(factors: tuple[str, ...]) -> int:
    return 1 if len(factors) == 1 and "**" not in factors[0] else _powers(factors).total()


def _parts(terms: list[tuple[str, ...]]) -> list[list[int]]:
    """For each term, the lower ones that it is built on: its main effects, or the lower powers."""
    products = [index for index, factors in enumerate(terms) if _degree(factors) > 1]
    powers, using = [_powers(factors) for factors in terms] if products else [], dict[str, list[int]]()
    for index, power in enumerate(powers):
        using.setdefault(next(iter(power)), []).append(index)
    found: list[list[int]] = [[] for _ in terms]
    for index in products:
        found[index] = [
            other for name in powers[index] for other in using.get(name, ()) if powers[other] < powers[index]
        ]
    return found

"""Rows that lack a rare level cannot estimate every column. They are fitted without the columns that they cannot."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mpr.cohort.cohort import Cohort
from mpr.cohort.design.encoding import Columns, Encoding
from mpr.cohort.design.matrix import Design
from mpr.kernel.jit import Array

COLLINEAR = 1e-10  # the share of a column's variance that the others leave unexplained
NO_WEIGHT = 1e-7  # a column's weight in a gap that is only rounding


class Gap(NamedTuple):
    """A weighted sum of columns that is 0 in every row, so that their coefficients cannot be told apart.

    The first column is the one to leave out. Columns are counted through both components.
    """

    columns: np.ndarray
    weights: Array


def gaps(cohort: Cohort) -> list[Gap]:
    scale, shape = cohort.designs
    first = _gaps(scale)
    second = first if scale.encoding is shape.encoding else _gaps(shape)
    return first + [Gap(columns + cohort.shape_start, weights) for columns, weights in second]


def _gaps(design: Design) -> list[Gap]:
    """Constant columns, and those that repeat others of their term or its parts, as when the reference is absent."""
    usable = ~design.constant
    found = [_with_intercept(design, np.array([column]), np.ones(1)) for column in np.flatnonzero(~usable)]
    terms = design.encoding.terms
    for term in (term for term in terms if len(term.columns) > 1 or len(term.factors) > 1):
        parts = [part for part in terms if set(part.factors) < set(term.factors)] if len(term.factors) > 1 else []
        block = np.array([*(column for part in parts for column in part.columns), *term.columns[::-1]], int)
        block = block[usable[block]]
        size = np.linalg.norm(design.matrix[block], axis=1)
        for position, weights in _dependent(design.matrix[block] / size[:, None]):
            involved = np.flatnonzero(np.abs(weights) > NO_WEIGHT)[::-1]
            usable[block[position]] = False
            found.append(_with_intercept(design, block[involved], (weights / size / design.divisor[block])[involved]))
    return found


def _dependent(vectors: Array) -> list[tuple[int, Array]]:
    """Each of these unit vectors that the earlier ones span, with the weights that make their sum 0."""
    products = vectors @ vectors.T
    basis = np.zeros_like(products)
    found = []
    for position in range(len(vectors)):
        weights = -(basis @ products[position]) @ basis
        weights[position] = 1.0
        left = weights @ products @ weights
        if left < COLLINEAR:
            found.append((position, weights))
        else:
            basis[position] = weights / np.sqrt(left)
    return found


def _with_intercept(design: Design, columns: np.ndarray, weights: Array) -> Gap:
    """The gap of columns whose weighted sum is constant."""
    means = weights * design.centre[columns]
    if abs(means.sum()) <= 1e-9 * np.abs(means).sum():
        return Gap(columns, weights)
    return Gap(np.append(columns, 0), np.append(weights, -means.sum()))


def without(cohort: Cohort, found: list[Gap]) -> tuple[Cohort, np.ndarray]:
    """The cohort less the first column of each gap, and the positions of the columns that it keeps."""
    kept = np.ones(len(cohort.labels), bool)
    kept[[gap.columns[0] for gap in found]] = False
    if found:
        scale, shape = (design.encoding for design in cohort.designs)
        narrowed = _narrowed(scale, kept[: len(scale.names)]), _narrowed(shape, kept[len(scale.names) :])
        cohort = replace(cohort, encodings=narrowed)
    return cohort, np.flatnonzero(kept)


@dataclass(frozen=True)
class _Narrowed(Encoding):
    whole: Encoding = field(kw_only=True)
    kept: np.ndarray = field(kw_only=True, compare=False)

    def matrix(self, columns: Columns, rows: int) -> Array:
        return self.whole.matrix(columns, rows)[self.kept]


def _narrowed(whole: Encoding, kept: np.ndarray) -> Encoding:
    position = (np.cumsum(kept) - 1).tolist()
    terms = [term._replace(columns=[position[at] for at in term.columns if kept[at]]) for term in whole.terms]
    names = [name for name, stays in zip(whole.names, kept, strict=True) if stays]
    recipes = [recipe for recipe, term in zip(whole.recipes, terms, strict=True) if term.columns]
    terms = [term for term in terms if term.columns]
    return _Narrowed(whole.formula, names, terms, recipes, whole.spec, fillings=whole.fillings, whole=whole, kept=kept)

"""Each resample's value of the ratio that one of the result's coefficients stands for.

A resample may keep an interaction, a power or a shape term that the result dropped. Its own coefficient is then another
quantity: the effect where the other covariate is 0, say, which moves with that covariate's origin. So the ratio is
worked out from the resample's whole fit, between two average rows that differ in the one covariate.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.cohort import Cohort
from mpr.cohort.table.columns import Column
from mpr.cohort.table.variable import Variable
from mpr.kernel.jit import Array, Mask

SCALE, SHAPE = 0, 1
#: A column that moves by less than this share of its standard deviation has not moved.
ROUNDING = 1e-9


class _Term(NamedTuple):
    component: int
    columns: np.ndarray  # among those in use
    variables: tuple[Variable, ...]
    sources: frozenset[str]  # the data's columns that it is made of. A bend or an indicator counts as one of its own
    is_interaction: bool


class _Contrast(NamedTuple):
    """Two rows of the design, in the data's units, that differ in one coefficient's covariate."""

    column: int
    low: Array
    high: Array


def log_ratios(cohort: Cohort, selected: Mask, coef: Array) -> Array:
    """`coef`, which is resamples x coefficients, with each value made the same quantity as the result's.

    A coefficient that is no ratio by itself cannot be so made. It is all NaN if a resample's interaction changed it.
    """
    known = np.nan_to_num(coef)
    in_use = selected | (known != 0).any(axis=0)
    if (in_use == selected).all():
        return coef
    model = _Model(cohort, in_use, selected)
    fits = known[:, model.places]
    found = coef.copy()
    for term in model.terms:
        if not any(model.is_foreign[other.columns].any() for other in model.related(term) if other is not term):
            continue
        contrasts = model.contrasts(term)
        for contrast in contrasts:
            found[:, model.places[contrast.column]] = model.log_ratio(term, contrast, fits)
        if not contrasts and model.is_within_foreign_interaction(term):
            found[:, model.places[term.columns]] = np.nan
    return np.where(np.isnan(coef), np.nan, found)


class _Model:
    """The terms that the result or any resample selected. All else is left out, which wide data need."""

    def __init__(self, cohort: Cohort, in_use: Mask, selected: Mask) -> None:
        self.cohort = cohort
        scale, in_scale = cohort.designs[SCALE].encoding.only(in_use[: cohort.shape_start])
        shape, in_shape = cohort.designs[SHAPE].encoding.only(in_use[cohort.shape_start :])
        self.encodings = scale, shape
        self.names = np.array(scale.names + shape.names)
        self.places = np.append(in_scale, in_shape + cohort.shape_start)  # among all the cohort's coefficients
        self.component = cohort.problem.component[self.places]
        self.selected = selected[self.places]
        self.is_foreign = in_use[self.places] & ~self.selected  # selected by some resample, but not by the result
        self.average = np.concatenate([design.centre for design in cohort.designs])[self.places]
        self.average[~cohort.problem.is_slope[self.places]] = 1
        self.spread = np.concatenate([design.spread for design in cohort.designs])[self.places]
        self.terms = [*self._terms(SCALE, 0), *self._terms(SHAPE, len(in_scale))]
        self._using: dict[str, list[int]] = defaultdict(list)
        for number, term in enumerate(self.terms):
            for source in term.sources:
                self._using[source].append(number)

    def _terms(self, component: int, offset: int) -> Iterator[_Term]:
        encoding = self.encodings[component]
        for term, recipe in zip(encoding.terms, encoding.recipes, strict=True):
            written = "" if recipe.added else ":".join(recipe.codes)
            variables = tuple(encoding.formula.variables_in(written).values())
            sources = frozenset([variable.column for variable in variables] or [term.name])
            yield _Term(component, offset + np.array(term.columns), variables, sources, len(term.factors) > 1)

    def related(self, term: _Term) -> list[_Term]:
        """The terms that share a covariate with this one, itself among them."""
        numbers = {number for source in term.sources for number in self._using[source]}
        return [self.terms[number] for number in sorted(numbers)]

    def _kept_beside(self, term: _Term) -> list[_Term]:
        """The other related terms that the result kept in the same component."""
        others = [other for other in self.related(term) if other is not term and other.component == term.component]
        return [other for other in others if self.selected[other.columns].any()]

    def is_within_foreign_interaction(self, term: _Term) -> bool:
        return any(
            other.is_interaction and other.sources > term.sources and self.is_foreign[other.columns].any()
            for other in self.related(term)
            if other.component == term.component
        )

    def contrasts(self, term: _Term) -> list[_Contrast]:
        """One for each of the term's coefficients, or none if they are only parts of a joint effect."""
        if term.is_interaction or any(not other.is_interaction for other in self._kept_beside(term)):
            return []
        if len(term.variables) == 1:
            values = self.cohort.columns[term.variables[0]]
            if isinstance(values, pd.Categorical):
                return self._of_levels(term, values)
            low, high = (self._everyone_at(term, np.full(len(values), end)) for end in self._quartiles(values))
            if len(term.columns) == 1 and self._moves(low, high)[term.columns[0]]:
                return [_Contrast(term.columns[0], low, high)]
        if len(term.columns) == 1 and not self.is_within_foreign_interaction(term):
            return [self._of_column(term)]
        return []

    def _of_levels(self, term: _Term, values: pd.Categorical) -> list[_Contrast]:
        """Each level against the reference, provided that this is how the factor is coded."""
        rows = {}
        for code in np.unique(values.codes):
            row = self._everyone_at(term, pd.Categorical.from_codes(np.full(len(values), code), values.categories))
            rows[tuple(row[term.columns].round(9))] = row
        reference = (0,) * len(term.columns)
        levels = [tuple(dummies) for dummies in np.eye(len(term.columns))]
        if not all(coding in rows for coding in [reference, *levels]):
            return []
        return [_Contrast(at, rows[reference], rows[level]) for at, level in zip(term.columns, levels, strict=True)]

    def _of_column(self, term: _Term) -> _Contrast:
        """For a column such as an indicator, which no one covariate sets. It moves with its namesake in the shape."""
        column = term.columns[0]
        design = self.cohort.designs[term.component]
        place = self.places[column] - term.component * self.cohort.shape_start
        values = design.matrix[place] * design.divisor[place] + design.centre[place]
        low, high = (np.where(self.names == self.names[column], end, self.average) for end in self._quartiles(values))
        return _Contrast(column, low, high)

    def _quartiles(self, values: Array) -> tuple[float, float]:
        """Both are values that were seen. Where they are equal, the least and the greatest take their place."""
        known = ~np.isnan(values)
        values, share = values[known], self.cohort.observed.share[known]
        low = np.quantile(values, 0.25, weights=share, method="inverted_cdf")
        high = -np.quantile(-values, 0.25, weights=share, method="inverted_cdf")
        return (low, high) if low < high else (values.min(), values.max())

    def _everyone_at(self, term: _Term, values: Column) -> Array:
        """The average row of the design, had the term's covariate taken these values."""
        observed = self.cohort.observed
        columns = {**self.cohort.columns, term.variables[0]: values}
        changes = self._columns_of(self.related(term))
        row = self.average.copy()
        for component, encoding in enumerate(self.encodings):
            own = np.flatnonzero(self.component == component)
            part, places = encoding.only(changes[own])
            row[own[places]] = part.matrix(columns, len(observed)) @ observed.share / observed.share.sum()
        return row

    def _columns_of(self, terms: list[_Term]) -> Mask:
        marked = np.zeros(len(self.places), bool)
        for term in terms:
            marked[term.columns] = True
        return marked

    def _moves(self, low: Array, high: Array) -> Mask:
        return np.abs(high - low) > ROUNDING * self.spread

    def log_ratio(self, term: _Term, contrast: _Contrast, fits: Array) -> Array:
        """For each fit, and for a unit of the coefficient's column."""
        column, low, high = contrast
        in_shape = (self._moves(low, high) & self.selected)[self.component == SHAPE].any()
        # What the result's own interactions involve stands at baseline, as it does for the result's coefficient.
        partners = {source for other in self._kept_beside(term) for source in other.sources} - term.sources
        at_baseline = self._columns_of([other for other in self.terms if other.sources & partners])
        low, high = np.where(at_baseline, 0, low), np.where(at_baseline, 0, high)

        others = self._moves(low, high)
        others[column] = False
        if term.component == SHAPE or in_shape:  # the result's ratio is that of one component's parameter
            others &= self.component == term.component
            change = fits @ ((high - low) * (self.component == term.component))
        else:
            change = self._log_measure(fits, high) - self._log_measure(fits, low)
        return np.where(fits[:, others].any(axis=1), change / (high - low)[column], fits[:, column])

    def _log_measure(self, fits: Array, row: Array) -> Array:
        """What the family's scale gives a constant ratio of: the median life, or the odds or hazard at the median."""
        scale, shape = (fits @ (row * (self.component == component)) for component in (SCALE, SHAPE))
        curves, time = self.cohort.problem.curves, np.array(self.cohort.median_time)
        with np.errstate(all="ignore"):
            if curves.accelerated:
                return np.log(curves.time_at(np.log(2), scale, shape))
            if self.cohort.family == "loglogistic":
                return np.log(np.expm1(np.exp(curves.log_cumulative_hazard(time, scale, shape))))
            return curves.log_hazard(time, scale, shape)

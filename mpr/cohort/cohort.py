"""The rows and columns that a model uses, encoded and standardised."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.design.encoding import Columns, Encoding, Term
from mpr.cohort.design.formula import Formula
from mpr.cohort.design.handling import NOTHING, Handling
from mpr.cohort.design.matrix import Design, design
from mpr.cohort.table.columns import Column
from mpr.kernel.families import FAMILIES
from mpr.kernel.jit import Array
from mpr.selection.observations import Observations
from mpr.selection.problem import Problem

COMPONENTS = ("scale", "shape")


def ordered_index(labels: list[tuple[str, str]], names: list[str]) -> pd.MultiIndex:
    """An index with its levels in order of appearance. Were they alphabetical, pandas would warn on look-ups."""
    return _ordered_index(tuple(labels), tuple(names)).copy()


@lru_cache(maxsize=4)  # resamples and replicates repeat their labels, and pandas is slow to build an index
def _ordered_index(labels: tuple[tuple[str, str], ...], names: tuple[str, ...]) -> pd.MultiIndex:
    levels: list[dict[str, int]] = [{}, {}]
    codes = [[seen.setdefault(label[depth], len(seen)) for label in labels] for depth, seen in enumerate(levels)]
    return pd.MultiIndex([list(seen) for seen in levels], codes, names=names, verify_integrity=False)


def subset(column: Column, rows: np.ndarray) -> Column:
    return column[rows].remove_unused_categories() if isinstance(column, pd.Categorical) else column[rows]


class Source(NamedTuple):
    """How the cohort was read from the user's table, for the printout and to read another alike. No fit uses it."""

    entry: str | None = None  # these four as the user wrote them
    counts: str | None = None
    weights: str | None = None
    cluster: str | None = None
    all_events: bool = False  # there was one time column and no `event`
    n_weightless: int = 0  # rows left out for a count or a weight of 0
    n_zero_times: int = 0
    zero_time: float = 0.0  # what they became: half the smallest positive time
    left_out: tuple[tuple[str, str], ...] = ()  # columns that the default formula passed over, each with the reason
    time: str | tuple[str, str] | None = None  # as the user wrote it; None in a result saved before format 3
    event: str | None = None
    event_codes: tuple[str, ...] = ()  # the values of the column, if `event` compares it and they are few


@dataclass(frozen=True, eq=False)
class Cohort:
    """The fields are plain data, and all else is derived from them.

    `columns` are the user's own. They have missing values if `handling` keeps incomplete rows, and the designs'
    encodings then fill them in.
    """

    family: str
    time_name: str
    observed: Observations
    columns: Columns
    formulas: tuple[Formula, Formula]
    standardize: bool
    n_dropped: int
    reference: float | str | None = None  # the option `reference_time`: a number, "median", or left out
    source: Source = Source()  # noqa: RUF009
    encodings: tuple[Encoding, Encoding] | None = None  # a resample is given its own; otherwise they are learnt
    handling: Handling = NOTHING
    row_labels: pd.Index | None = None  # from the index of the user's table

    @property
    def time(self) -> Array:
        return self.observed.time

    @property
    def event(self) -> Array:
        return self.observed.event

    def take(self, rows: np.ndarray, observed: Observations | None = None) -> "Cohort":
        """A cohort of these rows, which learns its knots, medians, limits and standardising from them alone.

        `observed` replaces the rows' own, as when a resample has new counts or numbers its clusters afresh.
        A level that these rows lack stays listed.
        """
        columns = {variable: column[rows] for variable, column in self.columns.items()}
        observed = self.observed.take(rows) if observed is None else observed
        labels = None if self.row_labels is None else self.row_labels[rows]
        return replace(self, observed=observed, columns=columns, row_labels=labels, n_dropped=0)

    def with_family(self, family: str) -> "Cohort":
        if family == self.family:
            return self
        other = replace(self, family=family)
        vars(other)["_encoded"] = self._encoded
        return other

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        """When each person was last seen, and how much that person counts."""
        last = np.ones(len(self.observed) + 1, bool)
        last[self.observed.previous] = False
        return self.observed.last_seen[last[:-1]], self.observed.multiplier[last[:-1]]

    @cached_property
    def mean_time(self) -> float:
        return float(np.average(self._ends[0], weights=self._ends[1]))

    @cached_property
    def median_time(self) -> float:
        """The median of the times, censored or not."""
        order = self._ends[0].argsort()
        below = self._ends[1][order].cumsum()
        middle = below.searchsorted(below[-1] / 2 * np.array([1 - 1e-12, 1 + 1e-12]))
        return float(self._ends[0][order[middle]].mean())

    @cached_property
    def reference_time(self) -> float:
        """The time at which the scale is measured. It is 1 for a family that needs none."""
        if self.reference is None or not FAMILIES[self.family].unit_matters:
            return 1.0
        return self.median_time if isinstance(self.reference, str) else self.reference

    @cached_property
    def _encoded(self) -> tuple[Design, Design]:
        given = self.encodings or (None, None)
        in_shape = self.handling.in_shape(self.observed)
        scale = design(self.formulas[0], self.columns, self.observed, self.standardize, given[0], self.handling)
        handled_alike = in_shape == self.handling if given[1] is None else given[1].names == scale.encoding.names
        if self.formulas[1] == self.formulas[0] and handled_alike:
            return scale, scale
        return scale, design(self.formulas[1], self.columns, self.observed, self.standardize, given[1], in_shape)

    @cached_property
    def designs(self) -> tuple[Design, Design]:
        scale, shape = self._encoded
        # Gompertz's shape is a rate. Measured per mean follow-up, it is on the footing of the other coefficients.
        if self.standardize and (power := FAMILIES[self.family].shape_dimension):
            unit = self.mean_time**-power
            shape = shape._replace(divisor=shape.divisor * unit, matrix=shape.matrix / unit)
        return scale, shape

    @property
    def shape_start(self) -> int:
        """The place of the shape's intercept among the coefficients. The scale's coefficients all come before it."""
        return len(self.designs[0].centre)

    @cached_property
    def problem(self) -> Problem:
        """The standardised columns, to which every `Estimate` of this cohort refers."""
        scale, shape = self.designs
        return Problem(FAMILIES[self.family], scale.matrix, shape.matrix, self.observed, self.reference_time)

    @cached_property
    def labels(self) -> list[tuple[str, str]]:
        """Each coefficient's component and name."""
        return [(part, name) for part, d in zip(COMPONENTS, self.designs, strict=True) for name in d.encoding.names]

    @cached_property
    def index(self) -> pd.MultiIndex:
        return ordered_index(self.labels, ["component", "term"])

    @cached_property
    def terms(self) -> list[tuple[str, Term]]:
        """Each term with its component, and its columns counted through both components."""
        offsets = (0, self.shape_start)
        return [
            (part, term._replace(columns=[offset + column for column in term.columns]))
            for part, design, offset in zip(COMPONENTS, self.designs, offsets, strict=True)
            for term in design.encoding.terms
        ]

    @cached_property
    def is_bend(self) -> np.ndarray:
        """The coefficients that are columns of a curve. None means anything alone, so a printout does not list them."""
        marks = np.zeros(len(self.labels), bool)
        marks[[column for _, term in self.terms if term.line for column in term.columns]] = True
        return marks

    @cached_property
    def _standardisation(self) -> tuple[Array, Array]:
        scale, shape = self.designs
        return np.append(scale.centre, shape.centre), np.append(scale.divisor, shape.divisor)

    def in_data_units(self, theta: Array, support: np.ndarray | None = None) -> Array:
        """Standardised coefficients as those of the columns as given, along the last axis.

        `support` lists, in order, the coefficients that `theta` holds: by default all, and always both intercepts.
        """
        (centre, divisor), split = self._standardisation, self.shape_start
        if support is not None:
            centre, divisor, split = centre[support], divisor[support], int(support.searchsorted(split))
        converted = theta / divisor
        converted[..., 0] -= converted[..., :split] @ centre[:split]
        converted[..., split] -= converted[..., split:] @ centre[split:]
        return converted + 0.0  # no minus zero

    def covariance_in_data_units(self, covariance: Array, support: np.ndarray | None = None) -> Array:
        return self.in_data_units(self.in_data_units(covariance, support).T, support)

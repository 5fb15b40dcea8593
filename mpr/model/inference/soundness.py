"""Which estimates get no interval and no test, and the sentences that say why.

An estimate is *fragile* if its robust error rests on too few clusters or rows (see `leverage`), and *unbounded* if it
compares rows that have no events (see `separation`). Each quantity is judged by its gradient in the coefficients.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpr.cohort.cohort import Cohort
from mpr.errors import listing, warn
from mpr.kernel.jit import Array, Mask
from mpr.model.inference import leverage, separation
from mpr.model.inference.leverage import MOST_LEVERAGE
from mpr.selection.estimate import Estimate

MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class Soundness:
    cohort: Cohort
    estimate: Estimate

    @cached_property
    def _leverages(self) -> list[leverage.Leverage]:
        return leverage.leverages(self.cohort, self.estimate.theta, self.estimate.selected)

    @cached_property
    def _separations(self) -> list[separation.Separation]:
        return separation.separations(self.cohort, self.estimate.selected)

    def fragile(self, gradients: Array, held: np.ndarray) -> Mask:
        """For each row of `gradients`, whose columns are the standardised coefficients listed in `held`."""
        found = np.zeros(len(gradients), bool)
        for part in self._leverages:
            found |= part.of(_columns(gradients, held, part.columns)) > MOST_LEVERAGE
        return found

    def unbounded(self, gradients: Array, held: np.ndarray) -> Mask:
        """The same, for contrasts. A dropped coefficient is 0 by choice, so it takes no part in them."""
        found = np.zeros(len(gradients), bool)
        for part in self._separations:
            found |= part.leaves_unbounded(_columns(gradients * self.estimate.selected[held], held, part.columns))
        return found

    @cached_property
    def fragile_coefficients(self) -> Mask:
        """In the data's units."""
        found = np.zeros(len(self.estimate.theta), bool)
        for part in self._leverages:
            found[part.columns] = part.of(self._to_data_units(part.columns)) > MOST_LEVERAGE
        return found

    @cached_property
    def unbounded_coefficients(self) -> Mask:
        found = np.zeros(len(self.estimate.theta), bool)
        for part in self._separations:
            found[part.columns] = part.leaves_unbounded(self._to_data_units(part.columns))
        return found & self.estimate.selected

    def can_test(self, columns: list[int]) -> bool:
        """Whether these slopes can be tested together, which needs every combination of them to be sound."""
        return not self.unbounded_coefficients[columns].any() and not self._is_fragile_together(columns)

    def _is_fragile_together(self, columns: list[int]) -> bool:
        return any(part.greatest(np.isin(part.columns, columns)) > MOST_LEVERAGE for part in self._leverages)

    def _to_data_units(self, columns: np.ndarray) -> Array:
        """The gradients of one component's coefficients in the data's units, each up to a factor."""
        design = self.cohort.designs[0 if columns[0] == 0 else 1]
        slopes = columns[1:] - columns[0]
        gradients = np.eye(len(columns))
        gradients[0, 1:] = -design.centre[slopes] / design.divisor[slopes]
        return gradients

    # What the user is told

    @property
    def _units(self) -> str:
        return "rows" if self.cohort.observed.cluster is None else "clusters"

    def _named(self, coefficients: Mask) -> str:
        """The slopes among them or, failing any, the intercept."""
        slopes = coefficients & self.cohort.problem.is_slope
        places = np.flatnonzero(slopes if slopes.any() else coefficients)
        return listing(dict.fromkeys(self.cohort.labels[place][1] for place in places), MOST_NAMED)

    def about_fragile(self) -> str | None:
        if not self._leverages:
            return None
        doubted = self.fragile_coefficients.copy()
        for _, term in self.cohort.terms:
            kept = [column for column in term.columns if self.estimate.selected[column]]
            if len(kept) > 1 and not doubted[kept].any() and self._is_fragile_together(kept):
                doubted[kept] = True
        if not doubted.any():
            return None
        return (
            f"The estimates for {self._named(doubted)} rest on fewer than four {self._units}, in effect, and a robust "
            "standard error from so few is far too small. The errors, intervals and tests that depend on those "
            f"{self._units} are left out. Merge rare levels, use fewer terms, or get more {self._units}."
        )

    def about_no_events(self) -> str | None:
        levels = separation.levels_without_events(self.cohort)
        unbounded = self.unbounded_coefficients
        sentences = []
        if levels:
            named = [f"{name} = {level}".removesuffix(".0") for name, level in levels]
            more = f", and at {len(named) - MOST_NAMED:,} more levels" if len(named) > MOST_NAMED else ""
            sentences.append(f"There are no events where {' or '.join(named[:MOST_NAMED])}{more}.")
        elif unbounded.any():
            sentences.append("The model sets apart a group of rows that has no events.")
        if unbounded.any():
            sentences.append(
                f"The data put no bound on {self._named(unbounded)}, so no interval or p-value is given. The effect "
                "may be much stronger than its estimate."
            )
        elif levels:
            sentences.append("The hazard there may be much lower than the model says.")
        return " ".join(sentences) or None

    def warn_of_coefficients(self) -> None:
        if message := self.about_fragile():
            warn(message)

    def withheld(self, gradients: Array, held: np.ndarray, contrasts: Mask | bool) -> Mask:
        """The predictions that get no limits, with a warning of each cause. Only `contrasts` can be unbounded."""
        fragile = self.fragile(gradients, held)
        if fragile.any():
            cause = self.about_fragile() or "A robust standard error from so few is far too small."
            warn(f"Some of these predictions have no limits, as they rest on very few {self._units}. {cause}")
        if not np.any(contrasts):
            return fragile
        unbounded = self.unbounded(gradients, held) & contrasts
        if unbounded.any():
            warn(f"Some of these comparisons have no limits. {self.about_no_events()}")
        return fragile | unbounded


def _columns(gradients: Array, held: np.ndarray, wanted: np.ndarray) -> Array:
    """The gradients in the `wanted` coefficients, with 0 for any that is not held."""
    found = np.zeros((len(gradients), len(wanted)))
    _, among_held, among_wanted = np.intersect1d(held, wanted, return_indices=True)
    found[:, among_wanted] = gradients[:, among_held]
    return found

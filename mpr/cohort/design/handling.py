"""What is done to the covariates beyond what the formula says: filling them in, clipping them, and offering bends.

All of it is learnt from the rows and kept in the `Encoding`, which takes the user's own columns, gaps and all. A stored
result learns it again from its rows, so a change to these rules needs a way to keep the old ones for old results.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpr.cohort.design import bends, filling, indicators
from mpr.cohort.design.bends import Bend
from mpr.cohort.design.encoding import Columns, Encoding, Recipe, Term
from mpr.cohort.design.filling import Factor, Filling
from mpr.cohort.design.formula import Formula
from mpr.cohort.design.indicators import Indicator
from mpr.cohort.table.variable import Variable
from mpr.kernel.jit import Array
from mpr.selection.observations import Observations

INCOMPLETE = ("drop", "keep")
#: A guarded model gives missing values an effect of their own only if this many people have them.
FEWEST_MISSING = 10
#: The shape is harder to estimate than the scale, so it is offered bends only with more events than this.
EVENTS_FOR_SHAPE_BENDS = 500


class Handling(NamedTuple):
    """Plain data. The defaults do nothing."""

    curves: bool = False
    incomplete: str = "drop"
    guarded: bool = False  # numbers are clipped, and any new row gets a prediction

    @property
    def fills(self) -> bool:
        return self.guarded or self.incomplete == "keep"

    def in_shape(self, observed: Observations) -> "Handling":
        return self._replace(curves=self.curves and observed.n_events > EVENTS_FOR_SHAPE_BENDS)


NOTHING = Handling()


def learn(
    handling: Handling,
    formula: Formula,
    columns: Columns,
    observed: Observations,
    encode: Callable[[Columns], tuple[Encoding, Array]],
) -> tuple[Encoding, Array]:
    """The encoding and its matrix. `encode` gives those of the formula alone, from columns with no gaps."""
    if not (handling.fills or handling.curves):
        return encode(columns)
    own = {variable: columns[variable] for variable in formula.variables.values()}
    transformed = _transformed(formula)
    fillings = {}
    if handling.fills:
        for variable, column in own.items():
            fillings[variable] = filling.learn(column, observed, _limits(handling, variable in transformed))
    encoding, matrix = encode(_filled(own, fillings))

    added: list[Bend | Indicator] = []
    marks = indicators.learn(own, matrix, observed, FEWEST_MISSING if handling.guarded else 0)
    for indicator in marks:
        first, *others = indicator.variables
        stand_in = fillings[first]
        if isinstance(stand_in, Factor) and not others:  # a level of its own does the indicator's work
            fillings[first] = stand_in._replace(gains_level=True)
        else:
            added.append(indicator)
    filled = _filled(own, fillings)
    if len(added) < len(marks):
        encoding, matrix = encode(filled)

    for variable in formula.main_effects if handling.curves else ():
        column, values = own[variable], filled[variable]
        if isinstance(column, np.ndarray) and isinstance(values, np.ndarray) and variable not in transformed:
            seen = filling.distribution(np.where(np.isnan(column), np.nan, values), observed)
            if bend := bends.learn(variable, values, seen, observed):
                added.append(bend)

    encoding = _with_terms(replace(encoding, fillings=fillings), added)
    return encoding, encoding.matrix(own, len(observed)) if added else matrix


def _limits(handling: Handling, is_transformed: bool) -> str | None:
    """A term such as I(x > 100) or a spline is the user's own word on the tails, so they are left as they are."""
    if not handling.guarded:
        return None
    return "range" if is_transformed else "percentiles"


def _transformed(formula: Formula) -> set[Variable]:
    """The variables that the formula puts through a function. Their curve is the user's choice, so they get no bend."""
    if formula.is_sum:
        return set()
    calls = {code for term in formula.terms for code in term if not formula.plain(code)}
    return set(formula.variables_in(" ".join(calls)).values())


def _filled(columns: Columns, fillings: dict[Variable, Filling]) -> Columns:
    return filling.apply(fillings, columns) if fillings else columns


def _with_terms(encoding: Encoding, added: list[Bend | Indicator]) -> Encoding:
    if not added:
        return encoding
    aliases = {variable: alias for alias, variable in encoding.formula.variables.items()}
    names, terms, recipes = list(encoding.names), list(encoding.terms), list(encoding.recipes)
    for each in added:
        if isinstance(each, Bend):
            labels = [f"{each.name}[{number}]" for number in range(1, len(each.weights) + 1)]
            term = Term((each.name,), list(range(len(names), len(names) + len(labels))), line=each.variable.column)
            recipe = Recipe((aliases[each.variable],), added=each)
        else:
            labels = [each.name]
            term = Term((each.name,), [len(names)])
            recipe = Recipe(tuple(aliases[variable] for variable in each.variables), added=each)
        names += labels
        terms.append(term)
        recipes.append(recipe)
    return replace(encoding, names=names, terms=terms, recipes=recipes, is_numeric_sum=False)

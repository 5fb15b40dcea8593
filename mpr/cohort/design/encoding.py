"""From a formula's variables to the columns of a design matrix, in the same way for the fit and for new data.

Columns, factors and their usual interactions are built here. formulaic, which is many times slower and is imported
only when needed, builds the rest.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mpr.cohort.design import filling
from mpr.cohort.design.bends import Bend
from mpr.cohort.design.expansion import MAX_TERMS, Factors, parts_first
from mpr.cohort.design.formula import Formula, bare_variable
from mpr.cohort.design.indicators import Indicator
from mpr.cohort.table.columns import Column
from mpr.cohort.table.variable import Variable
from mpr.kernel.jit import Array

Columns = Mapping[Variable, Column]


class Term(NamedTuple):
    """A main effect or an interaction: what stepwise selection and the Wald tests treat as a whole."""

    factors: tuple[str, ...]
    columns: list[int]  # in the design matrix, where the intercept is 0
    line: str | None = None  # for a bend, the name of the term that is its straight line

    @property
    def name(self) -> str:
        return ":".join(self.factors)


class Recipe(NamedTuple):
    """How a term is built."""

    codes: Factors
    structure: Any = None  # formulaic's, unless the term is a product of plain columns and dummies
    added: Bend | Indicator | None = None  # for a term that is not in the formula; `codes` are then its variables


@dataclass(frozen=True)
class Encoding:
    """A formula with what it learnt from the data. Matrices have a row for each coefficient, the intercept's first."""

    formula: Formula
    names: list[str]
    terms: list[Term]
    recipes: list[Recipe]
    spec: Any = None  # formulaic's, if it builds any term
    is_numeric_sum: bool = False  # each variable is one column as it stands, which wide data need to be quick
    fillings: Mapping[Variable, filling.Filling] | None = None  # for every variable, if gaps can be filled

    def filled(self, columns: Columns) -> Columns:
        """The user's columns as the formula sees them: with their gaps filled, and their tails clipped."""
        return filling.apply(self.fillings, columns) if self.fillings else columns

    def matrix(self, given: Columns, rows: int) -> Array:
        columns = self.filled(given)
        if self.is_numeric_sum:
            return np.array([np.ones(rows), *map(columns.__getitem__, self.formula.variables.values())])
        matrix = np.empty((len(self.names), rows))
        matrix[0] = 1
        places, structure = [], []  # of the terms that formulaic builds, all in one call
        for term, recipe in zip(self.terms, self.recipes, strict=True):
            if recipe.structure is not None:
                places += term.columns
                structure.append(recipe.structure)
            elif recipe.added is not None:
                matrix[term.columns] = recipe.added.matrix(columns if isinstance(recipe.added, Bend) else given)
            elif term.columns:
                matrix[term.columns[0] : term.columns[-1] + 1] = _product(self.formula, recipe.codes, columns)
        if structure:
            from mpr.cohort.design import transforms

            source = transforms.for_formulaic(recipe.codes for recipe in self.recipes if recipe.structure is not None)
            spec = self.spec.update(formula=source, structure=structure)
            matrix[places] = transforms.materialise(spec, self.formula, columns, rows)[0]
        return matrix

    def only(self, wanted: np.ndarray) -> tuple["Encoding", np.ndarray]:
        """The encoding of the intercept and of each term with a `wanted` coefficient, and where its rows are here.

        It needs only the columns in its own `formula.variables`.
        """
        marks = wanted.tolist()  # a list is many times quicker to index one item at a time
        places = [0]
        terms, recipes = [], []
        for term, recipe in zip(self.terms, self.recipes, strict=True):
            if any(marks[column] for column in term.columns):
                terms.append(term._replace(columns=list(range(len(places), len(places) + len(term.columns)))))
                recipes.append(recipe)
                places += term.columns
        code = " + ".join(":".join(recipe.codes) for recipe in recipes) or "1"
        formula = Formula(code, self.formula.variables_in(code))
        fillings = self.fillings and {variable: self.fillings[variable] for variable in formula.variables.values()}
        names = [self.names[at] for at in places]
        return Encoding(formula, names, terms, recipes, self.spec, fillings=fillings), np.array(places)


def learn(formula: Formula, columns: Columns, rows: int) -> tuple[Encoding, Array]:
    """The encoding, and the design matrix of the data that it was learnt from."""
    if formula.is_sum and all(isinstance(columns[variable], np.ndarray) for variable in formula.variables.values()):
        names = ["Intercept", *(variable.column for variable in formula.variables.values())]
        terms = [Term((name,), [at]) for at, name in enumerate(names[1:], 1)]
        encoding = Encoding(formula, names, terms, list(map(Recipe, formula.terms)), is_numeric_sum=True)
        return encoding, encoding.matrix(columns, rows)

    ordered = formula.terms if formula.is_sum else parts_first(formula.terms)
    spec, built = (None, {}) if formula.is_sum else _learn_with_formulaic(formula, ordered, columns, rows)
    names = ["Intercept"]
    terms, recipes = [], []
    for codes in ordered:
        if codes in built:
            structure, labels = built[codes]
        else:
            structure, labels = None, _product_names(formula, codes, columns)
        factors = tuple(_factor_name(formula, code) for code in codes)
        terms.append(Term(factors, list(range(len(names), len(names) + len(labels)))))
        recipes.append(Recipe(codes, structure))
        names += labels
    encoding = Encoding(formula, names, terms, recipes, spec)
    return encoding, encoding.matrix(columns, rows)


def width(formula: Formula, columns: Columns, rows: int) -> int:
    """The number of a formula's coefficients, found without building anything."""
    if formula.is_sum:
        return 1 + sum(_count(columns[variable]) for variable in formula.variables.values())
    terms = formula.terms
    counts = {}  # each factor's columns beside an intercept
    spanning = set()  # the factors that have one more column without it
    for code in {code for term in terms for code in term}:
        counts[code], spans_intercept = _size(formula, code, columns)
        if spans_intercept:
            spanning.add(code)
    if not spanning:
        return 1 + sum(math.prod(map(counts.__getitem__, term)) for term in terms)
    spanned: set[frozenset[str]] = {frozenset()}
    for term in terms:
        _span(term, spanning, spanned)
        if len(spanned) > MAX_TERMS:  # past the limit, and this term alone gives a floor
            full = (counts[code] + 1 if code in spanning else counts[code] for code in term)
            return max(len(spanned), math.prod(full))
    return sum(math.prod(map(counts.__getitem__, part)) for part in spanned)


def _size(formula: Formula, code: str, columns: Columns) -> tuple[int, bool]:
    """A factor's columns beside an intercept, and whether it gave one up to the intercept."""
    variable = formula.plain(code)
    if variable:
        return _count(columns[variable]), isinstance(columns[variable], pd.Categorical)
    from mpr.cohort.design import transforms

    full, spans_intercept = transforms.size(code, formula, columns)
    return full - 1 if spans_intercept else full, spans_intercept


def _span(term: Factors, spanning: set[str], spanned: set[frozenset[str]]) -> int:
    """Add a term to those `spanned`, and count what is new. A factor's dummies add up to 1, so x:f spans x too."""
    before = len(spanned)
    waiting = [frozenset(term)]
    while waiting and len(spanned) <= MAX_TERMS:
        part = waiting.pop()
        if part not in spanned:
            spanned.add(part)
            waiting += [part - {code} for code in part & spanning]
    return len(spanned) - before


def _learn_with_formulaic(
    formula: Formula, ordered: list[Factors], columns: Columns, rows: int
) -> tuple[Any, dict[Factors, tuple[Any, list[str]]]]:
    """Its spec, and the structure and the names of each term that is transformed, or lacks one of its parts."""
    plain = {code: variable for term in ordered for code in term if (variable := formula.plain(code))}
    factors = {code for code, variable in plain.items() if isinstance(columns[variable], pd.Categorical)}
    spanned: set[frozenset[str]] = {frozenset()}
    hard = set()
    for term in ordered:
        if not all(code in plain for code in term):
            hard.add(term)
            continue
        newly_spanned = _span(term, factors, spanned)
        if newly_spanned != 1:  # it stands in for a part that the formula lacks, and so needs more dummies
            hard.add(term)
    if not hard:
        return None, {}
    from mpr.cohort.design import transforms

    # Which dummies a term gets depends on the terms that overlap it, so formulaic must see those too.
    involved = {code for term in hard for code in term}
    shown = [term for term in ordered if not involved.isdisjoint(term) and set(term) - factors <= involved]
    spec = transforms.materialise(transforms.for_formulaic([("1",), *shown]), formula, columns, rows)[1]

    def rename(label: str, codes: Iterable[str]) -> str:
        for code in codes:
            label = label.replace(transforms.runnable(code), bare_variable(code))
        return formula.in_words(label)

    return spec, {
        term: (structure, [rename(label, term) for label in structure.columns])
        for term, structure in zip(shown, spec.structure[1:], strict=True)
        if term in hard
    }


def _factor_name(formula: Formula, code: str) -> str:
    variable = formula.plain(code)
    return variable.column if variable else formula.in_words(bare_variable(code))


def _count(column: Column) -> int:
    return 1 if isinstance(column, np.ndarray) else len(column.categories) - 1


def _product_names(formula: Formula, codes: Factors, columns: Columns) -> list[str]:
    """The first factor's levels change fastest, as in formulaic and R."""
    names = None
    for variable in filter(None, map(formula.plain, codes)):
        name = variable.column
        column = columns[variable]
        own = [name] if isinstance(column, np.ndarray) else [f"{name}[T.{level}]" for level in column.categories[1:]]
        names = own if names is None else [f"{left}:{right}" for right in own for left in names]
    return names or []


def _product(formula: Formula, codes: Factors, columns: Columns) -> Any:
    product: Any = None
    for variable in filter(None, map(formula.plain, codes)):
        own: Any = columns[variable]
        if not isinstance(own, np.ndarray):  # a dummy for each level but the first
            own = own.codes == np.arange(1, len(own.categories))[:, None]
        product = own if product is None else np.vstack([product * row for row in np.atleast_2d(own)])
    return product

"""From the argument `keep` to the names of the model's terms that are never penalised or dropped."""

import re
from collections.abc import Mapping

from mpr.cohort.cohort import COMPONENTS, Cohort
from mpr.cohort.design import parsing
from mpr.cohort.design.formula import DOT, Formula, bare_variable
from mpr.cohort.table.access import Table
from mpr.errors import DataError, listing, unknown

Names = tuple[str, ...]


def parse(keep: object, table: Table) -> dict[str | None, Formula]:
    """What to keep in each component, or under None what to keep wherever it is offered."""
    if keep is None:
        return {}
    by_component = dict(keep) if isinstance(keep, Mapping) else {None: keep}
    for component, written in by_component.items():
        if isinstance(keep, Mapping) and component not in COMPONENTS:
            raise unknown("component", component, COMPONENTS)
        if isinstance(written, str) and written not in table and re.search(DOT, written):
            raise DataError("In `keep`, name each term. To penalise nothing, use `fit` without a penalty.")
    return {
        component: parsing.parse("keep", written, table.names, [])
        for component, written in by_component.items()
        if written is not None
    }


def terms(wanted: dict[str | None, Formula], cohort: Cohort, with_parts: bool) -> tuple[Names, Names]:
    """The names in the scale and in the shape. `with_parts` keeps an interaction's main effects too."""
    found: dict[str, set[str]] = {component: set() for component in COMPONENTS}
    for where, formula in wanted.items():
        offered = [(component, term) for component, term in cohort.terms if where in (None, component)]
        for codes in formula.terms:
            factors = [formula.in_words(bare_variable(code)) for code in codes]
            same = [pair for pair in offered if set(pair[1].factors) == set(factors)]
            if not same:
                names = dict.fromkeys(term.name for _, term in offered)
                raise DataError(
                    f"`keep` names {':'.join(factors)!r}, which is not a term of the {where or 'model'}. "
                    + (f"Add it to the formula, or choose from {listing(names, 12)}." if names else "Add it there.")
                )
            for component, term in same:
                found[component].add(term.name)
                if with_parts:
                    siblings = [other for its_component, other in offered if its_component == component]
                    found[component] |= {other.name for other in siblings if set(other.factors) < set(factors)}
    scale, shape = (
        tuple(term.name for term in design.encoding.terms if term.name in found[component]) if wanted else ()
        for component, design in zip(COMPONENTS, cohort.designs, strict=True)
    )
    return scale, shape
